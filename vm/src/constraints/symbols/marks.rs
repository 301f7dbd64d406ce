//! Tells whether a `?` stands anywhere in a symbol.

use holdfast_compiler::bytecode::tree::{Expr, ExprKind};

use super::uses::operands;
use super::{Access, Env, Kind, Sym};

/// A symbol that takes more looks than this, as one with many shared parts may, counts as marked.
const MOST_LOOKS: usize = 10_000;

enum Part {
    Sym(Sym),
    Expr(&'static Expr, Env),
}

impl Sym {
    /// The bodies of the functions that it calls are not looked into.
    pub fn has_read_only_mark(&self) -> bool {
        let mut waiting = vec![Part::Sym(self.clone())];
        for _ in 0..MOST_LOOKS {
            match waiting.pop() {
                None => return false,
                // A constant cannot be part of a cycle, whatever its mark.
                Some(Part::Sym(Sym { kind: Kind::Value(value), .. })) if value.as_container().is_none() => {}
                Some(Part::Sym(Sym { access: Access::ReadOnly, .. })) => return true,
                Some(Part::Sym(sym)) => match &sym.kind {
                    Kind::Term(term) => waiting.extend(term.operands.iter().cloned().map(Part::Sym)),
                    Kind::List(syms) | Kind::Object(_, syms) | Kind::Function(_, syms) => {
                        waiting.extend(syms.iter().cloned().map(Part::Sym));
                    }
                    Kind::Forward(expr, env) => waiting.push(Part::Expr(expr.0, env.clone())),
                    _ => {}
                },
                Some(Part::Expr(expr, env)) => match &expr.kind {
                    ExprKind::ReadOnly(_) => return true,
                    ExprKind::Local(local) => waiting.push(Part::Sym(env.local(*local))),
                    ExprKind::Captured(index) => waiting.push(Part::Sym(env.captured(*index))),
                    _ => waiting.extend(operands(expr).into_iter().map(|operand| Part::Expr(operand, env.clone()))),
                },
            }
        }
        true
    }
}
