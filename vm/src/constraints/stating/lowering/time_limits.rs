//! An objective with a `within`: how the solver knows it, and what is said when its time runs out.

use holdfast_compiler::bytecode::{FileId, Span};

use crate::world::{Warning, format_number};

#[derive(Clone, Copy)]
pub struct TimedObjective {
    pub(super) span: Span,
    pub(super) is_maximum: bool,
}

impl TimedObjective {
    /// The numbers that the solver hands back.
    pub(super) fn label(self) -> [f64; 4] {
        let Span { file, start, end } = self.span;
        [file.index() as f64, start.into(), end.into(), f64::from(self.is_maximum)]
    }

    pub fn from_label(label: &[f64]) -> Option<Self> {
        let &[file, start, end, is_maximum] = label else { return None };
        let span = Span { file: FileId(file as u32), start: start as u32, end: end as u32 };
        Some(Self { span, is_maximum: is_maximum == 1.0 })
    }

    /// `cost` and `floor` are the solver's, which only minimises.
    pub fn warning(self, cost: f64, floor: f64) -> Warning {
        let (sign, beyond) = if self.is_maximum { (-1.0, "above") } else { (1.0, "below") };
        let bound = match floor.is_finite() {
            true => format!("none is {beyond} {}", format_number(sign * floor)),
            false => "no bound is known".into(),
        };
        let rest = if floor < cost { "" } else { ", but another that reaches it may meet the weaker wishes better" };
        let reached = format_number(sign * cost);
        let message = format!("the answer is not proved best: it reaches {reached}, and {bound}{rest}");
        let help = "allow more time after `within`, or leave that out to search to the end".into();
        Warning::new("not proved", message, self.span, help).with_label(self.span, "the time ran out")
    }
}
