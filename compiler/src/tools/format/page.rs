//! The text being written, a line at a time.

use super::pieces::width;

pub const MAX_WIDTH: usize = 120;
const BEFORE_REMARK: usize = 2;

#[derive(Default)]
struct Line {
    text: String,
    /// A `//` comment after the code.
    remark: Option<String>,
}

#[derive(Default)]
pub struct Page {
    done: Vec<Line>,
    line: Line,
    /// That of the line being written.
    pub indent: usize,
    pub column: usize,
}

impl Page {
    pub fn is_blank(&self) -> bool {
        self.done.is_empty() && self.line.text.is_empty()
    }

    pub fn at_line_start(&self) -> bool {
        self.line.text.len() == self.indent
    }

    pub fn write(&mut self, text: &str) {
        self.line.text += text;
        self.column += width(text);
    }

    pub fn remark(&mut self, text: &str) {
        self.line.remark = Some(text.into());
    }

    pub fn new_line(&mut self, indent: usize, after_blank: bool) {
        if !self.is_blank() {
            self.done.push(std::mem::take(&mut self.line));
            self.done.extend(after_blank.then(Line::default));
        }
        (self.line.text, self.indent, self.column) = (" ".repeat(indent), indent, indent);
    }

    /// Goes on with a comment of several lines, whose own indentation is left alone.
    pub fn continue_comment(&mut self, text: &str) {
        self.done.push(std::mem::take(&mut self.line));
        self.column = 0;
        self.write(text);
    }

    /// The remarks of neighbouring lines are lined up, unless that would make one too long.
    pub fn finish(mut self) -> String {
        self.new_line(0, false);
        let mut text = String::new();
        for run in self.done.chunk_by(|a, b| a.remark.is_some() && b.remark.is_some()) {
            let widest = run.iter().map(|line| width(&line.text)).max().unwrap_or(0);
            let remarks = run.iter().flat_map(|line| &line.remark);
            let has_room = remarks.map(|remark| widest + BEFORE_REMARK + width(remark)).all(|end| end <= MAX_WIDTH);
            for line in run {
                text += &line.text;
                if let Some(remark) = &line.remark {
                    let padding = if has_room { widest - width(&line.text) } else { 0 };
                    text += &" ".repeat(padding + BEFORE_REMARK);
                    text += remark;
                }
                text.push('\n');
            }
        }
        text
    }
}
