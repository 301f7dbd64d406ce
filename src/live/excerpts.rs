//! Errors and constraints as marked lines of source.

use std::ops::Range;

use holdfast_vm::{ConstraintInfo, Source, format_number};

use super::protocol::{Excerpt, Problem};
use crate::{Error, Location, Warning};

const MOST_EXCERPTS: usize = 40;
/// Of the mark, and of the text on each side of it.
const MOST_BYTES: usize = 160;
/// A script can raise an error with a message of any length.
const MOST_MESSAGE_BYTES: usize = 10_000;

fn cut(text: &str, most_bytes: usize) -> String {
    match text.floor_char_boundary(most_bytes) {
        length if length < text.len() => format!("{}…", &text[..length]),
        _ => text.to_owned(),
    }
}

fn excerpt(source: &Source, bytes: Range<usize>, remark: String) -> Excerpt {
    let text = &*source.text;
    let line_start = text[..bytes.start].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[bytes.start..].find('\n').map_or(text.len(), |newline| bytes.start + newline);
    let (before, end) = (text[line_start..bytes.start].trim_start(), bytes.end.min(line_end));
    Excerpt {
        file: source.name.to_string(),
        line: source.position(bytes.start as u32).0,
        bytes: [bytes.start, bytes.end],
        before: before[before.ceil_char_boundary(before.len().saturating_sub(MOST_BYTES))..].into(),
        marked: cut(&text[bytes.start..end], MOST_BYTES),
        after: if bytes.end > line_end { " …".into() } else { cut(text[end..line_end].trim_end(), MOST_BYTES) },
        remark,
    }
}

pub fn problem(error: &Error) -> Problem {
    let mut marks: Vec<(&Location, &str)> = error.labels.iter().map(|(at, label)| (at, label.as_str())).collect();
    let is_unmarked = |at: &&Location| !at.bytes.is_empty() && error.labels.iter().all(|label| label.0 != **at);
    marks.splice(0..0, error.location.iter().filter(is_unmarked).map(|at| (at, "")));
    // An error inside the standard library is of little use without the line that led to it.
    if error.location.as_ref().is_some_and(|at| at.source.is_standard()) {
        let caller = error.trace.iter().map(|call| &call.location).find(|at| !at.source.is_standard());
        marks.extend(caller.map(|at| (at, "called from here")));
    }
    let left_out = marks.split_off(marks.len().min(MOST_EXCERPTS)).len();
    let more = (left_out > 0).then(|| format!("{left_out} more places are not shown"));
    Problem {
        kind: error.kind.name(),
        message: cut(&error.message, MOST_MESSAGE_BYTES),
        excerpts: marks.iter().map(|&(at, remark)| excerpt(&at.source, at.bytes.clone(), remark.into())).collect(),
        notes: more.into_iter().chain(error.notes.iter().chain(&error.help).cloned()).collect(),
    }
}

pub fn warning(warning: &Warning) -> Problem {
    Problem { kind: "warning", ..problem(&warning.as_error()) }
}

/// Each once, however many times its line applies.
pub fn constraints(constraints: &[ConstraintInfo], sources: &[Source]) -> Vec<Excerpt> {
    let mut excerpts = Vec::new();
    for ConstraintInfo { span, priority, is_satisfied, .. } in constraints {
        let strength = match *priority {
            None => "required".into(),
            Some(300.0) => "strong".into(),
            Some(200.0) => "medium".into(),
            Some(100.0) => "weak".into(),
            Some(level) => format!("priority({})", format_number(level)),
        };
        let remark = if *is_satisfied { strength } else { format!("{strength}, not met") };
        let next = excerpt(&sources[span.file.index()], span.start as usize..span.end as usize, remark);
        if !excerpts.contains(&next) {
            excerpts.push(next);
        }
        if excerpts.len() == MOST_EXCERPTS {
            break;
        }
    }
    excerpts
}
