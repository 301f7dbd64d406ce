//! Runs the script: loads it, carries out requests one at a time, lets time pass, and publishes what comes of each.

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

use super::excerpts::{problem, warning};
use super::loaded::Loaded;
use super::mailbox::Mailbox;
use super::panel::Panel;
use super::protocol::{Request, View};
use super::watch::Watch;
use crate::command::failure::say;
use crate::command::{report, warnings};
use crate::picture::space::Spot;
use crate::{ErrorKind, Options, Result, Script};

const FRAME: Duration = Duration::from_micros(16_667);
/// A model that cannot keep up with the clock slows down, and does not take ever longer steps.
const LONGEST_FRAME: Duration = Duration::from_millis(100);
const MOST_WARNINGS: usize = 50;
const MOST_OUTPUT_BYTES: usize = 8 << 10;

pub struct Engine {
    path: PathBuf,
    /// The working directory by name, since another folder may take its place.
    folder: Option<PathBuf>,
    options: Options,
    mailbox: Arc<Mailbox>,
    publisher: Sender<Arc<View>>,
    watch: Option<Watch>,
    /// The last version of the file that loaded.
    model: Option<Loaded>,
    panel: Panel,
    view: View,
    output: Output,
    is_sliding: bool,
    /// While it plays, the moment up to which the model has been advanced.
    played_to: Option<Instant>,
}

impl Engine {
    pub fn new(path: &Path, options: Options, mailbox: Arc<Mailbox>, publisher: Sender<Arc<View>>) -> Self {
        let view = View { file: path.display().to_string(), ..View::default() };
        let (watch, model, panel, output, is_sliding, played_to) = Default::default();
        Self {
            path: path.into(),
            folder: env::current_dir().ok(),
            options,
            mailbox,
            publisher,
            watch,
            model,
            panel,
            view,
            output,
            is_sliding,
            played_to,
        }
    }

    pub fn run(mut self) -> ! {
        self.reload();
        loop {
            match self.mailbox.take(self.played_to.map(|moment| moment + FRAME)) {
                Some(Request::Reload) => self.reload(),
                Some(request) => self.obey(request),
                None => {}
            }
            if self.played_to.is_some_and(|moment| moment.elapsed() >= FRAME) {
                self.play_a_frame();
            }
        }
    }

    fn reload(&mut self) {
        self.view.is_loading = true;
        self.publisher.send_replace(Arc::new(self.view.clone()));
        self.output.0.borrow_mut().clear();
        self.view.faults = match self.load() {
            Ok(mut model) => {
                model.select(self.model.take().and_then(|old| old.selected).map(|(path, _)| path));
                self.model = Some(model);
                self.view.loads += 1;
                self.view.warnings.clear();
                self.panel.begin_action();
                Vec::new()
            }
            // Another reload is waiting.
            Err(error) if error.kind == ErrorKind::Interrupted => return,
            Err(error) => {
                say(report::draw(&error).trim_end());
                [&error].into_iter().chain(&error.others).map(problem).collect()
            }
        };
        self.model.iter().for_each(|model| self.mailbox.stop_on_reload(model.script.interrupter()));
        (self.view.is_loading, self.view.refusal, self.is_sliding) = (false, None, false);
        self.played_to = self.played_to.map(|_| Instant::now());
        self.publish(true);
    }

    /// Each file is watched before it is read, so that no save is missed.
    fn load(&mut self) -> Result<Loaded> {
        self.watch = Watch::new(self.mailbox.clone()).map_err(|cause| cannot_watch(&self.path, &cause)).ok();
        let folder = self.folder.clone().unwrap_or_default();
        let mut watch = |path: &Path| {
            if let Some(Err(cause)) = self.watch.as_mut().map(|watch| watch.add(&folder.join(path))) {
                cannot_watch(path, &cause);
            }
        };
        let mut script = Script::new(self.options.clone());
        script.set_output(self.output.clone());
        script.vm.expect_explanations();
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
        let mut model = Loaded::new(script, self.options.timeout);
        model.draw(&mut self.view).map(|()| model)
    }

    fn obey(&mut self, request: Request) {
        let Some(model) = &mut self.model else { return };
        let is_an_action = match request {
            Request::Slide { .. } => !std::mem::replace(&mut self.is_sliding, true),
            Request::Drag { .. } => model.hold.as_ref().is_some_and(|hold| hold.travel.is_none()),
            _ => matches!(request, Request::Edit { .. } | Request::Play { playing: true }),
        };
        if is_an_action {
            self.panel.begin_action();
        }
        let may_change_bounds = match request {
            Request::Play { playing } => !playing,
            _ => matches!(
                request,
                Request::Release | Request::Edit { .. } | Request::Expand { .. } | Request::Inspect { .. }
            ),
        };
        let mut outcome = None;
        match request {
            Request::Grab { shape, grip } => return model.hold = model.take_hold(shape, grip),
            Request::Drag { .. } if model.hold.is_none() => return,
            Request::Drag { dx, dy } => outcome = Some(model.drag(Spot::new(dx, dy))),
            Request::Slide { path, value } => outcome = Some(model.slide(&path, value)),
            Request::Release => (model.hold, self.is_sliding) = (None, false),
            Request::Edit { path, text } => outcome = Some(model.edit(&path, &text)),
            Request::Select { path } => model.select(path),
            Request::Inspect { shape, grip } => {
                model.inspect(shape, grip);
                model.selected.iter().for_each(|(path, _)| self.panel.reveal(path));
            }
            Request::Expand { path, open } => self.panel.set_open(path, open),
            Request::Play { playing } => {
                self.played_to = playing.then(Instant::now);
                outcome = playing.then_some(Ok(()));
            }
            Request::Dismiss | Request::Reload => self.view.refusal = None,
        }
        outcome.into_iter().for_each(|outcome| self.conclude(outcome));
        self.publish(may_change_bounds);
    }

    fn play_a_frame(&mut self) {
        let now = Instant::now();
        let since = self.played_to.replace(now).unwrap_or(now);
        let is_watched = self.publisher.receiver_count() > 0;
        match self.model.as_mut().filter(|_| is_watched).map(|it| it.advance((now - since).min(LONGEST_FRAME))) {
            // A frame that goes well does not put away the refusal of an edit.
            Some(Ok(())) => self.redraw(),
            Some(Err(error)) if error.kind == ErrorKind::Interrupted => return,
            Some(failure) => {
                self.played_to = None;
                self.conclude(failure);
            }
            None => self.played_to = None,
        }
        self.publish(self.played_to.is_none());
    }

    /// Shows what came of a change. Even one that failed may have moved something, if it was a handler that raised.
    fn conclude(&mut self, outcome: Result<()>) {
        let error = outcome.err();
        if let Some(model) = self.model.as_mut().filter(|_| error.as_ref().is_some_and(|it| it.kind.is_stop())) {
            // Each further step would run away too.
            model.hold = None;
        }
        self.view.refusal = error.filter(|error| error.kind != ErrorKind::Interrupted).as_ref().map(problem);
        self.redraw();
    }

    fn redraw(&mut self) {
        if let Some(Err(error)) = self.model.as_mut().map(|model| model.draw(&mut self.view)) {
            self.view.refusal.get_or_insert_with(|| problem(&error));
        }
    }

    fn publish(&mut self, with_new_bounds: bool) {
        if let Some(model) = &mut self.model {
            if with_new_bounds {
                self.panel.bounds = model.bounds(&self.panel.rows(&model.script.vm));
            }
            self.view.rows = self.panel.rows(&model.script.vm);
            self.view.selection = model.selection();
            for new in model.script.take_warnings() {
                warnings::show(&new);
                self.view.warnings.extend((!warnings::are_hidden()).then(|| warning(&new)));
            }
            self.view.warnings.truncate(MOST_WARNINGS);
            self.view.time = model.script.vm.model_time();
        }
        self.played_to = self.played_to.filter(|_| self.view.time.is_some());
        self.view.is_playing = self.played_to.is_some();
        self.view.output = String::from_utf8_lossy(self.output.0.borrow_mut().make_contiguous()).into();
        self.publisher.send_replace(Arc::new(self.view.clone()));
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
