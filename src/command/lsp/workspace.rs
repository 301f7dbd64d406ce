//! The open documents, and the files round them. A file's name is its real path, however it is reached.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, io};

use holdfast_compiler::Compiler;
use holdfast_compiler::tools::Index;
use holdfast_vm::Source;
use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::positions::{Encoding, Lines};
use crate::command::fmt::{entries_under, is_script, read_exactly};
use crate::files::{replace, text};
use crate::{Options, functions};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// A project with more files and folders than this is not searched.
const MAX_ENTRIES: usize = 100_000;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub lines: Lines,
}

pub struct Workspace {
    pub documents: BTreeMap<String, Document>,
    pub folders: Vec<PathBuf>,
    pub encoding: Encoding,
    /// The names that the command adds to the language's own.
    pub host: Vec<&'static str>,
}

impl Workspace {
    pub fn new(folders: Vec<PathBuf>, encoding: Encoding) -> Self {
        let functions = functions::standard(&Options::default(), &Default::default());
        let host = functions.iter().map(|function| function.name).chain(["args"]).collect();
        Self { documents: BTreeMap::new(), folders, encoding, host }
    }

    /// The name of an open document. It is the one that it was opened under, even if its file has moved since.
    pub fn find(&self, uri: &Uri) -> Option<String> {
        self.documents.iter().find(|(_, document)| document.uri == *uri).map(|(name, _)| name.clone())
    }

    /// What the editor has, or else what is on the disk.
    pub fn source(&self, name: &str) -> io::Result<Source> {
        let text = match self.documents.get(name) {
            Some(document) => document.lines.text.clone(),
            None => read_script(Path::new(name))?,
        };
        Ok(Source { name: name.into(), text })
    }

    pub fn import(&self, importer: &str, path: &str) -> Result<Source, String> {
        if !Path::new(importer).is_absolute() {
            return Err("this file has not been saved, so it has no folder".into());
        }
        let real = real_path(&Path::new(importer).with_file_name(path));
        self.source(&real.to_string_lossy()).map_err(|cause| text::reason(&cause))
    }

    pub fn compiler(&self) -> Compiler {
        let mut compiler = Compiler::new();
        self.host.iter().for_each(|name| _ = compiler.declare_host(name));
        compiler
    }

    pub fn index(&self, source: Source) -> Index {
        Index::build(source, &self.host, &mut |importer, path| self.import(importer, path))
    }

    pub fn lines(&self, source: &Source) -> Lines {
        let new = if self.documents.contains_key(&*source.name) { Lines::new } else { Lines::of_file };
        new(source.text.clone(), self.encoding)
    }

    /// The innermost of the editor's folders that holds the file, or else the file's own.
    pub fn project(&self, name: &str) -> Option<PathBuf> {
        let folder = Path::new(name).parent().filter(|folder| folder.is_absolute())?;
        let holders = self.folders.iter().filter(|holder| folder.starts_with(holder));
        Some(holders.max_by_key(|holder| holder.as_os_str().len()).map_or(folder, |holder| holder).into())
    }

    /// The open documents and the scripts in the file's project, unless that is too large to search.
    pub fn neighbours(&self, name: &str) -> Option<BTreeSet<String>> {
        let mut entries = self.project(name).into_iter().flat_map(|folder| entries_under(&folder)).flatten();
        let scripts = entries.by_ref().take(MAX_ENTRIES).filter(is_script);
        let names = scripts.map(|entry| entry.path().to_string_lossy().into()).chain(self.documents.keys().cloned());
        Some(names.collect()).filter(|_| entries.next().is_none())
    }

    pub fn uri(&self, name: &str) -> Option<Uri> {
        self.documents.get(name).map(|document| document.uri.clone()).or_else(|| uri_of(Path::new(name)))
    }

    /// An editor can only show a file, so a module of the standard library is copied to the user's cache.
    pub fn uri_to_show(&self, source: &Source) -> Option<Uri> {
        if !source.is_standard() {
            return self.uri(&source.name);
        }
        let mut hasher = DefaultHasher::new();
        source.text.hash(&mut hasher);
        let path = cache()?.join(format!("{:016x}/{}.hf", hasher.finish(), source.name));
        if !read_script(&path).is_ok_and(|text| text == source.text) {
            fs::create_dir_all(path.parent()?).and_then(|()| replace::write(&path, &*source.text)).ok()?;
        }
        uri_of(&path)
    }
}

fn cache() -> Option<PathBuf> {
    let stated = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(stated.or_else(|| Some(env::home_dir()?.join(".cache")))?.join("holdfast"))
}

/// Reading a pipe or a device could block the server for good.
fn read_script(path: &Path) -> io::Result<Arc<str>> {
    if !fs::metadata(path)?.is_file() {
        return Err(text::invalid("it is not an ordinary file"));
    }
    let exact = read_exactly(File::open(path)?);
    Ok(exact.or_else(|_| text::read(path, holdfast_compiler::limits::MAX_SOURCE_BYTES))?.into())
}

/// The path with its links followed. The file itself need not exist yet.
pub fn real_path(path: &Path) -> PathBuf {
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(in_real_folder).unwrap_or_else(|| path.into())
}

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    uri.scheme().filter(|scheme| scheme.as_str() == "file")?;
    let path = percent_decode_str(uri.path().as_str()).decode_utf8().ok()?;
    Some(real_path(Path::new(if cfg!(windows) { path.trim_start_matches('/') } else { &path })))
}

fn uri_of(path: &Path) -> Option<Uri> {
    let path = path.to_str().filter(|_| path.is_absolute())?;
    let path =
        if cfg!(windows) { format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/")) } else { path.into() };
    format!("file://{}", utf8_percent_encode(&path, ESCAPED)).parse().ok()
}
