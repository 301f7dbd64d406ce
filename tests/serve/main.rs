//! Tests of `holdfast serve`, each against a server of its own. `tests/browser` has those of the page.

mod client;
mod dragging;
mod guards;
mod panel;
mod plots;
mod reloading;

use std::fs;
use std::path::PathBuf;

use client::{Page, Server};
use serde_json::{Value as Json, json};
use tempfile::TempDir;

/// A server for `main.hf` in a folder of its own.
struct Site {
    server: Server,
    folder: TempDir,
}

impl Site {
    fn of(script: &str) -> Self {
        Self::with(&[("main.hf", script)], &[])
    }

    fn with(files: &[(&str, &str)], options: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
        Self { server: Server::start(&folder.path().join("main.hf"), options), folder }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}

impl Page {
    /// Sends a request, and takes in the update that answers it.
    fn ask(&mut self, request: Json) {
        self.send(request);
        self.until(|_| true);
    }

    fn edit(&mut self, path: &str, text: &str) {
        self.ask(json!({"type": "edit", "path": path, "text": text}));
    }

    fn row(&self, path: &str) -> &Json {
        self.view["rows"].as_array().unwrap().iter().find(|row| row["path"] == path).unwrap_or(&Json::Null)
    }

    fn value(&self, path: &str) -> &str {
        self.row(path)["value"].as_str().unwrap_or("no such row")
    }

    fn refusal(&self) -> &str {
        self.view["refusal"]["message"].as_str().unwrap_or_default()
    }

    fn fault(&self) -> &str {
        self.view["faults"][0]["message"].as_str().unwrap_or_default()
    }
}
