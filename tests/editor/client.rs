//! A small editor that talks to `holdfast lsp`. In the text that it opens, `‸` marks the cursor.

use std::collections::HashMap;
use std::io::BufReader;
use std::process::{Child, ChildStdin};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use lsp_server::{Message, Notification, Request, RequestId};
use serde_json::{Value, json};

use crate::Project;

/// Only there to end a test that hangs.
const PATIENCE: Duration = Duration::from_secs(120);
const CURSOR: char = '‸';

pub struct Client {
    pub project: Project,
    pub capabilities: Value,
    server: Child,
    input: ChildStdin,
    messages: Receiver<Message>,
    count: i32,
    /// The latest, by URI.
    published: HashMap<String, Value>,
    /// The document that requests are about, and the cursor in it.
    name: String,
    cursor: Value,
}

impl Client {
    /// One that has values turned off.
    pub fn new(files: &[(&str, &str)]) -> Self {
        Self::start(Project::with(files), json!({ "initializationOptions": { "values": false } }))
    }

    pub fn start(project: Project, mut parameters: Value) -> Self {
        let mut server = project.command("lsp").spawn().unwrap();
        let (input, mut output) = (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut output).ok()?).try_for_each(|it| sender.send(it).ok())
        });
        let (capabilities, published, name, cursor) = Default::default();
        let mut client = Self { project, capabilities, server, input, messages, count: 0, published, name, cursor };
        parameters["rootUri"] = client.uri("").into();
        parameters["capabilities"]["textDocument"]["documentSymbol"]["hierarchicalDocumentSymbolSupport"] = true.into();
        client.capabilities = client.request("initialize", parameters).unwrap()["capabilities"].take();
        client.notify("initialized", json!({}));
        client
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.project.path(name).display()).replace(' ', "%20")
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    pub fn send(&mut self, method: &str, params: Value) -> RequestId {
        self.count += 1;
        Message::from(Request::new(self.count.into(), method.into(), params)).write(&mut self.input).unwrap();
        self.count.into()
    }

    pub fn response(&mut self, id: &RequestId) -> Result<Value, String> {
        loop {
            match self.messages.recv_timeout(PATIENCE).expect("the server answers") {
                Message::Response(response) if response.id == *id => {
                    return response.response_result.map_err(|it| it.message);
                }
                Message::Notification(Notification { mut params, .. }) => {
                    self.published.insert(params["uri"].as_str().unwrap().into(), params["diagnostics"].take());
                }
                other => panic!("unexpected {other:?}"),
            }
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, String> {
        let id = self.send(method, params);
        self.response(&id)
    }

    /// Opens a document, or gives an open one another text.
    pub fn open(&mut self, name: &str, marked: &str) -> &mut Self {
        let before = marked.split(CURSOR).next().unwrap();
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        self.cursor = json!({ "line": before.matches('\n').count(), "character": column });
        self.name = name.into();
        let text = marked.replace(CURSOR, "");
        let document = json!({ "uri": self.uri(name), "languageId": "holdfast", "version": 1, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self
    }

    pub fn edit(&mut self, [line, from, to]: [u32; 3], text: &str) {
        let range = json!({ "start": { "line": line, "character": from }, "end": { "line": line, "character": to } });
        let document = json!({ "uri": self.uri(&self.name), "version": 2 });
        let change = json!({ "textDocument": document, "contentChanges": [{ "range": range, "text": text }] });
        self.notify("textDocument/didChange", change);
    }

    /// Parameters that suit any request: the document, the cursor, and a range that covers everything.
    pub fn here(&self) -> Value {
        let range = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 99_999, "character": 0 } });
        json!({ "textDocument": { "uri": self.uri(&self.name) }, "position": self.cursor, "range": range })
    }

    pub fn ask(&mut self, method: &str) -> Value {
        self.request(&format!("textDocument/{method}"), self.here()).unwrap()
    }

    /// Each as its range and its message. Asking for hints first waits for any evaluation.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        self.ask("inlayHint");
        let all = items(&self.published[&self.uri(name)]);
        all.map(|it| format!("{} {}: {}", range(&it["range"]), it["severity"], string(&it["message"]))).collect()
    }

    pub fn finish(mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap_or_else(|| panic!("{list} is no list")).iter()
}

pub fn string(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is no string"))
}

/// `line:from-to`, all counted from 0.
pub fn range(range: &Value) -> String {
    format!("{}:{}-{}", range["start"]["line"], range["start"]["character"], range["end"]["character"])
}

/// The text after the edits, which are in order. It must be ASCII.
pub fn edited(text: &str, edits: &Value) -> String {
    let offset = |position: &Value| {
        let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
        text.split_inclusive('\n').take(line).map(str::len).sum::<usize>() + column
    };
    edits.as_array().unwrap().iter().rfold(text.into(), |mut text, edit| {
        text.replace_range(offset(&edit["range"]["start"])..offset(&edit["range"]["end"]), string(&edit["newText"]));
        text
    })
}
