//! Asks for a reload when one of a script's files is saved.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::mailbox::Mailbox;
use super::protocol::Request;

/// A save is often several steps, and the file may be empty or missing between them.
const QUIET: Duration = Duration::from_millis(60);

/// It watches folders, since an editor that saves by renaming leaves a watch on the file itself with the old one.
pub struct Watch {
    watcher: RecommendedWatcher,
    files: Arc<Mutex<HashSet<PathBuf>>>,
}

impl Watch {
    pub fn new(mailbox: Arc<Mailbox>) -> notify::Result<Self> {
        let (files, (sender, saves)) = (Arc::<Mutex<HashSet<PathBuf>>>::default(), mpsc::channel());
        let wanted = files.clone();
        let watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
            let (Ok(event), Ok(wanted)) = (event, wanted.lock()) else { return };
            let is_a_read = matches!(event.kind, EventKind::Access(it) if it != AccessKind::Close(AccessMode::Write));
            if !is_a_read && event.paths.iter().any(|path| wanted.contains(path)) {
                let _ = sender.send(());
            }
        })?;
        std::thread::spawn(move || {
            while saves.recv().is_ok() {
                while saves.recv_timeout(QUIET).is_ok() {}
                mailbox.post(Request::Reload);
            }
        });
        Ok(Self { watcher, files })
    }

    /// Watches a file, which need not exist yet, and also what it leads to if it is a link.
    pub fn add(&mut self, path: &Path) -> notify::Result<()> {
        let in_real_folder = || {
            let whole = std::path::absolute(path).ok()?;
            Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?))
        };
        for file in in_real_folder().into_iter().chain(path.canonicalize()) {
            self.watcher.watch(file.parent().unwrap_or(&file), RecursiveMode::NonRecursive)?;
            if let Ok(mut files) = self.files.lock() {
                files.insert(file);
            }
        }
        Ok(())
    }
}
