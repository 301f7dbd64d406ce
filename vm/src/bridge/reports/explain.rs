//! `explain`: traces a value back through the constraints that set it, to the assignments and stays that it rests on.

use std::fmt::Write;

use holdfast_runtime::expr::Binary;
use holdfast_runtime::{ConstraintId, Rank, Relation, Strength, VariableId};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::Paths;
use super::advice::compares_with;
use crate::error::{Fallible, counted};
use crate::memory::{ContainerKind, Place};
use crate::{Vm, format_number};

/// A trace stops after this many places, and draws no more than so many levels.
const MOST_PLACES: usize = 60;
const DEEPEST_INDENT: usize = 12;
const MOST_LISTED: usize = 10;

/// Why a variable has its value.
#[derive(Default)]
struct Grounds {
    /// The constraints that set it, without helpers.
    constraints: IndexSet<ConstraintId>,
    inputs: IndexSet<VariableId>,
}

impl Vm {
    pub(in crate::bridge) fn explanation(&mut self, place: Place) -> Fallible<String> {
        self.join_graph(place.container);
        let Some(subject) = self.named_variable(place) else {
            return Ok(format!("{}, and no constraint names it", self.with_value(place, &self.paths_to([place]))));
        };
        self.try_out(|vm| {
            let (mut entries, mut seen, mut waiting) = (Vec::new(), FxHashSet::default(), vec![(subject, 0)]);
            while let Some((variable, depth)) = waiting.pop_if(|_| entries.len() < MOST_PLACES) {
                let grounds = seen.insert(variable).then(|| vm.grounds(variable));
                waiting.extend(grounds.iter().flat_map(|it| it.inputs.iter().rev()).map(|&input| (input, depth + 1)));
                entries.push((variable, depth, grounds));
            }
            let paths = vm.paths_to(entries.iter().map(|(variable, ..)| vm.bridge.places.homes[*variable].place));
            let mut text = String::new();
            for (variable, depth, grounds) in &entries {
                vm.write_entry(
                    &mut text,
                    *variable,
                    &"  ".repeat(DEEPEST_INDENT.min(*depth)),
                    grounds.as_ref(),
                    &paths,
                );
            }
            if !waiting.is_empty() {
                text += "... and so on, further back\n";
            }
            vm.write_losers(
                &mut text,
                subject,
                entries.iter().filter_map(|(it, _, grounds)| Some((*it, grounds.as_ref()?))),
                &paths,
            );
            vm.bridge.stopped.take().map_or(Ok(text.trim_end().to_owned()), Err)
        })
    }

    fn grounds(&mut self, subject: VariableId) -> Grounds {
        let (mut grounds, mut helpers, mut waiting) = (Grounds::default(), FxHashSet::default(), vec![subject]);
        while let Some(variable) = waiting.pop() {
            let (constraints, kept) = self.solving(|solver, host| solver.support(variable, host));
            let (solver, bridge) = (self.bridge.solver(), &self.bridge);
            let mut inputs = kept;
            for id in constraints {
                // What a cell sets along with this variable is no cause of it.
                let fellows: FxHashSet<_> = match solver.cell_of(id) {
                    Some(cell) => solver.unknowns(cell).collect(),
                    None => solver.outputs(id).collect(),
                };
                let operands = solver.constraint(id).into_iter().flat_map(|it| &it.operands);
                inputs.extend(operands.map(|operand| operand.variable).filter(|it| !fellows.contains(it)));
                grounds.constraints.extend(Some(id).filter(|&id| !bridge.structure.pieces[id].is_helper));
            }
            for input in inputs.into_iter().filter(|&input| input != subject) {
                if !bridge.places.homes[input].is_helper {
                    grounds.inputs.insert(input);
                } else if helpers.insert(input) {
                    waiting.push(input);
                }
            }
        }
        self.add_objectives(subject, &mut grounds.constraints);
        grounds
    }

    /// At a corner the bounds alone fix the values, but it is an objective that has chosen the corner.
    fn add_objectives(&self, subject: VariableId, constraints: &mut IndexSet<ConstraintId>) {
        let solver = self.bridge.solver();
        let Some(cell) = constraints.iter().find_map(|&id| solver.cell_of(id)) else { return };
        let operands = constraints.iter().filter_map(|&id| solver.constraint(id)).flat_map(|it| &it.operands);
        let variables: IndexSet<_> = operands.map(|operand| operand.variable).chain([subject]).collect();
        let nearby = variables.into_iter().flat_map(|variable| solver.constraints_on(variable));
        constraints.extend(nearby.filter(|&id| solver.cell_of(id) == Some(cell) && self.is_objective(id)));
    }

    /// Whether it asks for the least of something, and so is neither met nor unmet.
    pub(in crate::bridge) fn is_objective(&self, id: ConstraintId) -> bool {
        let relation = self.bridge.solver().constraint(id).map(|it| &it.relation);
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
        let fact = self.with_value(self.bridge.places.homes[variable].place, paths);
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
        let structure = &self.bridge.structure;
        let mut constraints: Vec<_> = constraints.collect();
        constraints.sort_by_key(|&id| structure.pieces[id].span);
        let groups = constraints.chunk_by(|&a, &b| structure.pieces[a].span == structure.pieces[b].span);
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
        let piece = self.bridge.structure.pieces[constraint];
        let text = self.excerpt(piece.span);
        let strength = piece.priority.map(strength_name).filter(|name| !text.starts_with(name.as_str()));
        format!("`{text}` ({}{})", strength.map_or(String::new(), |name| name + ", "), self.line_of(piece.span))
    }

    fn why_kept(&self, variable: VariableId) -> String {
        let (solver, home) = (self.bridge.solver(), self.bridge.places.homes[variable]);
        if let Some(stay) = solver.keeping(variable).1 {
            return format!("kept by {}", self.cite(stay));
        }
        // Where a module has not noted its assignments, an instance in the graph must read the same.
        let (container, sites) = (home.place.container, &self.bridge.sites);
        let may_be_in_module = container.kind() == ContainerKind::Instance && !container.class().constraints.is_empty();
        let site = home.assigned_at.or(sites.of(home.place)).filter(|_| sites.are_kept || !may_be_in_module);
        let has_a_rate = self.bridge.time.rates.get(&home.place).is_some_and(|&it| self.is_in_force(it));
        let why = match (solver.rank(variable), site.filter(|site| site.start < site.end)) {
            _ if home.place.index == Place::SHAPE || self.bridge.time.is_clock(home.place) => {
                "which no solve changes".into()
            }
            (Some(Rank::Assigned(_)), Some(site)) => {
                format!("assigned by `{}` ({})", self.excerpt(site), self.line_of(site))
            }
            (Some(Rank::Assigned(_)), None) => "assigned".into(),
            (Some(Rank::Derived | Rank::Defined), _) => "left as it was (derived)".into(),
            _ => "left as it was (given)".to_owned(),
        };
        if has_a_rate { why + ", and moved by `advance`" } else { why }
    }

    /// The preferences on the subject that are not met, each with the weakest thing in its way.
    fn write_losers<'a>(
        &mut self,
        text: &mut String,
        subject: VariableId,
        trace: impl Iterator<Item = (VariableId, &'a Grounds)>,
        paths: &Paths,
    ) {
        let mut obstacles: Vec<(Strength, String)> = Vec::new();
        for (variable, grounds) in trace {
            let solver = self.bridge.solver();
            let strength = |id| solver.constraint(id).map(|it| it.strength);
            obstacles.extend(grounds.constraints.iter().filter_map(|&id| Some((strength(id)?, self.cite(id)))));
            if grounds.constraints.is_empty() {
                let name = self.place_name(self.bridge.places.homes[variable].place, paths);
                let (strength, stay) = solver.keeping(variable);
                obstacles.push((strength, stay.map_or(format!("the assignment to {name}"), |stay| self.cite(stay))));
            }
        }
        let solver = self.bridge.solver();
        let preference = |id| solver.constraint(id).filter(|it| !it.strength.is_required()).map(|it| (it.strength, id));
        let mut preferences: Vec<_> = solver.constraints_on(subject).filter_map(preference).collect();
        preferences.sort_by_key(|&(strength, _)| std::cmp::Reverse(strength));
        let mut listed = 0;
        for (strength, id) in preferences {
            let error = self.solving(|solver, host| solver.error(id, host));
            if error != 0.0 && !self.is_objective(id) && listed < MOST_LISTED {
                let winner = obstacles.iter().filter(|(other, _)| *other > strength).min_by_key(|(other, _)| *other);
                let winner = winner.map_or("stronger constraints on its other places", |(_, name)| name);
                let _ = writeln!(text, "{} is off by {}, beaten by {winner}", self.cite(id), format_number(error));
                listed += 1;
                // Even unmet, an equation holds its places as near as it can.
                let is_equation = self.bridge.solver().constraint(id).is_some_and(|it| compares_with(it, Binary::Eq));
                obstacles.extend(is_equation.then(|| (strength, self.cite(id))));
            }
        }
    }
}

pub(in crate::bridge) fn strength_name(priority: f64) -> String {
    match priority {
        300.0 => "strong".into(),
        200.0 => "medium".into(),
        100.0 => "weak".into(),
        _ => format!("priority({})", format_number(priority)),
    }
}
