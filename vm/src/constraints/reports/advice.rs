//! Finds the way out of a conflict that best fits its constraints.

use holdfast_runtime::expr::{Binary, Node, Unary, Variadic};
use holdfast_runtime::{Constraint, ConstraintId, Relation, VariableId};

use super::faults::Fault;
use super::{Cause, Reporter};
use crate::constraints::places::Values;
use crate::constraints::stating::{Job, Piece};
use crate::world::format_number;

/// A conflict, as far as advice goes.
pub struct Clash<'a> {
    /// As stated, with those of the failing statement last.
    pub constraints: &'a [ConstraintId],
    pub cause: Cause,
    pub edits: &'a [VariableId],
    /// The name and the value of each assignment that is part of it.
    pub assigned: &'a [(String, String)],
    /// No statement of a script failed, so there is none to rewrite.
    pub is_by_host: bool,
}

fn root_of(constraint: &Constraint) -> Option<&Node> {
    if let Relation::Holds(expr) = &constraint.relation { Some(expr.node(expr.root())) } else { None }
}

pub fn compares_with(constraint: &Constraint, wanted: Binary) -> bool {
    matches!(root_of(constraint), Some(Node::Binary(op, ..)) if *op == wanted)
}

fn is_check(constraint: &Constraint) -> bool {
    constraint.operands.iter().all(|operand| operand.read_only)
}

fn is_domain(constraint: &Constraint) -> bool {
    matches!(root_of(constraint), Some(Node::Variadic(parts)) if matches!(parts.0, Variadic::InRange(..) | Variadic::InTable(_)))
}

fn has_no_inverse(constraint: &Constraint) -> bool {
    let is_one_way = |node: &Node| {
        matches!(node, Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _) | Node::Binary(Binary::Mod, ..))
    };
    matches!(&constraint.relation, Relation::Holds(expr) if expr.nodes().iter().any(is_one_way))
        && constraint.operands.iter().any(|operand| operand.read_only)
}

impl Reporter<'_> {
    /// What the clashing constraints would have allowed an assigned variable to be.
    pub fn room_for(&self, variable: VariableId, name: &str, among: &[ConstraintId]) -> Option<String> {
        let refused = self.places.place(variable).value().as_number()?;
        let room = match self.solver.bounds_under(variable, among, &mut Values(self.places))? {
            [Some(low), Some(high)] if low == high => format!("can only be {}", format_number(low)),
            [Some(low), _] if refused < low => format!("must be at least {}", format_number(low)),
            [_, Some(high)] if refused > high => format!("can be at most {}", format_number(high)),
            _ => return None,
        };
        Some(format!("`{name}` {room}"))
    }

    pub fn way_out(&self, clash: &Clash) -> String {
        if clash.cause == Cause::TimeStep {
            return "stop or turn the motion when it gets there, with `when` or a live `if`".into();
        }
        let undefined = clash.constraints.iter().find_map(|&id| match self.fault_in(id) {
            Some(Fault::Undefined { advice, .. }) => Some(advice.to_owned()),
            _ => None,
        });
        let specific = undefined.or_else(|| self.about_a_check_on_a_copy(clash)).or_else(|| self.about_a_check(clash));
        let specific = specific.or_else(|| self.about_the_assignment(clash));
        specific.or_else(|| self.about_what_cannot_move(clash)).unwrap_or_else(|| self.about_giving_way(clash))
    }

    /// The text of the first constraint in the clash that passes the test.
    fn first_text(&self, clash: &Clash, test: impl Fn(Piece, &Constraint) -> bool) -> Option<String> {
        let solver = self.solver;
        let id = clash
            .constraints
            .iter()
            .find(|&&id| solver.constraint(id).is_some_and(|it| test(self.structure.piece(id), it)))?;
        Some(self.world.excerpt(self.structure.piece(*id).span))
    }

    fn about_a_check_on_a_copy(&self, clash: &Clash) -> Option<String> {
        let mut checks = clash.constraints.iter().filter(|&&id| self.solver.constraint(id).is_some_and(is_check));
        checks.find_map(|&id| self.about_a_copy(id))
    }

    /// For a piece that may have been meant to move the items of a list, and has only copies of them.
    pub fn about_a_copy(&self, id: ConstraintId) -> Option<String> {
        let node = self.structure.node(self.structure.piece(id).node);
        let mut lineage = std::iter::successors(node, |node| self.structure.node(node.parent?));
        let list = self.world.excerpt(lineage.find_map(|node| node.content.notes.as_ref()?.copied_list)?);
        Some(format!(
            "`{list}` is a new list of copied values, which no solve can move; use the lists that hold the places, \
             or their indexes"
        ))
    }

    fn about_a_check(&self, clash: &Clash) -> Option<String> {
        if let [only] = *clash.constraints
            && self.places_named(only).is_empty()
        {
            return Some("a solve cannot move a `let`, a parameter or a loop variable; use a `var`".into());
        }
        if let Some(text) = self.first_text(clash, |_, it| is_check(it) && compares_with(it, Binary::Lt)) {
            let loose = text.replace('<', "<=").replace('>', ">=").replace("<==", "<=").replace(">==", ">=");
            return Some(format!("`{text}` is only a check, and moves nothing; `{loose}` would be solved for"));
        }
        if let Some(text) = self.first_text(clash, |_, it| is_check(it) && compares_with(it, Binary::Ne)) {
            return Some(format!(
                "`{text}` is only a check, and moves nothing unless its places have domains, from `in`"
            ));
        }
        let text = self.first_text(clash, |piece, it| is_check(it) && !piece.is_helper)?;
        Some(format!("`{text}` is only a check: it is tested after each solve, and moves nothing"))
    }

    fn about_the_assignment(&self, clash: &Clash) -> Option<String> {
        let Clash { cause: Cause::Assignment, assigned: [(name, value), others @ ..], .. } = clash else { return None };
        let bound = self.first_text(clash, |_, it| compares_with(it, Binary::Le));
        match bound {
            None if !others.is_empty() => Some("leave one of the values out, and it will be solved for".into()),
            None if clash.constraints.len() == 1 => {
                self.first_text(clash, |_, it| is_domain(it)).map(|text| format!("choose a value that `{text}` allows"))
            }
            None => None,
            Some(text) if clash.is_by_host || self.is_settled_first(clash) => {
                Some(format!("choose a value that `{text}` allows"))
            }
            Some(text) => {
                let more: String = others.iter().map(|(name, value)| format!("; {name} == {value}")).collect();
                let [open, close] = if others.is_empty() { ["", ""] } else { ["{ ", " }"] };
                Some(format!(
                    "to go as far as `{text}` allows, write `once strong {open}{name} == {value}{more}{close}`"
                ))
            }
        }
    }

    /// Whether the clash passes through a read-only input, which is settled first and so would refuse a `once` too.
    fn is_settled_first(&self, clash: &Clash) -> bool {
        let operands =
            || clash.constraints.iter().filter_map(|&id| self.solver.constraint(id)).flat_map(|it| &it.operands);
        let moves =
            |variable| clash.edits.contains(&variable) || operands().any(|it| it.variable == variable && !it.read_only);
        operands().any(|operand| operand.read_only && moves(operand.variable))
    }

    fn about_what_cannot_move(&self, clash: &Clash) -> Option<String> {
        let is_forward = |piece: Piece| {
            matches!(
                self.structure.node(piece.node).map(|node| &node.content.job),
                Some(Job::Forward { is_check: false, .. })
            )
        };
        let is_marked = |piece: Piece, constraint: &Constraint| {
            self.world.program().text(piece.span).contains('?') && constraint.operands.iter().any(|it| it.read_only)
        };
        if let Some(text) = self.first_text(clash, |_, it| it.relation == Relation::Stay) {
            Some(format!("`{text}` is required; `strong {text}` would give way when nothing else can"))
        } else if let Some(text) = self.first_text(clash, |piece, it| is_forward(piece) || has_no_inverse(it)) {
            Some(format!(
                "`{text}` runs forward only; change what it reads, search for that with `solve for`, or give it a way \
                 back with `constraint`"
            ))
        } else {
            let text = self.first_text(clash, is_marked)?;
            Some(format!("`{text}` may not move what is marked `?`; assign to that instead, or remove the mark"))
        }
    }

    fn about_giving_way(&self, clash: &Clash) -> String {
        let last = clash.constraints.iter().rfind(|&&id| !self.structure.piece(id).is_helper);
        match (clash.cause, last.map(|&id| self.world.excerpt(self.structure.piece(id).span))) {
            (Cause::Construction(_), _) if !clash.assigned.is_empty() => {
                "give other arguments, or fewer, so that the class can work out the rest".into()
            }
            (_, Some(text)) => format!("as a preference, `strong {text}` would be met as nearly as it can be"),
            (_, None) => "give one value for each place".into(),
        }
    }
}
