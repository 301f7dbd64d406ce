//! Recognises a statement that only asks for places to take known numbers, as that of a slider or a drag does.

use holdfast_compiler::bytecode::tree::{Clause, ClauseKind, CompareOp, ExprKind, Strength};
use smallvec::SmallVec;

use super::Stating;
use super::expand::Expander;
use super::walk::clause_of;
use crate::constraints::places::Interest;
use crate::constraints::symbols::{Access, Env, Kind};
use crate::error::Fallible;
use crate::memory::{Place, Value};

pub type Targets = SmallVec<[(Place, f64); 2]>;

impl Stating<'_> {
    /// Each place with its number, if every line of the statement is `place == number` at `medium` or above. It states
    /// nothing. An error in the statement gives `None`, unless it is one that ends the script.
    pub fn targets_of(&mut self, constraint: Value) -> Fallible<Option<Targets>> {
        let Some([clause]) = constraint.as_closure().map(|closure| clause_of(closure.code)) else { return Ok(None) };
        let lines = if let ClauseKind::Block(lines) = &clause.kind { lines } else { std::slice::from_ref(clause) };
        let beats_an_assignment =
            |line: &Clause| matches!(line.strength, None | Some(Strength::Strong | Strength::Medium));
        if !beats_an_assignment(clause) || !lines.iter().all(beats_an_assignment) {
            return Ok(None);
        }
        let (env, logged, outer) = (Env::new(constraint.into()), self.machine.reads.len(), self.machine.begin_pure());
        let targets: Result<Option<Targets>, _> = lines.iter().map(|line| self.target_of(line, &env)).collect();
        self.machine.set_pure_since(outer);
        // A path that a solve may change makes the statement live.
        let is_settled = self.machine.reads.drain(logged..).all(|read| self.places.variable(read).is_none());
        match targets {
            Err(error) if error.kind.is_stop() => Err(error),
            targets => Ok(targets.ok().flatten().filter(|_| is_settled)),
        }
    }

    fn target_of(&mut self, line: &'static Clause, env: &Env) -> Fallible<Option<(Place, f64)>> {
        let ClauseKind::Relation(relation) = &line.kind else { return Ok(None) };
        let ExprKind::Compare(left, links) = &relation.kind else { return Ok(None) };
        let [(CompareOp::Eq, right)] = &links[..] else { return Ok(None) };
        let mut expander = Expander::new(self.machine, self.places, self.solver, &mut self.structure.survey);
        let Some(place) = expander.expand(left, env)?.movable_place() else { return Ok(None) };
        let right = expander.expand(right, env)?;
        let value = match right.kind {
            Kind::Value(value) => value,
            Kind::Place(source) if right.access != Access::Movable && source.exists() => {
                let is_fixed = matches!(self.places.interest_in(source), Interest::None);
                if is_fixed { source.get() } else { Value::NIL }
            }
            _ => Value::NIL,
        };
        Ok(value.as_number().filter(|_| place.exists()).map(|number| (place, number)))
    }
}
