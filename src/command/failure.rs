//! How a command fails: what it says, and its exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use super::{progress, report, stopping, warnings, watchdog};
use crate::{Error, ErrorKind};

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The script or its model went wrong.
    Program(Error),
    /// The command line, or a file that it names, cannot be used.
    Usage(Error),
    /// It has said what went wrong already, and ends with this status.
    Reported(u8),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Program(error)
    }
}

/// An error in writing the command's own output.
impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Self::Program(Error::new(ErrorKind::Output(cause.kind()), format!("cannot write the output: {cause}")))
    }
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Usage(Error::new(ErrorKind::User, message))
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        if let Self::Program(error) | Self::Usage(error) = &mut self {
            error.0.help = Some(help.into());
        }
        self
    }

    /// Says what went wrong, and gives the exit status. A reader that has gone away is no fault.
    pub fn report(self) -> u8 {
        let (error, status) = match self {
            Self::Program(error) if error.kind == ErrorKind::Output(io::ErrorKind::BrokenPipe) => return 0,
            Self::Reported(status) => return status,
            Self::Program(error) => (watchdog::own_up(error), 1),
            Self::Usage(mut error) => {
                error.0.kind = ErrorKind::User;
                (error, 2)
            }
        };
        say(report::draw(&error).trim_end());
        status
    }
}

pub fn exit_code(outcome: Outcome) -> ExitCode {
    progress::clear();
    let status = outcome.map_or_else(Failure::report, |()| warnings::are_fatal().into());
    ExitCode::from(if stopping::is_interrupted() { stopping::INTERRUPTED } else { status })
}

/// Writes a line to standard error, in colour only where that is wanted. If it is closed, there is nobody to tell.
pub fn say(text: impl Display) {
    progress::clear();
    let _ = anstream::stderr().write_all(format!("{text}\n").as_bytes());
}
