//! One line on the terminal that shows how long work is going. Whatever else is written clears it first.

use std::cell::RefCell;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

use crate::Script;

/// Work that ends sooner than this shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const BETWEEN_DRAWS: Duration = Duration::from_millis(100);

thread_local! {
    static LINE: RefCell<Option<ProgressBar>> = const { RefCell::new(None) };
}

pub fn clear() {
    LINE.take();
}

/// One piece of work that may turn out to be long.
pub struct Progress {
    started: Instant,
    next_draw: Instant,
}

impl Progress {
    pub fn start() -> Self {
        let started = Instant::now();
        Self { started, next_draw: started + PATIENCE }
    }

    /// Draws the line if that is due, and standard error is a terminal.
    pub fn show(&mut self, text: impl FnOnce() -> String) {
        let now = Instant::now();
        if now < self.next_draw {
            return;
        }
        self.next_draw = now + BETWEEN_DRAWS;
        let new_line = || {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}").expect("the template is well formed");
            ProgressBar::new_spinner().with_style(style).with_finish(ProgressFinish::AndClear)
        };
        LINE.with_borrow_mut(|line| {
            let line = line.get_or_insert_with(new_line);
            line.set_message(format!("{}, {} s", text(), (now - self.started).as_secs()));
            line.tick();
        });
    }
}

/// Shows the steps of any long solve in this script.
pub fn follow_solves(script: &mut Script) {
    if !io::stderr().is_terminal() {
        return;
    }
    let (mut progress, mut last) = (Progress::start(), u64::MAX);
    script.vm.on_progress(move |steps| {
        if steps <= last {
            clear();
            progress = Progress::start();
        }
        last = steps;
        progress.show(|| format!("solving: {} steps", HumanCount(steps)));
    });
}

/// A script's output, which may share the terminal with the line.
pub struct Clearing<W>(pub W);

impl<W: Write> Write for Clearing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        clear();
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
