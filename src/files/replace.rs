//! The one way to write a file: it is replaced whole, or left as it was.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// The temporary files that exist now.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Gives a file these contents. It keeps its permissions, a link leads to it as before, and a pipe or a device is
/// simply written to.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    let mut replacement = Replacement::begin(path)?;
    replacement.write_all(bytes.as_ref())?;
    replacement.finish()
}

/// Removes the temporary files, for a process that is about to end without running its destructors.
#[cfg(feature = "cli")]
pub fn abandon_all() {
    unfinished().drain(..).for_each(|path| _ = fs::remove_file(path));
}

/// New contents for a file, written bit by bit. The file does not change before [`Replacement::finish`].
pub struct Replacement(Way);

enum Way {
    /// A file beside the target, which takes its name at the end.
    Rename { temporary: NamedTempFile, target: PathBuf, _listed: Listed },
    /// Where no other file can stand in for it: it has more names or another owner, or its folder is read-only.
    Overwrite { file: File, contents: Vec<u8> },
    /// A pipe, a device or an open descriptor, which has no contents to keep.
    Stream(Box<dyn Write>),
}

/// An entry in [`UNFINISHED`].
struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != self.0);
    }
}

impl Replacement {
    pub fn begin(path: &Path) -> io::Result<Self> {
        let target = follow_links(path);
        if is_descriptor(&target) || fs::metadata(&target).is_ok_and(|metadata| !metadata.is_file()) {
            return open_stream(&target).map(|stream| Self(Way::Stream(stream)));
        }
        // Renaming would replace even a file that may not be written, so this asks first.
        let file = match File::options().write(true).open(&target) {
            Ok(file) => file,
            Err(cause) if cause.kind() == ErrorKind::NotFound => return beside(target, None).map(Self),
            Err(cause) => return Err(cause),
        };
        match beside(target, Some(&file.metadata()?)) {
            Err(cause) if matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) => {
                Ok(Self(Way::Overwrite { file, contents: Vec::new() }))
            }
            way => way.map(Self),
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self.0 {
            Way::Rename { temporary, target, _listed } => {
                // Some file systems only find that they are full when the data must reach the disk.
                if target.exists() {
                    temporary.as_file().sync_data()?;
                }
                match temporary.persist(&target) {
                    // The file is a mount point, as one that is given to a container is.
                    Err(failed) if failed.error.kind() == ErrorKind::ResourceBusy => {
                        overwrite(File::options().write(true).open(target)?, &fs::read(failed.file.path())?)
                    }
                    outcome => outcome.map(drop).map_err(|failed| failed.error),
                }
            }
            Way::Overwrite { file, contents } => overwrite(file, &contents),
            Way::Stream(mut stream) => stream.flush(),
        }
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.0 {
            Way::Rename { temporary, .. } => temporary.as_file_mut().write(bytes),
            Way::Overwrite { contents, .. } => contents.write(bytes),
            Way::Stream(stream) => stream.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Way::Stream(stream) = &mut self.0 { stream.flush() } else { Ok(()) }
    }
}

/// The last name in a chain of links, which need not exist.
fn follow_links(path: &Path) -> PathBuf {
    let next = |link: &PathBuf| {
        let leads_to = fs::read_link(link).ok().filter(|_| !is_descriptor(link))?;
        Some(link.parent()?.join(leads_to))
    };
    std::iter::successors(Some(path.to_owned()), next).take(MOST_LINKS).last().unwrap_or_default()
}

/// Such as `/dev/fd/1`. Whoever opened it would not see another file that took its name.
fn is_descriptor(path: &Path) -> bool {
    let folder = path.parent().filter(|folder| folder.ends_with("fd")).and_then(|folder| folder.canonicalize().ok());
    folder.is_some_and(|folder| folder.starts_with("/proc") || folder.starts_with("/dev"))
}

fn open_stream(path: &Path) -> io::Result<Box<dyn Write>> {
    let is_ours = |number: &str| ["/dev/fd", "/proc/self/fd"].iter().any(|it| path == Path::new(it).join(number));
    // Opened afresh, a redirected output would be written from two positions at once.
    Ok(match () {
        () if is_ours("1") => Box::new(io::stdout()),
        () if is_ours("2") => Box::new(io::stderr()),
        () => Box::new(File::options().write(true).append(path.is_file()).open(path)?),
    })
}

/// Fails with [`ErrorKind::PermissionDenied`] if no new file can pass for the `old` one.
fn beside(target: PathBuf, old: Option<&Metadata>) -> io::Result<Way> {
    let folder = target.parent().ok_or(ErrorKind::NotFound)?;
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let mut listed = unfinished();
    let temporary = tempfile::Builder::new().prefix(".holdfast-").make_in(folder, create)?;
    if let Some(old) = old {
        take_identity(temporary.as_file(), old)?;
        // A file system without permissions, such as FAT, refuses this and loses nothing.
        let _ = temporary.as_file().set_permissions(old.permissions());
    }
    listed.push(temporary.path().into());
    Ok(Way::Rename { _listed: Listed(temporary.path().into()), temporary, target })
}

#[cfg(unix)]
fn take_identity(file: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, fchown};

    let new = file.metadata()?;
    let is_owned_alike =
        || (new.uid(), new.gid()) == (old.uid(), old.gid()) || fchown(file, Some(old.uid()), Some(old.gid())).is_ok();
    if old.nlink() == 1 && is_owned_alike() { Ok(()) } else { Err(ErrorKind::PermissionDenied.into()) }
}

#[cfg(not(unix))]
fn take_identity(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// Writes first the part that needs more room, so that a full disk is met while the old contents are whole.
fn overwrite(mut file: File, contents: &[u8]) -> io::Result<()> {
    let old_length = file.seek(SeekFrom::End(0))?;
    let (start, rest) = contents.split_at(old_length.min(contents.len() as u64) as usize);
    if let Err(cause) = file.write_all(rest).and_then(|()| file.sync_data()) {
        return file.set_len(old_length).and(Err(cause));
    }
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(contents.len() as u64)
}
