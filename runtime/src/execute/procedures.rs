//! Has the host run the lines of a procedure, and learns what they read.

use smallvec::SmallVec;

use super::{Executor, Fault, agree};
use crate::constraint::Relation;
use crate::failure::Failure;
use crate::graph::{ConstraintId, VariableId};
use crate::host::Run;

/// What one run of a line came to.
struct LineRun {
    /// Each output with its value. `None` if the line failed.
    results: Option<SmallVec<[(VariableId, f64); 2]>>,
    reads: Vec<VariableId>,
}

impl Executor<'_> {
    /// Tests a procedure that has no line free to run. It fails only if all its lines do.
    pub(super) fn any_line_changes_nothing(&mut self, id: ConstraintId, lines: usize) -> Result<bool, Fault> {
        let mut has_worked = false;
        for line in 0..lines {
            let LineRun { results, reads } = self.run_line(id, line);
            self.learn_reads(id, reads)?;
            let Some(results) = results else { continue };
            if results.iter().all(|&(output, value)| agree(self.host.get(output), value, self.host)) {
                return Ok(true);
            }
            has_worked = true;
        }
        if has_worked { Ok(false) } else { Err(Failure::Raised(id).into()) }
    }

    /// Runs the selected line, unless there are several and the first would change nothing.
    pub fn run_procedure(&mut self, id: ConstraintId) -> Result<(), Fault> {
        let stated = &self.graph.constraints[id];
        let (line, has_choice) = (usize::from(stated.line.unwrap_or(0)), stated.lines().len() > 1);
        if has_choice {
            self.put_outputs_back(id);
        }
        let mut run = self.run_line(id, 0);
        if has_choice && self.changes_nothing(&run) {
            return self.learn_reads(id, run.reads);
        }
        if line != 0 {
            run = self.run_line(id, line);
        }
        self.learn_reads(id, run.reads)?;
        for (output, value) in run.results.ok_or(Failure::Raised(id))? {
            if value.is_infinite() {
                return Err(Failure::not_finite(vec![id]).into());
            } else if !self.graph.is_pinned(output) {
                self.graph.write(output, value, self.host);
            } else if !agree(self.host.get(output), value, self.host) {
                return Err(Fault::Violated(id));
            }
        }
        Ok(())
    }

    /// Undoes what an earlier attempt of this statement wrote, which would otherwise be taken for a value to keep.
    fn put_outputs_back(&mut self, id: ConstraintId) {
        for output in self.graph.output_list(id) {
            self.graph.write(output, self.graph.anchor(output, self.host), self.host);
        }
    }

    /// Numbers must be the very same, so that no edit is too small to be passed on.
    fn changes_nothing(&mut self, run: &LineRun) -> bool {
        let mut is_kept = |&(output, value): &(VariableId, f64)| match self.host.get(output) {
            old if old.is_nan() && value.is_nan() => self.host.same(old, value),
            old => old == value,
        };
        run.results.as_ref().is_some_and(|results| results.iter().all(&mut is_kept))
    }

    fn run_line(&mut self, id: ConstraintId, line: usize) -> LineRun {
        let Relation::Procedure { id: procedure, .. } = self.graph.constraints[id].constraint.relation else {
            return LineRun { results: None, reads: Vec::new() };
        };
        let mut run = Run { outputs: Vec::new(), reads: Vec::new(), graph: self.graph };
        let outcome = self.host.run(procedure, line, &mut run);
        let Run { outputs, reads, .. } = run;
        let stated = &self.graph.constraints[id];
        let variables = stated.lines()[line].iter().map(|&slot| stated.operands()[slot as usize].variable);
        LineRun { results: outcome.ok().map(|()| variables.zip(outputs).collect()), reads }
    }

    fn learn_reads(&mut self, id: ConstraintId, mut reads: Vec<VariableId>) -> Result<(), Fault> {
        let (seen, stated) = (self.graph.new_mark(), &self.graph.constraints[id]);
        let (own, known) = stated.operands().split_at(stated.own_operands as usize);
        own.iter().for_each(|operand| self.graph.variables[operand.variable].mark = seen);
        reads.retain(|&variable| std::mem::replace(&mut self.graph.variables[variable].mark, seen) != seen);
        if !known.iter().map(|operand| operand.variable).eq(reads.iter().copied()) {
            self.graph.set_reads(id, &reads);
            let is_settled = reads.iter().all(|&variable| (self.is_settled)(self.graph, variable));
            if !is_settled || !self.graph.pending.untangled.is_empty() {
                return Err(Fault::Reread(id));
            }
        }
        Ok(())
    }
}
