//! Starts `holdfast serve`, and speaks to it as its page does.

use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value as Json;
use tungstenite::{Message, WebSocket};

/// Only there to end a wait that would be endless.
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Server {
    process: Child,
    /// `127.0.0.1:port`, as the server printed it.
    pub address: String,
}

impl Server {
    pub fn start(file: &Path, options: &[&str]) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_holdfast"));
        command.arg("serve").arg(file).args(options).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut process, mut line) = (command.spawn().unwrap(), String::new());
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        Self { process, address: line.trim().trim_start_matches("http://").trim_end_matches('/').into() }
    }

    pub fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).and_then(|()| stream.set_nodelay(true)).unwrap();
        stream
    }

    /// A page that has had no update yet.
    pub fn socket(&self) -> Page {
        let (socket, _) = tungstenite::client(format!("ws://{}/socket", self.address), self.connect()).unwrap();
        Page { socket, view: Json::Null, shapes: Vec::new() }
    }

    /// A page on which the script has loaded, or failed to.
    pub fn open(&self) -> Page {
        let mut page = self.socket();
        page.until(|page| page.view["is_loading"] == false && page.view["file"] != "");
        page
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub struct Page {
    pub socket: WebSocket<TcpStream>,
    /// The latest update.
    pub view: Json,
    pub shapes: Vec<String>,
}

impl Page {
    pub fn send(&mut self, request: Json) {
        self.socket.send(Message::text(request.to_string())).unwrap();
    }

    pub fn take_in(&mut self, update: &Message) {
        self.view = serde_json::from_str(update.to_text().unwrap()).unwrap();
        self.shapes.resize(self.view["shape_count"].as_u64().unwrap() as usize, String::new());
        for change in self.view["changed_shapes"].as_array().unwrap() {
            self.shapes[change[0].as_u64().unwrap() as usize] = change[1].as_str().unwrap().into();
        }
    }

    /// Takes in updates, at least one, until it is as wanted.
    #[track_caller]
    pub fn until(&mut self, is_as_wanted: impl Fn(&Self) -> bool) {
        loop {
            match self.socket.read() {
                Ok(update) => self.take_in(&update),
                Err(cause) => panic!("{cause}; the last update was {:#}", self.view),
            }
            if is_as_wanted(self) {
                return;
            }
        }
    }
}
