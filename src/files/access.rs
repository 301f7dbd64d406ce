//! Which files a script may use, and how its imports are found.

use std::io::{self, ErrorKind::PermissionDenied};
use std::path::{Path, PathBuf};

use holdfast_compiler::limits::MAX_SOURCE_BYTES;
use holdfast_vm::Source;

use super::text;

/// The files that a script may import, read and write.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileAccess {
    /// No files at all.
    #[default]
    None,
    /// It may import and read what lies in this folder, from which its relative paths start.
    Read(PathBuf),
    /// It may also write there.
    ReadWrite(PathBuf),
    /// Whatever the process may. Relative paths start from the working directory.
    Anywhere,
}

fn refused(reason: &str) -> io::Error {
    io::Error::new(PermissionDenied, reason)
}

impl FileAccess {
    /// The folder from which relative paths start.
    fn base(&self) -> io::Result<PathBuf> {
        match self {
            Self::Read(folder) | Self::ReadWrite(folder) => folder.canonicalize(),
            Self::None | Self::Anywhere => Path::new(".").canonicalize(),
        }
    }

    /// Where a path leads, if the script may read there.
    pub(crate) fn readable(&self, path: &Path) -> io::Result<PathBuf> {
        match self {
            Self::None => Err(refused("this script has been given no access to files")),
            Self::Anywhere => Ok(path.into()),
            Self::Read(_) | Self::ReadWrite(_) => {
                let base = self.base()?;
                let real = follow(&base.join(path)).filter(|real| real.starts_with(&base));
                real.ok_or_else(|| refused("it is outside the folder that this script may use"))
            }
        }
    }

    pub(crate) fn writable(&self, path: &Path) -> io::Result<PathBuf> {
        match self {
            Self::Read(_) => Err(refused("this script may only read files")),
            _ => self.readable(path),
        }
    }

    /// Reads a script, whether or not scripts may. Its name is the same by whatever route the path leads to it.
    pub(crate) fn source(&self, path: &Path) -> io::Result<Source> {
        let text = text::read(path, MAX_SOURCE_BYTES)?;
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        let name = self.base().ok().and_then(|base| real.strip_prefix(base).ok()).unwrap_or(&real);
        Ok(Source { name: name.to_string_lossy().into(), text: text.into() })
    }

    /// Finds what the script named `importer` means by `import ... from "path"`.
    pub(crate) fn import(&self, importer: &str, path: &str) -> Result<Source, String> {
        let beside = Path::new(importer).with_file_name(path);
        self.readable(&beside).and_then(|real| self.source(&real)).map_err(|error| text::reason(&error))
    }
}

/// The path with its links and `..` followed. Its end need not exist, but then it must be plain names.
fn follow(path: &Path) -> Option<PathBuf> {
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let rest = path.strip_prefix(existing).ok().filter(|rest| rest.iter().all(|part| part != ".."))?;
    Some(existing.canonicalize().ok()?.iter().chain(rest).collect())
}
