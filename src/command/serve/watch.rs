//! Asks for a reload when one of a script's files is saved, or the way to it changes.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::mailbox::Mailbox;
use crate::live::protocol::Request;

/// A save is often several steps, and the file may be empty or missing between them.
const QUIET: Duration = Duration::from_millis(60);

/// It watches each name on the way to a file, in the folder that holds that name. A watch on the thing itself would
/// stay with the old one when it is replaced, and could not wait for one that is missing. Each load makes its own.
pub struct Watch {
    watcher: RecommendedWatcher,
    names: Arc<Mutex<HashSet<PathBuf>>>,
}

impl Watch {
    pub fn new(mailbox: Arc<Mailbox>) -> notify::Result<Self> {
        let (names, (sender, saves)) = (Arc::<Mutex<HashSet<PathBuf>>>::default(), mpsc::channel());
        let wanted = names.clone();
        let watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
            let (Ok(event), Ok(wanted)) = (event, wanted.lock()) else { return };
            if event.paths.iter().any(|path| wanted.contains(path) && is_a_change(event.kind, path)) {
                let _ = sender.send(());
            }
        })?;
        std::thread::spawn(move || {
            while saves.recv().is_ok() {
                while saves.recv_timeout(QUIET).is_ok() {}
                mailbox.post(Request::Reload);
            }
        });
        Ok(Self { watcher, names })
    }

    /// Watches a file, which need not exist yet. It fails only if the nearest folder cannot be watched.
    pub fn add(&mut self, path: &Path) -> notify::Result<()> {
        let whole = std::path::absolute(path)?;
        let mut outcome = Ok(());
        // From the top, so that a folder that appears meanwhile is either seen or found.
        for step in whole.ancestors().collect::<Vec<_>>().into_iter().rev() {
            let (Some(folder), Some(name)) = (step.parent(), step.file_name()) else { continue };
            let Ok(folder) = folder.canonicalize() else { break };
            let name = folder.join(name);
            if self.names.lock().is_ok_and(|mut names| names.insert(name.clone())) {
                outcome = self.watcher.watch(&folder, RecursiveMode::NonRecursive);
                if let Ok(target) = name.read_link() {
                    outcome = outcome.and(self.add(&folder.join(target)));
                }
            }
        }
        outcome
    }
}

/// Reading a file changes nothing, and nor does touching a folder.
fn is_a_change(kind: EventKind, path: &Path) -> bool {
    match kind {
        EventKind::Access(access) => access == AccessKind::Close(AccessMode::Write),
        EventKind::Modify(ModifyKind::Name(_)) => true,
        EventKind::Modify(_) => !path.is_dir(),
        _ => true,
    }
}
