//! What is most likely a slip, though it compiles. It is found here because only code generation knows which values
//! are dropped.

use super::Generator;
use crate::bytecode::tree::CompareOp;
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Expr, ExprKind};

impl Generator<'_> {
    /// Looks at an expression whose value is dropped.
    pub(super) fn check_effect(&mut self, value: &Expr) {
        if !only_compares(value) {
            return;
        }
        let may_mean_assignment = matches!(&value.kind, ExprKind::Compare(left, links)
            if matches!(links[..], [(CompareOp::Eq, _)])
                && matches!(left.kind, ExprKind::Name(_) | ExprKind::Field(..) | ExprKind::Index(..)));
        let mut help = String::from("to make it hold, write `always` before it");
        if may_mean_assignment {
            help += "; to assign, write `=`";
        }
        if self.code.last_statement == Some(value.span) {
            help += "; to give it as the result, write `return` before it";
        }
        let warning = Diagnostic::new("this comparison has no effect", value.span, "its value is dropped");
        self.warnings.push(warning.help(help));
    }
}

fn only_compares(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Compare(..) => true,
        ExprKind::Not(inner) => only_compares(inner),
        ExprKind::And(a, b) | ExprKind::Or(a, b) => only_compares(a) && only_compares(b),
        _ => false,
    }
}

/// Puts the warnings of one file in order, and keeps the first on each line.
pub fn one_for_each_line(mut warnings: Vec<Diagnostic>, text: &str) -> Vec<Diagnostic> {
    warnings.sort_by_key(|warning| warning.span.start);
    let mut line_end = 0;
    warnings.retain(|warning| {
        let start = warning.span.start as usize;
        let is_first = start >= line_end;
        if is_first {
            line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
        }
        is_first
    });
    warnings
}
