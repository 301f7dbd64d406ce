//! Ends the command early, on Ctrl-C or at a limit, without losing what it has printed.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{process, thread};

use super::progress::Clearing;
use crate::Interrupter;
use crate::files::replace;

/// What a shell reports for a command that SIGINT ended.
pub const INTERRUPTED: u8 = 130;
/// How long the script has to stop and say where it was. One that is waiting for input never does.
const GRACE: Duration = Duration::from_millis(500);

static IS_PRESSED: AtomicBool = AtomicBool::new(false);
static RUNNING: Mutex<Option<Interrupter>> = Mutex::new(None);
static BUFFER: LazyLock<Mutex<BufWriter<Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(1 << 16, io::stdout())));

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// From now on, Ctrl-C stops this script and ends the command.
pub fn on_ctrl_c(interrupter: Interrupter) {
    if lock(&RUNNING).replace(interrupter).is_some() {
        return;
    }
    // Without a handler, Ctrl-C still ends the process.
    let _ = ctrlc::set_handler(|| {
        if IS_PRESSED.swap(true, Ordering::Relaxed) {
            // The first press may be waiting for a reader that takes nothing more.
            replace::abandon_all();
            process::exit(INTERRUPTED.into());
        }
        lock(&RUNNING).iter().for_each(Interrupter::interrupt);
        thread::spawn(|| {
            thread::sleep(GRACE);
            exit(INTERRUPTED);
        });
    });
}

pub fn is_interrupted() -> bool {
    IS_PRESSED.load(Ordering::Relaxed)
}

/// Ends the process from any thread.
pub fn exit(status: u8) -> ! {
    let mut buffer = lock(&BUFFER);
    let _ = buffer.flush();
    replace::abandon_all();
    process::exit(status.into())
}

/// Standard output: a line at a time on a terminal, and otherwise through a buffer that [`exit`] empties.
pub fn standard_output() -> Box<dyn Write> {
    if io::stdout().is_terminal() { Box::new(Clearing(io::stdout())) } else { Box::new(Buffered) }
}

struct Buffered;

impl Write for Buffered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&BUFFER).write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        lock(&BUFFER).flush()
    }
}
