//! Draws an error or a warning in its source.

use std::fmt::Write;
use std::ops::Range;

use ariadne::{Color, Config, Fmt, Label, Report, ReportKind};

use crate::{Error, ErrorKind, Location, Warning};

/// A conflict may run through thousands of constraints.
const MAX_LABELS: usize = 40;
/// Of a longer stretch, only the first line is marked.
const MAX_MARKED_LINES: usize = 6;
/// Of a longer line, this many bytes are shown, from a little before its first mark.
const MAX_LINE_BYTES: usize = 200;
const LEAD_BYTES: usize = 40;

impl Error {
    /// The whole report, drawn in the source as the command draws it, without colour.
    pub fn report(&self) -> String {
        without_color(&draw(self))
    }
}

impl Warning {
    /// The whole report, drawn in the source as the command draws it, without colour.
    pub fn report(&self) -> String {
        without_color(&draw_warning(self))
    }
}

fn without_color(text: &str) -> String {
    anstream::adapter::strip_str(text.trim_end()).to_string()
}

/// The error and any found with it, in colour. `anstream` takes the colour out where it is not wanted.
pub fn draw(error: &Error) -> String {
    let mut text = [error].into_iter().chain(&error.others).map(draw_one).collect::<Vec<_>>().join("\n");
    if !error.others.is_empty() {
        let _ = writeln!(text, "\nfound {} errors", error.others.len() + 1);
    }
    text
}

pub fn draw_warning(warning: &Warning) -> String {
    draw_titled("warning", Color::Yellow, &warning.as_error())
}

fn draw_one(error: &Error) -> String {
    let title = match error.kind {
        ErrorKind::Compile | ErrorKind::User | ErrorKind::Output(_) => "error".to_string(),
        kind => format!("error[{}]", kind.name()),
    };
    draw_titled(&title, Color::Red, error)
}

fn draw_titled(title: &str, color: Color, error: &Error) -> String {
    let mut marks = marks(error);
    let left_out = marks.split_off(marks.len().min(MAX_LABELS)).len();
    let more = (left_out > 0).then(|| format!("{left_out} more places are not shown"));
    let notes = more.iter().chain(&error.notes);
    let mut text = if marks.is_empty() {
        let notes = notes.map(|note| format!("  note: {note}\n"));
        let help = error.help.iter().map(|help| format!("  help: {help}\n"));
        format!("{} {}\n", format!("{title}:").fg(color), error.message) + &notes.chain(help).collect::<String>()
    } else {
        in_source(title, color, error, &marks, notes.collect())
    };
    if error.trace.len() > 1 {
        for calls in error.trace.chunk_by(|a, b| a.location == b.location) {
            let function = if calls[0].function.is_empty() { "the top level" } else { &calls[0].function };
            let _ = writeln!(text, "  in {function}, at {}", calls[0].location);
            match calls.len() - 1 + calls.iter().map(|call| call.skipped).sum::<usize>() {
                0 => {}
                1 => text += "  ... 1 more call\n",
                more => text += &format!("  ... {more} more calls\n"),
            }
        }
    }
    text
}

/// The labels, with first the place where it happened.
fn marks(error: &Error) -> Vec<(&Location, &str)> {
    let mut marks: Vec<_> = error.labels.iter().map(|(location, label)| (location, label.as_str())).collect();
    if let Some(location) = &error.location {
        let own = marks.iter().position(|mark| mark.0 == location).map(|index| marks.remove(index));
        marks.insert(0, own.unwrap_or((location, "here")));
    }
    // A constraint from another file can fail with no call to show how the script came to it.
    if let [running] = &error.trace[..]
        && marks.iter().all(|mark| mark.0.file() != running.location.file())
    {
        marks.push((&running.location, "while running this"));
    }
    marks
}

fn in_source(title: &str, color: Color, error: &Error, marks: &[(&Location, &str)], notes: Vec<&String>) -> String {
    let mut excerpts: Vec<Excerpt> = Vec::new();
    let mut labels = Vec::new();
    for (index, &(location, message)) in marks.iter().enumerate() {
        let file = excerpts.iter().position(|excerpt| excerpt.first.source == location.source).unwrap_or_else(|| {
            let in_file = marks.iter().map(|mark| mark.0).filter(|other| other.source == location.source);
            excerpts.push(Excerpt::new(location, in_file));
            excerpts.len() - 1
        });
        let color = if index == 0 { color } else { Color::Blue };
        let bytes = marked(location);
        labels.push((file, excerpts[file].characters(&bytes), Some(message), color));
        // ariadne leaves out the inner lines of a label unless each has one of its own.
        for (newline, _) in location.source.text[bytes.clone()].match_indices('\n') {
            let line_start = bytes.start + newline + 1;
            labels.push((file, excerpts[file].characters(&(line_start..line_start)), None, color));
        }
    }
    let at = (marks[0].0.file().to_string(), labels[0].1.clone());
    labels.sort_by_key(|(file, range, ..)| (*file, range.end));
    let labels = labels.into_iter().map(|(file, range, message, color)| {
        let label = Label::new((excerpts[file].first.file().to_string(), range)).with_color(color);
        message.into_iter().fold(label, Label::with_message)
    });
    let mut report = Report::build(ReportKind::Custom(title, color), at)
        .with_config(Config::new().with_label_attach(ariadne::LabelAttach::Start))
        .with_message(&error.message)
        .with_labels(labels);
    report.with_notes(notes);
    report.with_helps(&error.help);
    let sources = ariadne::sources(excerpts.iter().map(|excerpt| (excerpt.first.file().to_string(), &excerpt.text)));
    let mut bytes = Vec::new();
    report.finish().write(sources, &mut bytes).expect("writing to memory cannot fail");
    let drawn = String::from_utf8_lossy(&bytes);
    excerpts.iter().fold(drawn.into_owned(), |drawn, excerpt| excerpt.with_true_position(&drawn))
}

/// The bytes to underline.
fn marked(location: &Location) -> Range<usize> {
    let text = location.text();
    let shown = if text.lines().nth(MAX_MARKED_LINES).is_some() { text.lines().next().unwrap_or(text) } else { text };
    location.bytes.start..location.bytes.start + shown.trim_end_matches('\n').len()
}

/// A source cut down to what is worth drawing: the lines without a mark are empty, and no line is long.
struct Excerpt<'a> {
    first: &'a Location,
    text: String,
    /// The bytes of the source that are kept, each with the number of characters before them in `text`.
    kept: Vec<(Range<usize>, usize)>,
}

impl<'a> Excerpt<'a> {
    fn new(first: &'a Location, locations: impl Iterator<Item = &'a Location>) -> Self {
        let ranges: Vec<_> = locations.map(marked).collect();
        let (mut text, mut kept, mut start, mut characters) = (String::new(), Vec::new(), 0, 0);
        for line in first.source.text.split('\n') {
            let mut shown = String::new();
            if let Some(range) = ranges.iter().find(|range| range.start <= start + line.len() && range.end >= start) {
                let lead = if line.len() > MAX_LINE_BYTES { range.start.saturating_sub(start + LEAD_BYTES) } else { 0 };
                let (from, to) = (line.floor_char_boundary(lead), line.floor_char_boundary(lead + MAX_LINE_BYTES));
                shown.extend((from > 0).then_some('…'));
                kept.push((start + from..start + to, characters + shown.chars().count()));
                shown.extend(line[from..to].chars().map(printable).chain((to < line.len()).then_some('…')));
            }
            shown.push('\n');
            characters += shown.chars().count();
            text += &shown;
            start += line.len() + 1;
        }
        Self { first, text, kept }
    }

    /// Where bytes of the source are in the excerpt. What was cut off is at the edge of what was kept.
    fn characters(&self, bytes: &Range<usize>) -> Range<usize> {
        let source = &self.first.source.text;
        let place = |byte: usize| {
            let line_start = source[..byte].rfind('\n').map_or(0, |newline| newline + 1);
            let Some((kept, before)) = self.kept.iter().find(|(kept, _)| kept.start >= line_start) else { return 0 };
            before + source[kept.start..byte.clamp(kept.start, kept.end)].chars().count()
        };
        place(bytes.start)..place(bytes.end)
    }

    /// ariadne heads the excerpt with a position in it, which is not that in the source if the line was cut.
    fn with_true_position(&self, drawn: &str) -> String {
        let heading = format!(" {}:", self.first.file());
        let mend = |line: &str| {
            let (before, after) = line.split_once(&heading).filter(|(before, _)| before.contains('['))?;
            let is_heading = before.contains(['╭', '├']) && !before.contains('│');
            is_heading.then(|| format!("{before} {}{}", self.first, after.trim_start_matches(|c| c != ' ')))
        };
        drawn.split_inclusive('\n').map(|line| mend(line).unwrap_or_else(|| line.into())).collect()
    }
}

/// Keeps a script from moving the cursor or breaking a line when it is quoted.
fn printable(character: char) -> char {
    match character {
        '\t' | '\r' => ' ',
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}
