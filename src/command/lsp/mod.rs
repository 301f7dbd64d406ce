//! `holdfast lsp`: a language server on standard input and output.
//!
//! One thread answers every message. It compiles when no more are waiting, so a burst of edits costs one compilation.
//! Scripts run in processes of their own; see [`values`].

mod actions;
mod completion;
mod hover;
mod manual;
mod navigation;
mod positions;
mod problems;
mod rename;
mod server;
mod values;
mod workspace;

use std::sync::mpsc::{self, TryRecvError};
use std::thread;

use lsp_server::{Connection, Message};
use lsp_types::{InitializeParams, PositionEncodingKind, TextDocumentSyncKind};
use serde_json::{Value, json};

use super::failure::{Failure, Outcome};
use positions::Encoding;
use server::Server;
pub use values::work as evaluate;

/// What wakes the server.
enum Event {
    Client(Message),
    ClientGone,
    /// News from the evaluation with this number.
    Evaluation(u64, values::News),
}

pub fn serve() -> Outcome {
    let broken = |cause: &dyn std::fmt::Display| Failure::usage(format!("cannot talk to the editor: {cause}"));
    let (connection, threads) = Connection::stdio();
    let (id, parameters) = connection.initialize_start().map_err(|cause| broken(&cause))?;
    let parameters: InitializeParams = serde_json::from_value(parameters).map_err(|cause| broken(&cause))?;
    let offered = parameters.capabilities.general.as_ref().and_then(|general| general.position_encodings.as_ref());
    let encoding = offered.into_iter().flatten().find_map(Encoding::named).unwrap_or(Encoding::Utf16);
    connection.initialize_finish(id, introduction(encoding.name())).map_err(|cause| broken(&cause))?;

    let Connection { sender, receiver } = connection;
    let (wake, events) = mpsc::channel();
    let forward = wake.clone();
    thread::spawn(move || {
        receiver
            .into_iter()
            .map(Event::Client)
            .chain([Event::ClientGone])
            .try_for_each(|event| forward.send(event).ok())
    });
    let mut server = Server::new(&parameters, encoding, Box::new(move |message| drop(sender.send(message))), wake);
    loop {
        let event = match events.try_recv() {
            Err(TryRecvError::Empty) => {
                server.catch_up();
                events.recv().ok()
            }
            event => event.ok(),
        };
        match event {
            Some(Event::Client(Message::Notification(notice))) if notice.method == "exit" => break,
            Some(Event::Client(message)) => server.receive(message),
            Some(Event::Evaluation(number, news)) => server.learn(number, news),
            Some(Event::ClientGone) | None => break,
        }
    }
    let was_shut_down = server.is_shut_down;
    drop(server);
    threads.join().map_err(|cause| broken(&cause))?;
    if was_shut_down { Ok(()) } else { Err(Failure::Reported(1)) }
}

fn introduction(encoding: PositionEncodingKind) -> Value {
    json!({
        "serverInfo": { "name": "holdfast", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": encoding,
            "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::INCREMENTAL, "save": true },
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
            "completionProvider": { "triggerCharacters": [".", "\"", "/"] },
            "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
            "renameProvider": { "prepareProvider": true },
            "workspace": { "workspaceFolders": { "supported": true, "changeNotifications": true } },
            "definitionProvider": true,
            "referencesProvider": true,
            "documentSymbolProvider": true,
            "documentFormattingProvider": true,
            "hoverProvider": true,
            "inlayHintProvider": true,
        },
    })
}
