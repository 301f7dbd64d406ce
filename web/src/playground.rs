//! What the playground's page can ask for. `page/commands.js` has the same types.

use std::io::Write;
use std::sync::Arc;

use holdfast::Options;
use holdfast::live::protocol::{Request, Update};
use holdfast::live::{Limits, Session};
use holdfast_compiler::tools::{Highlight, highlight};
use serde::{Deserialize, Serialize};

/// Garbage can take as much again, and the last version that worked is kept while a new one runs.
const MAX_MEMORY: usize = 256 << 20;
const MOST_ELEMENTS: usize = 30_000;
const MOST_MARKUP_BYTES: usize = 8 << 20;

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Command {
    /// Unless it `is_new`, it is a version of the last program, which stays if this one fails.
    Run {
        name: String,
        text: String,
        is_new: bool,
    },
    Obey {
        request: Request,
    },
    PlayAFrame,
    FindBounds,
    Draw,
    Highlight {
        text: String,
    },
}

#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Reply<'a> {
    Unchanged,
    /// Bounds can be slow to find, so the page asks for them when it has nothing else to do.
    Changed {
        update: Update<'a>,
        are_bounds_stale: bool,
    },
    /// The picture as an SVG document, or why there is none.
    Drawn {
        svg: Result<String, String>,
    },
    /// The start and end of each stretch in bytes, and its class.
    Highlighted {
        stretches: Vec<(usize, usize, &'static str)>,
    },
}

pub struct Playground {
    session: Session,
    /// The shapes that the page has.
    known: Arc<Vec<String>>,
}

impl Default for Playground {
    /// The default options give a script no files.
    fn default() -> Self {
        let options = Options { max_memory: Some(MAX_MEMORY), ..Options::default() };
        let limits = Limits { options, most_elements: MOST_ELEMENTS, most_markup_bytes: MOST_MARKUP_BYTES };
        Self { session: Session::new(String::new(), limits), known: Arc::default() }
    }
}

impl Playground {
    /// Gives the reply as JSON. A program that is run prints to `output`.
    pub fn carry_out(&mut self, command: Command, output: impl Write + 'static) -> String {
        let has_changed = match command {
            Command::Run { name, text, is_new } => {
                if is_new {
                    *self = Self::default();
                }
                let mut script = self.session.new_script(output);
                let outcome = script.run(&name, &text);
                // The view has any error.
                let _ = self.session.load(outcome.map(|()| script));
                self.session.view.file = name;
                true
            }
            Command::Obey { request } => self.session.obey(request),
            Command::PlayAFrame => self.session.play_a_frame(),
            Command::FindBounds => {
                self.session.find_bounds();
                true
            }
            Command::Draw => return json(&Reply::Drawn { svg: self.svg() }),
            Command::Highlight { text } => return json(&Reply::Highlighted { stretches: stretches(&text) }),
        };
        if !has_changed {
            return json(&Reply::Unchanged);
        }
        self.session.refresh(|_| true);
        let known = std::mem::replace(&mut self.known, self.session.view.shapes.clone());
        let update = Update::new(&self.session.view, &known);
        json(&Reply::Changed { update, are_bounds_stale: self.session.are_bounds_stale() })
    }

    fn svg(&mut self) -> Result<String, String> {
        self.session.script().ok_or("no program has run")?.draw().map_err(|error| error.message.clone())
    }
}

fn json(reply: &Reply) -> String {
    serde_json::to_string(reply).expect("a reply has only strings for keys")
}

fn stretches(text: &str) -> Vec<(usize, usize, &'static str)> {
    let class = |kind| match kind {
        Highlight::Keyword => "keyword",
        Highlight::Constant => "constant",
        Highlight::String => "string",
        Highlight::Comment => "comment",
    };
    highlight(text).into_iter().map(|(bytes, kind)| (bytes.start, bytes.end, class(kind))).collect()
}
