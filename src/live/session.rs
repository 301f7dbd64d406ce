//! One page's model through its reloads: carries out requests, lets time pass, and keeps the view up to date.

use std::io::Write;
use std::time::Duration;

use holdfast_vm::now;

use super::excerpts::{problem, warning};
use super::loaded::Loaded;
use super::panel::Panel;
use super::protocol::{Request, View};
use crate::picture::space::Spot;
use crate::{ErrorKind, Options, Result, Script, Warning};

/// A model that cannot keep up with the clock slows down, and does not take ever longer steps.
const LONGEST_FRAME: Duration = Duration::from_millis(100);
const MOST_WARNINGS: usize = 50;

/// What a script may use, and how much of a picture its page can take.
#[derive(Clone)]
pub struct Limits {
    pub options: Options,
    pub most_elements: usize,
    pub most_markup_bytes: usize,
}

pub struct Session {
    limits: Limits,
    /// The last version of the script that loaded.
    model: Option<Loaded>,
    panel: Panel,
    pub view: View,
    is_sliding: bool,
    are_bounds_stale: bool,
    /// While it plays, the moment up to which the model has been advanced.
    played_to: Option<Duration>,
}

impl Session {
    pub fn new(file: String, limits: Limits) -> Self {
        let view = View { file, ..View::default() };
        let (model, panel, is_sliding, are_bounds_stale, played_to) = Default::default();
        Self { limits, model, panel, view, is_sliding, are_bounds_stale, played_to }
    }

    /// A script with no source yet, to be run and then given to [`Session::load`].
    pub fn new_script(&self, output: impl Write + 'static) -> Script {
        let mut script = Script::new(self.limits.options.clone());
        script.set_output(output);
        script.vm.expect_explanations();
        script
    }

    pub fn script(&mut self) -> Option<&mut Script> {
        self.model.as_mut().map(|model| &mut model.script)
    }

    /// Shows a script that has run. If it failed, or cannot be drawn, the last one stays and the error is shown.
    pub fn load(&mut self, script: Result<Script>) -> Result<()> {
        let outcome = script.and_then(|script| {
            let mut model = Loaded::new(script, self.limits.clone());
            model.draw(&mut self.view)?;
            model.select(self.model.take().and_then(|old| old.selected).map(|(path, _)| path));
            self.model = Some(model);
            self.view.loads += 1;
            self.view.warnings.clear();
            self.panel.begin_action();
            Ok(())
        });
        let errors = outcome.as_ref().err().into_iter().flat_map(|error| [error].into_iter().chain(&error.others));
        self.view.faults = errors.map(problem).collect();
        (self.view.is_loading, self.view.refusal) = (false, None);
        (self.is_sliding, self.are_bounds_stale) = (false, true);
        self.played_to = self.played_to.map(|_| now());
        outcome
    }

    /// Gives whether the view may have changed. A reload is for the caller to do.
    pub fn obey(&mut self, request: Request) -> bool {
        let Some(model) = &mut self.model else { return false };
        let is_an_action = match request {
            Request::Slide { .. } => !std::mem::replace(&mut self.is_sliding, true),
            Request::Drag { .. } => model.hold.as_ref().is_some_and(|hold| hold.travel.is_none()),
            _ => matches!(request, Request::Edit { .. } | Request::Play { playing: true }),
        };
        if is_an_action {
            self.panel.begin_action();
        }
        self.are_bounds_stale |= match request {
            Request::Play { playing } => !playing,
            _ => matches!(
                request,
                Request::Release | Request::Edit { .. } | Request::Expand { .. } | Request::Inspect { .. }
            ),
        };
        let mut outcome = None;
        match request {
            Request::Grab { shape, grip } => {
                model.hold = model.take_hold(shape, grip);
                return false;
            }
            Request::Drag { .. } if model.hold.is_none() => return false,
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
                self.played_to = playing.then(now);
                outcome = playing.then_some(Ok(()));
            }
            Request::Dismiss | Request::Reload => self.view.refusal = None,
        }
        outcome.into_iter().for_each(|outcome| self.conclude(outcome));
        true
    }

    /// While it plays, how far the model is behind the clock.
    pub fn lag(&self) -> Option<Duration> {
        self.played_to.map(|moment| now().saturating_sub(moment))
    }

    /// Gives whether the view may have changed.
    pub fn play_a_frame(&mut self) -> bool {
        let (Some(lag), Some(model)) = (self.lag(), &mut self.model) else { return false };
        self.played_to = self.played_to.map(|moment| moment + lag);
        match model.advance(lag.min(LONGEST_FRAME)) {
            // A frame that goes well does not put away the refusal of an edit.
            Ok(()) => self.redraw(),
            Err(error) if error.kind == ErrorKind::Interrupted => return false,
            failure => {
                self.pause();
                self.conclude(failure);
            }
        }
        true
    }

    pub fn pause(&mut self) {
        (self.played_to, self.are_bounds_stale) = (None, true);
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

    /// Whether [`Session::find_bounds`] has anything to do.
    pub fn are_bounds_stale(&self) -> bool {
        self.are_bounds_stale
    }

    /// Finds the ends of the sliders, if they may have moved. It can take a second.
    pub fn find_bounds(&mut self) {
        if let (true, Some(model)) = (std::mem::take(&mut self.are_bounds_stale), &mut self.model) {
            self.panel.bounds = model.bounds(&self.panel.rows(&model.script.vm));
        }
    }

    /// Brings the view up to date. Each new warning is offered to `is_shown`.
    pub fn refresh(&mut self, mut is_shown: impl FnMut(&Warning) -> bool) {
        if let Some(model) = &mut self.model {
            self.view.rows = self.panel.rows(&model.script.vm);
            self.view.selection = model.selection();
            self.view.warnings.extend(model.script.take_warnings().iter().filter(|new| is_shown(new)).map(warning));
            self.view.warnings.truncate(MOST_WARNINGS);
            self.view.time = model.script.vm.model_time();
        }
        self.played_to = self.played_to.filter(|_| self.view.time.is_some());
        self.view.is_playing = self.played_to.is_some();
    }
}
