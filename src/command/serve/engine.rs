//! Runs the script: loads it, hands its session one request at a time, and publishes what comes of each.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::env;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use holdfast_vm::Mode;
use tokio::sync::watch::Sender;

use super::mailbox::Mailbox;
use super::watch::Watch;
use crate::command::failure::say;
use crate::command::{report, warnings};
use crate::live::protocol::{Request, View};
use crate::live::{Limits, Session};
use crate::{ErrorKind, Options, Result, Script};

const FRAME: Duration = Duration::from_micros(16_667);
const MOST_OUTPUT_BYTES: usize = 8 << 10;

pub struct Engine {
    path: PathBuf,
    /// The working directory by name, since another folder may take its place.
    folder: Option<PathBuf>,
    mailbox: Arc<Mailbox>,
    publisher: Sender<Arc<View>>,
    watch: Option<Watch>,
    session: Session,
    output: Output,
}

impl Engine {
    pub fn new(path: &Path, options: Options, mailbox: Arc<Mailbox>, publisher: Sender<Arc<View>>) -> Self {
        let limits = Limits { options, most_elements: usize::MAX, most_markup_bytes: usize::MAX };
        let session = Session::new(path.display().to_string(), limits);
        let (folder, output) = (env::current_dir().ok(), Output::default());
        Self { path: path.into(), folder, mailbox, publisher, watch: None, session, output }
    }

    pub fn run(mut self) -> ! {
        self.reload();
        loop {
            match self.mailbox.take(self.session.lag().map(|lag| Instant::now() + FRAME.saturating_sub(lag))) {
                Some(Request::Reload) => self.reload(),
                Some(request) => self.obey(request),
                None => {}
            }
            if self.session.lag().is_some_and(|lag| lag >= FRAME) {
                self.play_a_frame();
            }
        }
    }

    fn reload(&mut self) {
        self.session.view.is_loading = true;
        self.publisher.send_replace(Arc::new(self.session.view.clone()));
        self.output.0.borrow_mut().clear();
        let script = self.run_file();
        if script.as_ref().is_err_and(|error| error.kind == ErrorKind::Interrupted) {
            // Another reload is waiting.
            return;
        }
        if let Err(error) = self.session.load(script) {
            say(report::draw(&error).trim_end());
        }
        self.session.script().iter().for_each(|script| self.mailbox.stop_on_reload(script.interrupter()));
        self.publish();
    }

    /// Each file is watched before it is read, so that no save is missed.
    fn run_file(&mut self) -> Result<Script> {
        self.watch = Watch::new(self.mailbox.clone()).map_err(|cause| cannot_watch(&self.path, &cause)).ok();
        let folder = self.folder.clone().unwrap_or_default();
        let mut watch = |path: &Path| {
            if let Some(Err(cause)) = self.watch.as_mut().map(|watch| watch.add(&folder.join(path))) {
                cannot_watch(path, &cause);
            }
        };
        let mut script = self.session.new_script(self.output.clone());
        self.mailbox.stop_on_reload(script.interrupter());
        watch(&self.path);
        // If the folder is gone for now, the script cannot be read, which is reported.
        let _ = env::set_current_dir(&folder);
        let (source, files) = (script.read_source(&self.path)?, script.files.clone());
        let mut import = |importer: &str, path: &str| {
            watch(&Path::new(importer).with_file_name(path));
            files.import(importer, path)
        };
        script.with_vm(|vm| vm.run(source, Mode::Script, &mut import))?;
        Ok(script)
    }

    fn obey(&mut self, request: Request) {
        if self.session.obey(request) {
            self.publish();
        }
    }

    fn play_a_frame(&mut self) {
        let is_watched = self.publisher.receiver_count() > 0;
        if !is_watched {
            self.session.pause();
        }
        if !is_watched || self.session.play_a_frame() {
            self.publish();
        }
    }

    fn publish(&mut self) {
        self.session.find_bounds();
        self.session.refresh(|warning| {
            warnings::show(warning);
            !warnings::are_hidden()
        });
        self.session.view.output = String::from_utf8_lossy(self.output.0.borrow_mut().make_contiguous()).into();
        self.publisher.send_replace(Arc::new(self.session.view.clone()));
    }
}

fn cannot_watch(path: &Path, cause: &notify::Error) {
    say(format!("warning: saving {} will not reload the page ({cause}); use its Restart button", path.display()));
}

/// The end of what a script has printed.
#[derive(Clone, Default)]
struct Output(Rc<RefCell<VecDeque<u8>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut kept = self.0.borrow_mut();
        kept.extend(&bytes[bytes.len().saturating_sub(MOST_OUTPUT_BYTES)..]);
        let excess = kept.len().saturating_sub(MOST_OUTPUT_BYTES);
        kept.drain(..excess);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
