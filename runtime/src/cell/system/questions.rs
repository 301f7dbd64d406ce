//! Questions about a system: how far a value can go, what it rests on, and the code that computes it.

use std::collections::BTreeSet;

use super::{Parts, Purpose, System};
use crate::cell::algebra::{NONE, Plan, Term, Terms};
use crate::cell::function::Work;
use crate::cell::simplex::{Failure, Relation, Wish};
use crate::cell::{Context, Entry, Query, Refusal};

impl System {
    pub fn bounds(
        &mut self,
        parts: Parts,
        slot: u32,
        query: Query,
        context: &mut dyn Context,
    ) -> Result<[Option<f64>; 2], Refusal> {
        self.load(parts, &query, context)?;
        self.ordered = false;
        let variable = self.variable_of[slot as usize];
        let mut bounds = [None; 2];
        for (bound, factor) in bounds.iter_mut().zip([1.0, -1.0]) {
            let line = self.simplex.add_line(Terms::from_slice(&[Term { index: variable, factor }]));
            self.note(line, Entry::Stay(slot));
            self.wishes = vec![Wish { line, relation: Relation::Free }];
            self.simplex.set_wishes(&self.wishes);
            let outcome = self.run(parts, Purpose::Limit, context).map(|()| self.answer()[variable as usize]);
            self.simplex.remove_line(line);
            match outcome {
                Ok(value) => *bound = Some(value),
                Err(Failure::Unbounded(_)) => {}
                Err(failure) => return Err(self.refusal(failure, parts, &query, context)),
            }
        }
        Ok(bounds)
    }

    /// The rows and stays that decided a slot in the last solve.
    pub fn rests_on(&mut self, slot: u32) -> Vec<Entry> {
        let variable = self.variable_of.get(slot as usize).copied().unwrap_or(NONE);
        if variable as usize >= self.answer().len() {
            return Vec::new();
        }
        if self.curved_lines > 0 {
            return self.owners(&self.tight_around(variable));
        }
        let lines = self.simplex.support(variable);
        self.owners(&lines)
    }

    /// The lines that hold with nothing to spare, as far as they are linked to a variable by others that have moved.
    fn tight_around(&self, variable: u32) -> Vec<u32> {
        let mut work = Work::default();
        let mut tight_on: Vec<Vec<u32>> = vec![Vec::new(); self.point.len()];
        let demanded = (0..self.notes.len() as u32).filter(|&line| self.simplex.demand_of(line) != Relation::Free);
        for line in demanded.chain(self.wishes.iter().map(|wish| wish.line)) {
            let measure = self.measure(line, &self.point, &mut work);
            let is_objective = self.wishes.iter().any(|it| it.relation == Relation::Free && it.line == line);
            if measure.value.abs() <= 1e-9 * measure.size || is_objective {
                self.variables_of(line).into_iter().for_each(|variable| tight_on[variable as usize].push(line));
            }
        }
        let (mut lines, mut waiting) = (BTreeSet::new(), vec![variable]);
        while let Some(variable) = waiting.pop() {
            let (tight, anchor) =
                (std::mem::take(&mut tight_on[variable as usize]), self.simplex.anchors[variable as usize]);
            if tight.contains(&anchor) {
                lines.insert(anchor);
            } else {
                waiting.extend(
                    tight.into_iter().filter(|&line| lines.insert(line)).flat_map(|line| self.variables_of(line)),
                );
            }
        }
        lines.into_iter().collect()
    }

    fn variables_of(&self, line: u32) -> Vec<u32> {
        match &self.notes[line as usize].curved {
            Some(function) => function.variables.to_vec(),
            None => self.simplex.matrix.lines[line as usize].iter().map(|term| term.index).collect(),
        }
    }

    /// The last basis as straight-line code and its guards, with the inputs of that solve folded in.
    pub fn listing(&self, name: &dyn Fn(u32) -> String) -> Vec<String> {
        let variable = |variable: u32| match self.notes[self.simplex.anchors[variable as usize] as usize].owner {
            Entry::Stay(slot) => name(slot),
            Entry::Row(_) => format!("helper{variable}"),
        };
        if self.curved_lines > 0 {
            let names: Vec<String> = self.unknowns.iter().map(|unknown| name(unknown[0])).collect();
            return vec![format!("{} = newton()", names.join(", "))];
        }
        let matrix = &self.simplex.matrix;
        let right = |line: u32, weight: f64| match self.notes[line as usize].owner {
            Entry::Stay(slot) => Some(Plan::sum_text(None, [(weight, format!("old {}", name(slot)))].into_iter())),
            Entry::Row(_) => {
                Some(weight * matrix.right[line as usize]).filter(|it| *it != 0.0).map(|it| it.to_string())
            }
        };
        let mut listing = self.simplex.plan.listing(&variable, &right);
        for (line, relation) in self.simplex.guards() {
            let terms = matrix.lines[line as usize].iter().map(|term| (term.factor, variable(term.index)));
            let sign = match relation {
                Relation::AtMost => "<=",
                Relation::AtLeast => ">=",
                Relation::Equal | Relation::Free => "==",
            };
            let right = right(line, 1.0).unwrap_or_else(|| "0".into());
            listing.push(format!("guard {} {sign} {right}", Plan::sum_text(None, terms)));
        }
        listing
    }
}
