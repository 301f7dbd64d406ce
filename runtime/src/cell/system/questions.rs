//! Questions about a system: how far a value can go, what it rests on, and the code that computes it.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::{Parts, Purpose, System, ticking};
use crate::cell::algebra::{NONE, Plan, Term, Terms};
use crate::cell::function::{Measure, Work};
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
            let outcome = outcome.and_then(|value| self.look_beyond(parts, slot, factor, value, context));
            let outcome = match outcome {
                Err(Failure::Unbounded(_)) if self.curved_lines > 0 => self.linear_limit(variable, context),
                outcome => outcome,
            };
            self.simplex.remove_line(line);
            match outcome {
                Ok(value) => *bound = Some(value),
                Err(Failure::Unbounded(_)) => {}
                Err(failure) => return Err(self.refusal(failure, parts, &query, context)),
            }
        }
        Ok(bounds)
    }

    /// How far the linear lines alone let a variable go. A descent that ends at a hole or a pole takes that for no bound.
    fn linear_limit(&mut self, variable: u32, context: &mut dyn Context) -> Result<f64, Failure> {
        self.drop_assumptions();
        self.simplex.set_wishes(&self.wishes);
        ticking(context, |tick| self.simplex.solve(tick)).map(|()| self.simplex.plan.point[variable as usize])
    }

    /// A descent along a curve may stall where the curve goes flat, far from any bound. So it is tried again from well
    /// beyond where it stopped, and a value that can be passed time after time is taken to be no bound.
    fn look_beyond(
        &mut self,
        parts: Parts,
        slot: u32,
        factor: f64,
        mut value: f64,
        context: &mut dyn Context,
    ) -> Result<f64, Failure> {
        const MOST_PASSES: usize = 3;
        if self.curved_lines == 0 {
            return Ok(value);
        }
        let variable = self.variable_of[slot as usize];
        for _ in 0..MOST_PASSES {
            let line = self.simplex.add_line(Terms::from_slice(&[Term { index: variable, factor }]));
            self.note(line, Entry::Stay(slot));
            self.simplex.matrix.right[line as usize] = factor * value - 0.5 * value.abs().max(1.0);
            self.simplex.demand(line, Relation::AtMost);
            // Whether there is any point beyond is asked first, as a descent from there may fail for other reasons.
            let wishes = std::mem::take(&mut self.wishes);
            let beyond = self.run(parts, Purpose::Limit, context).map(|()| self.answer()[variable as usize]);
            self.wishes = wishes;
            let outcome = beyond.and_then(|beyond| match self.run(parts, Purpose::Limit, context) {
                Ok(()) => Ok(self.answer()[variable as usize]),
                Err(failure @ (Failure::Unbounded(_) | Failure::Stopped)) => Err(failure),
                Err(_) => Ok(beyond),
            });
            self.simplex.remove_line(line);
            match outcome {
                Ok(further) => value = further,
                Err(failure @ (Failure::Unbounded(_) | Failure::Stopped)) => return Err(failure),
                Err(_) => return Ok(value),
            }
        }
        Err(Failure::Unbounded(self.wishes[0].line))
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

    /// The lines that decide a variable, directly or through others.
    fn tight_around(&self, variable: u32) -> Vec<u32> {
        let deciders = self.deciders();
        let (mut lines, mut waiting) = (BTreeSet::new(), vec![variable]);
        while let Some(variable) = waiting.pop() {
            waiting.extend(
                deciders[variable as usize]
                    .filter(|&it| lines.insert(it))
                    .into_iter()
                    .flat_map(|it| self.variables_of(it)),
            );
        }
        lines.into_iter().collect()
    }

    /// Matches each variable with a line, the strongest lines first. A line that holds with nothing to spare decides
    /// one variable, and one that is being made as small as it can be decides all that are left to it.
    fn deciders(&self) -> Vec<Option<u32>> {
        let (mut work, mut deciders) = (Work::default(), vec![None; self.point.len()]);
        let demanded = (0..self.notes.len() as u32).map(|line| Wish { line, relation: self.simplex.demand_of(line) });
        for Wish { line, relation } in
            demanded.filter(|it| it.relation != Relation::Free).chain(self.wishes.iter().copied())
        {
            let Measure { value, size } = self.measure(line, &self.point, &mut work);
            let has_room =
                (relation == Relation::AtMost && value < 0.0) || (relation == Relation::AtLeast && value > 0.0);
            if relation != Relation::Free && value.abs() <= 1e-9 * size {
                self.match_one_more(line, &mut deciders);
            } else if !has_room {
                while self.match_one_more(line, &mut deciders) {}
            }
        }
        deciders
    }

    /// Gives a line one more variable, moving other lines on to others if need be.
    fn match_one_more(&self, line: u32, deciders: &mut [Option<u32>]) -> bool {
        // For each variable reached, the line that would take it and the variable that this line would give up.
        let mut reached = IndexMap::<u32, (u32, Option<u32>)>::new();
        reached.extend(self.variables_of(line).into_iter().map(|variable| (variable, (line, None))));
        let mut next = 0;
        while let Some((&variable, _)) = reached.get_index(next) {
            next += 1;
            let Some(holder) = deciders[variable as usize] else {
                for taken in std::iter::successors(Some(variable), |it| reached[it].1) {
                    deciders[taken as usize] = Some(reached[&taken].0);
                }
                return true;
            };
            self.variables_of(holder)
                .into_iter()
                .for_each(|it| _ = reached.entry(it).or_insert((holder, Some(variable))));
        }
        false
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
