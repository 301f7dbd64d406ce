//! `explain` in words: a value, traced back through the constraints that set it, to the assignments and stays that it rests on.

use std::fmt::Write;

use holdfast_runtime::expr::Binary;
use holdfast_runtime::{ConstraintId, Rank, Relation, Strength, VariableId};
use indexmap::IndexSet;

use super::advice::compares_with;
use super::{Paths, Reporter};
use crate::error::counted;
use crate::memory::{ContainerKind, Place};
use crate::world::format_number;

/// A trace draws no more than so many levels.
const DEEPEST_INDENT: usize = 12;
const MOST_LISTED: usize = 10;

/// Why a variable has its value.
#[derive(Default)]
pub struct Grounds {
    /// The constraints that set it, without helpers.
    pub constraints: IndexSet<ConstraintId>,
    pub inputs: IndexSet<VariableId>,
}

/// What the solver has said of a value and all that it rests on.
pub struct Trace {
    /// Each with its depth, the subject first. One that has been met before has no grounds.
    pub entries: Vec<(VariableId, usize, Option<Grounds>)>,
    pub is_cut_short: bool,
    /// The preferences on the subject, strongest first, each with its error.
    pub preferences: Vec<(Strength, ConstraintId, f64)>,
}

impl Reporter<'_> {
    pub fn unnamed(&self, place: Place) -> String {
        format!("{}, and no constraint names it", self.with_value(place, &self.paths_to([place])))
    }

    pub fn explanation(&self, trace: &Trace) -> String {
        let paths = self.paths_to(trace.entries.iter().map(|(variable, ..)| self.places.place(*variable)));
        let mut text = String::new();
        for (variable, depth, grounds) in &trace.entries {
            self.write_entry(&mut text, *variable, &"  ".repeat(DEEPEST_INDENT.min(*depth)), grounds.as_ref(), &paths);
        }
        if trace.is_cut_short {
            text += "... and so on, further back\n";
        }
        self.write_losers(&mut text, trace, &paths);
        text.trim_end().to_owned()
    }

    /// At a corner the bounds alone fix the values, but it is an objective that has chosen the corner.
    pub fn add_objectives(&self, subject: VariableId, constraints: &mut IndexSet<ConstraintId>) {
        let solver = self.solver;
        let Some(cell) = constraints.iter().find_map(|&id| solver.cell_of(id)) else { return };
        let operands = constraints.iter().filter_map(|&id| solver.constraint(id)).flat_map(|it| &it.operands);
        let variables: IndexSet<_> = operands.map(|operand| operand.variable).chain([subject]).collect();
        let nearby = variables.into_iter().flat_map(|variable| solver.constraints_on(variable));
        constraints.extend(nearby.filter(|&id| solver.cell_of(id) == Some(cell) && self.is_objective(id)));
    }

    /// Whether it asks for the least of something, and so is neither met nor unmet.
    pub fn is_objective(&self, id: ConstraintId) -> bool {
        let relation = self.solver.constraint(id).map(|it| &it.relation);
        matches!(relation, Some(Relation::Minimize(_) | Relation::Combine(..)))
    }

    fn write_entry(
        &self,
        text: &mut String,
        variable: VariableId,
        indent: &str,
        grounds: Option<&Grounds>,
        paths: &Paths,
    ) {
        let fact = self.with_value(self.places.place(variable), paths);
        let _ = match grounds.map(|grounds| self.citations(grounds.constraints.iter().copied())).as_deref() {
            None => writeln!(text, "{indent}{fact}, as above"),
            Some([]) => writeln!(text, "{indent}{fact}, {}", self.why_kept(variable)),
            Some([only]) => writeln!(text, "{indent}{fact}, set by {only}"),
            Some(several) => writeln!(
                text,
                "{indent}{fact}, set together by\n{indent}  | {}",
                several.join(&format!("\n{indent}  | "))
            ),
        };
    }

    /// Each line of source once, in the order stated.
    fn citations(&self, constraints: impl Iterator<Item = ConstraintId>) -> Vec<String> {
        let mut constraints: Vec<_> = constraints.collect();
        constraints.sort_by_key(|&id| self.structure.piece(id).span);
        let groups = constraints.chunk_by(|&a, &b| self.structure.piece(a).span == self.structure.piece(b).span);
        let mut lines: Vec<_> = groups.map(|group| (group[0], group.len())).collect();
        let left_out = lines.split_off(lines.len().min(MOST_LISTED)).len();
        let cite = |(id, count)| if count > 1 { format!("{}, {count} times", self.cite(id)) } else { self.cite(id) };
        lines
            .into_iter()
            .map(cite)
            .chain((left_out > 0).then(|| format!("and {}", counted(left_out, "more line"))))
            .collect()
    }

    fn cite(&self, constraint: ConstraintId) -> String {
        let piece = self.structure.piece(constraint);
        let text = self.world.excerpt(piece.span);
        let strength = piece.priority.map(strength_name).filter(|name| !text.starts_with(name.as_str()));
        format!("`{text}` ({}{})", strength.map_or(String::new(), |name| name + ", "), self.line_of(piece.span))
    }

    fn why_kept(&self, variable: VariableId) -> String {
        let (solver, home) = (self.solver, self.places.home(variable));
        if solver.is_input(variable) {
            let site = self.places.assigned_at(variable).filter(|site| {
                site.start < site.end
                    && (self.places.keeps_sites() || home.place.container.kind() != ContainerKind::Instance)
            });
            return site.map_or("an input".into(), |site| {
                format!("an input, assigned by `{}` ({})", self.world.excerpt(site), self.line_of(site))
            });
        }
        if let Some(stay) = solver.keeping(variable).1 {
            return format!("kept by {}", self.cite(stay));
        }
        // Where a module has not noted its assignments, an instance in the graph must read the same.
        let container = home.place.container;
        let may_be_in_module = container.kind() == ContainerKind::Instance && !container.class().constraints.is_empty();
        let site = self.places.assigned_at(variable).filter(|_| self.places.keeps_sites() || !may_be_in_module);
        let has_a_rate =
            self.world.rates.of(home.place).is_some_and(|it| self.places.is_in_force(it, self.world, solver));
        let why = match (solver.rank(variable), site.filter(|site| site.start < site.end)) {
            _ if home.place.index == Place::SHAPE || self.world.rates.is_clock(home.place) => {
                "which no solve changes".into()
            }
            (Some(Rank::Assigned(_)), Some(site)) => {
                format!("assigned by `{}` ({})", self.world.excerpt(site), self.line_of(site))
            }
            (Some(Rank::Assigned(_)), None) => "assigned".into(),
            (Some(Rank::Derived | Rank::Defined), _) => "left as it was (derived)".into(),
            _ => "left as it was (given)".to_owned(),
        };
        if has_a_rate { why + ", and moved by `advance`" } else { why }
    }

    /// The preferences on the subject that are not met, each with the weakest thing in its way.
    fn write_losers(&self, text: &mut String, trace: &Trace, paths: &Paths) {
        let mut obstacles: Vec<(Strength, String)> = Vec::new();
        for (variable, grounds) in trace.entries.iter().filter_map(|(it, _, grounds)| Some((*it, grounds.as_ref()?))) {
            let solver = self.solver;
            let strength = |id| solver.constraint(id).map(|it| it.strength);
            obstacles.extend(grounds.constraints.iter().filter_map(|&id| Some((strength(id)?, self.cite(id)))));
            if grounds.constraints.is_empty() {
                let name = self.place_name(self.places.place(variable), paths);
                let (strength, stay) = solver.keeping(variable);
                let holder = if solver.is_input(variable) { "the input" } else { "the assignment to" };
                obstacles.push((strength, stay.map_or(format!("{holder} {name}"), |stay| self.cite(stay))));
            }
        }
        let mut listed = 0;
        for &(strength, id, error) in &trace.preferences {
            if error != 0.0 && !self.is_objective(id) && listed < MOST_LISTED {
                let winner = obstacles.iter().filter(|(other, _)| *other > strength).min_by_key(|(other, _)| *other);
                let winner = winner.map_or("stronger constraints on its other places", |(_, name)| name);
                let _ = writeln!(text, "{} is off by {}, beaten by {winner}", self.cite(id), format_number(error));
                listed += 1;
                // Even unmet, an equation holds its places as near as it can.
                let is_equation = self.solver.constraint(id).is_some_and(|it| compares_with(it, Binary::Eq));
                obstacles.extend(is_equation.then(|| (strength, self.cite(id))));
            }
        }
    }
}

pub fn strength_name(priority: f64) -> String {
    match priority {
        300.0 => "strong".into(),
        200.0 => "medium".into(),
        100.0 => "weak".into(),
        _ => format!("priority({})", format_number(priority)),
    }
}
