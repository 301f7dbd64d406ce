//! Keeps each open document's diagnostics and values up to date, and hands requests to those that answer them.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Sender;

use holdfast_compiler::tools::Index;
use holdfast_vm::Source;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::{
    DidChangeTextDocumentParams, DidChangeWorkspaceFoldersParams, InitializeParams, Position, PublishDiagnosticsParams,
    Range, TextDocumentItem, Uri,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::positions::{Encoding, Lines};
use super::problems::{Compiled, Problem};
use super::values::{Evaluation, Job, News, Values};
use super::workspace::{Document, Workspace, path_of};
use super::{Event, actions, completion, hover, navigation, rename};

/// Why a request is not answered, in words for the user.
pub struct Refusal(pub ErrorCode, pub String);

impl From<String> for Refusal {
    fn from(reason: String) -> Self {
        Self(ErrorCode::RequestFailed, reason)
    }
}

/// The document that a request is about.
pub struct Subject<'a> {
    pub workspace: &'a Workspace,
    pub source: Source,
    pub lines: &'a Lines,
    pub compiled: &'a Compiled,
    pub values: &'a Values,
}

impl Subject<'_> {
    pub fn index(&self) -> Index {
        self.workspace.index(self.source.clone())
    }
}

/// What is known of a document's present text. A document without one is waiting to be compiled.
#[derive(Default)]
struct Analysis {
    compiled: Compiled,
    problems: Vec<Problem>,
    values: Values,
    evaluation: Option<Evaluation>,
    /// Requests for hints, while the first report of the evaluation is still to come.
    waiting: Option<Vec<Request>>,
}

pub struct Server {
    workspace: Workspace,
    analyses: BTreeMap<String, Analysis>,
    send: Box<dyn Fn(Message)>,
    wake: Sender<Event>,
    shows_values: bool,
    can_refresh_hints: bool,
    has_outline: bool,
    /// Numbers evaluations and the server's own requests.
    counter: u64,
    pub is_shut_down: bool,
}

impl Server {
    pub fn new(client: &InitializeParams, encoding: Encoding, send: Box<dyn Fn(Message)>, wake: Sender<Event>) -> Self {
        #[allow(deprecated, reason = "some editors still send only the root")]
        let folders = client.workspace_folders.iter().flatten().map(|folder| &folder.uri).chain(&client.root_uri);
        let (workspace, document) = (&client.capabilities.workspace, &client.capabilities.text_document);
        let can_refresh = || workspace.as_ref()?.inlay_hint.as_ref()?.refresh_support;
        let has_outline = || document.as_ref()?.document_symbol.as_ref()?.hierarchical_document_symbol_support;
        Self {
            workspace: Workspace::new(folders.filter_map(path_of).collect(), encoding),
            analyses: BTreeMap::new(),
            send,
            wake,
            shows_values: client.initialization_options.as_ref().and_then(values_setting).unwrap_or(true),
            can_refresh_hints: can_refresh() == Some(true),
            has_outline: has_outline() == Some(true),
            counter: 0,
            is_shut_down: false,
        }
    }

    pub fn receive(&mut self, message: Message) {
        match message {
            Message::Request(request) => self.request(request),
            // One that cannot be read has nobody to be refused to.
            Message::Notification(notice) => drop(self.notice(&notice)),
            Message::Response(_) => {}
        }
    }

    fn notice(&mut self, Notification { method, params }: &Notification) -> Result<(), Refusal> {
        match method.as_str() {
            "textDocument/didOpen" => {
                let TextDocumentItem { uri, version, text, .. } = read(&params["textDocument"])?;
                // A second route to an open file keeps a text of its own.
                let path = path_of(&uri).map(|path| path.to_string_lossy().into_owned());
                let path = path.filter(|name| !self.workspace.documents.contains_key(name));
                let name = self.workspace.find(&uri).or(path).unwrap_or_else(|| uri.as_str().into());
                let lines = Lines::new(text.into(), self.workspace.encoding);
                self.workspace.documents.insert(name.clone(), Document { uri, version, lines });
                self.forget(Some(&name));
            }
            "textDocument/didChange" => {
                let (name, change): (_, DidChangeTextDocumentParams) = (self.name(params)?, read(params)?);
                if let Some(document) = self.workspace.documents.get_mut(&name) {
                    document.version = change.text_document.version;
                    for edit in change.content_changes {
                        document.lines = document.lines.edited(edit.range, &edit.text);
                    }
                }
                self.forget(Some(&name));
            }
            "textDocument/didClose" => {
                let name = self.name(params)?;
                self.forget(Some(&name));
                if let Some(Document { uri, .. }) = self.workspace.documents.remove(&name) {
                    self.notify(
                        "textDocument/publishDiagnostics",
                        PublishDiagnosticsParams::new(uri, Vec::new(), None),
                    );
                }
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.forget(None),
            "workspace/didChangeWorkspaceFolders" => {
                let DidChangeWorkspaceFoldersParams { event } = read(params)?;
                let removed: Vec<_> = event.removed.iter().filter_map(|folder| path_of(&folder.uri)).collect();
                self.workspace.folders.retain(|folder| !removed.contains(folder));
                self.workspace.folders.extend(event.added.iter().filter_map(|folder| path_of(&folder.uri)));
                self.forget(None);
            }
            "workspace/didChangeConfiguration" if values_setting(&params["settings"]) == Some(!self.shows_values) => {
                self.shows_values = !self.shows_values;
                self.forget(None);
                self.refresh_hints();
            }
            "$/cancelRequest" => {
                let id: RequestId = read(&params["id"])?;
                let waiting = self.analyses.values_mut().flat_map(|analysis| &mut analysis.waiting);
                let cancelled: Vec<_> =
                    waiting.flat_map(|all| all.extract_if(.., |request| request.id == id)).collect();
                self.refuse_all(cancelled, ErrorCode::RequestCanceled, "the request was cancelled");
            }
            _ => {}
        }
        Ok(())
    }

    fn name(&self, params: &Value) -> Result<String, Refusal> {
        let uri: Uri = read(&params["textDocument"]["uri"])?;
        Ok(self.workspace.find(&uri).ok_or_else(|| format!("{} is not open", uri.as_str()))?)
    }

    /// Drops what rests on a file that has changed, or else on any. That stops their evaluations.
    fn forget(&mut self, changed: Option<&str>) {
        let rests_on = |analysis: &Analysis, name| analysis.compiled.sources.iter().any(|source| &*source.name == name);
        // An error may be that of an import which was not found before.
        let is_stale =
            |analysis: &Analysis| changed.is_none_or(|name| analysis.compiled.has_errors || rests_on(analysis, name));
        let stale = self.analyses.extract_if(.., |_, analysis| is_stale(analysis));
        let waiting = stale.flat_map(|(_, analysis)| analysis.waiting).flatten().collect();
        self.refuse_all(waiting, ErrorCode::ContentModified, "the text has changed");
    }

    /// Compiles each document that needs it, and starts to evaluate those without errors.
    pub fn catch_up(&mut self) {
        let stale = self.workspace.documents.iter().filter(|(name, _)| !self.analyses.contains_key(*name));
        let stale: Vec<_> = stale.map(|(name, document)| (name.clone(), document.lines.text.clone())).collect();
        for (name, text) in stale {
            let compiled = Compiled::new(&self.workspace, Source { name: name.as_str().into(), text });
            let mut analysis =
                Analysis { problems: compiled.problems(&self.workspace), compiled, ..Analysis::default() };
            if self.shows_values && !analysis.compiled.has_errors {
                self.counter += 1;
                let job = Job::new(&self.workspace, &analysis.compiled.sources);
                analysis.evaluation = Some(Evaluation::start(self.counter, job, self.wake.clone()));
                analysis.waiting = Some(Vec::new());
            }
            self.analyses.insert(name.clone(), analysis);
            self.publish(&name);
        }
    }

    pub fn learn(&mut self, number: u64, news: News) {
        let is_its = |analysis: &Analysis| analysis.evaluation.as_ref().is_some_and(|running| running.number == number);
        let Some((name, analysis)) = self.analyses.iter_mut().find(|(_, analysis)| is_its(analysis)) else { return };
        let problems = analysis.values.take_in(news);
        let Some(waiting) = analysis.waiting.take() else { return };
        // The run repeats the compiler's warnings.
        let is_new = |problem: &Problem| !analysis.problems.iter().any(|known| known.is_like(problem));
        let (name, new): (_, Vec<_>) = (name.clone(), problems.into_iter().filter(is_new).collect());
        if !new.is_empty() {
            analysis.problems.extend(new);
            self.publish(&name);
        }
        waiting.into_iter().for_each(|request| self.request(request));
        self.refresh_hints();
    }

    fn publish(&self, name: &str) {
        let Document { uri, version, .. } = &self.workspace.documents[name];
        let all = self.analyses[name].problems.iter().flat_map(|problem| problem.diagnostics(name, &self.workspace));
        let published = PublishDiagnosticsParams::new(uri.clone(), all.collect(), Some(*version));
        self.notify("textDocument/publishDiagnostics", published);
    }

    fn refresh_hints(&mut self) {
        if self.can_refresh_hints {
            self.counter += 1;
            (self.send)(Request::new(self.counter.to_string().into(), "workspace/inlayHint/refresh".into(), ()).into());
        }
    }

    fn notify(&self, method: &str, params: impl Serialize) {
        (self.send)(Notification::new(method.into(), params).into());
    }

    fn refuse_all(&self, requests: Vec<Request>, code: ErrorCode, reason: &str) {
        for request in requests {
            (self.send)(Response::new_err(request.id, code as i32, reason.into()).into());
        }
    }

    fn request(&mut self, request: Request) {
        if self.is_shut_down {
            return self.refuse_all(vec![request], ErrorCode::InvalidRequest, "the server has been shut down");
        }
        if request.method == "shutdown" {
            self.forget(None);
            self.workspace.documents.clear();
            self.is_shut_down = true;
            return (self.send)(Response::new_ok(request.id, ()).into());
        }
        self.catch_up();
        if request.method == "textDocument/inlayHint"
            && let Ok(name) = self.name(&request.params)
            && let Some(waiting) = self.analyses.get_mut(&name).and_then(|analysis| analysis.waiting.as_mut())
        {
            return waiting.push(request);
        }
        let fault = |_| Err(Refusal(ErrorCode::InternalError, "this is a fault in Holdfast; please report it".into()));
        match catch_unwind(AssertUnwindSafe(|| self.answer(&request.method, &request.params))).unwrap_or_else(fault) {
            Ok(result) => (self.send)(Response::new_ok(request.id, result).into()),
            Err(Refusal(code, reason)) => self.refuse_all(vec![request], code, &reason),
        }
    }

    fn answer(&self, method: &str, params: &Value) -> Result<Value, Refusal> {
        let subject = || {
            let name = self.name(params)?;
            let (lines, Analysis { compiled, values, .. }) =
                (&self.workspace.documents[&name].lines, &self.analyses[&name]);
            let source = Source { name: name.as_str().into(), text: lines.text.clone() };
            Ok::<_, Refusal>(Subject { workspace: &self.workspace, source, lines, compiled, values })
        };
        let cursor = || Ok::<_, Refusal>(subject()?.lines.offset(read::<Position>(&params["position"])?));
        let range = || read::<Range>(&params["range"]);
        Ok(match method.strip_prefix("textDocument/").unwrap_or_default() {
            "codeAction" => json!(actions::quick_fixes(&subject()?, range()?)),
            "formatting" => json!(actions::format(&subject()?)),
            "completion" => json!(completion::complete(&subject()?, cursor()?)),
            "hover" => json!(hover::hover(&subject()?, cursor()?)),
            "signatureHelp" => json!(hover::signature(&subject()?, cursor()?)),
            "inlayHint" => json!(hover::hints(&subject()?, range()?)),
            "definition" => json!(navigation::definition(&subject()?, cursor()?)),
            "documentSymbol" => json!(navigation::outline(&subject()?, self.has_outline)),
            "references" => {
                let with_declaration = params["context"]["includeDeclaration"] == true;
                json!(navigation::references(&subject()?, cursor()?, with_declaration)?)
            }
            "prepareRename" => json!(rename::prepare(&subject()?, cursor()?)?),
            "rename" => json!(rename::rename(&subject()?, cursor()?, &read::<String>(&params["newName"])?)?),
            _ => return Err(Refusal(ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        })
    }
}

fn read<T: DeserializeOwned>(value: &Value) -> Result<T, Refusal> {
    T::deserialize(value).map_err(|cause| Refusal(ErrorCode::InvalidParams, cause.to_string()))
}

/// Editors send the settings either bare or under the server's name.
fn values_setting(settings: &Value) -> Option<bool> {
    settings["holdfast"]["values"].as_bool().or(settings["values"].as_bool())
}
