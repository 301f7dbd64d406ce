//! `holdfast serve`: a live page for one script.
//!
//! The script runs on the main thread, in the `engine`. It takes requests from a `mailbox`, where a newer drag replaces
//! an older one, and publishes each new view. `web` runs on a thread of its own, so it answers whatever the script does.

mod engine;
mod mailbox;
mod watch;
mod web;

use std::io::{self, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use super::arguments::Program;
use super::failure::{Failure, Outcome, say};
use super::run::read_script;
use crate::Script;
use crate::files::text;
use engine::Engine;
use mailbox::Mailbox;

/// Unless the command line says otherwise, these end a runaway script.
const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_MEMORY: usize = 1 << 30;

pub fn serve(program: &Program, port: u16) -> Outcome {
    if program.path() == "-" {
        return Err(Failure::usage("`serve` needs a file that it can read again, not standard input"));
    }
    let mut options = program.options();
    options.timeout.get_or_insert(TIMEOUT);
    options.max_memory.get_or_insert(MAX_MEMORY);
    read_script(&Script::new(options.clone()), program.path())?;

    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .map_err(|cause| Failure::usage(format!("cannot listen on port {port}: {}", text::reason(&cause))))?;
    let address = listener.local_addr()?;
    let (mailbox, (publisher, _)) = (Arc::new(Mailbox::default()), tokio::sync::watch::channel(Arc::default()));
    web::start(listener, mailbox.clone(), publisher.clone())
        .map_err(|cause| Failure::usage(format!("cannot start the server: {}", text::reason(&cause))))?;
    writeln!(io::stdout(), "http://{address}/")?;
    say(format!(
        "Open that address to see {}. Saving the file reloads it, and Ctrl-C stops.",
        program.path().display()
    ));
    Engine::new(program.path(), options, mailbox, publisher).run()
}
