//! What may cause an event: the condition of each `when`, what live structure reads, and each comparison, jump and
//! corner in those, in formulas and in equations.

use holdfast_compiler::bytecode::tree::CompareOp;
use holdfast_runtime::Relation;
use holdfast_runtime::expr::Expr;
use holdfast_runtime::motion::{Gap, Sighting};
use rustc_hash::FxHashSet;

use super::influence::Influence;
use crate::constraints::Machine;
use crate::constraints::places::NodeId;
use crate::constraints::stating::Job;
use crate::constraints::symbols::{Edges, Env, Evaluator, Sym, condition_holds};
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::{Place, Value, View};

#[derive(Default)]
pub(super) struct Conditions<'a> {
    handlers: &'a [(Value, bool)],
    /// What the structure has read that changes only in jumps, such as a condition or an index, with its value.
    choices: Vec<(Sym, Value)>,
    /// Whether the structure has also read something that may change all the time, such as a list that code computes.
    is_structure_fluid: bool,
    /// The conditions, readings and formulas that have gaps.
    formulas: Vec<Sym>,
    /// The solver's expressions that have, each with the places of its slots.
    equations: Vec<(Expr, Vec<Place>)>,
    /// Whether any gap lies in what a trial works out, and not only in a condition.
    has_pieces: bool,
}

impl<'a> Conditions<'a> {
    pub fn new(handlers: &'a [(Value, bool)]) -> Self {
        Self { handlers, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.handlers.is_empty() && self.choices.is_empty() && self.formulas.is_empty() && self.equations.is_empty()
    }

    pub fn is_structure_fluid(&self) -> bool {
        self.is_structure_fluid
    }

    /// Takes in the structure as it is now. `driven` are the states, their rates and the clock.
    pub fn survey(&mut self, tx: &mut Transactor, driven: &[Place]) -> Fallible<()> {
        *self = Self::new(self.handlers);
        let influence = Influence::of(tx, driven);
        let mut candidates: Vec<Sym> = self.handlers.iter().filter_map(|&(subject, _)| sym_of(subject)).collect();
        candidates.extend(self.survey_structure(tx, &influence.places)?);
        let conditions = candidates.len();
        for &id in &influence.constraints {
            let Some(constraint) = tx.solver().constraint(id) else { continue };
            let job = tx.structure().node(tx.structure().piece(id).node).map(|node| &node.content.job);
            match (&constraint.relation, job) {
                (Relation::Procedure { .. }, Some(Job::Forward { sym, .. })) => candidates.push(sym.clone()),
                (Relation::Holds(expr), _) if Edges::are_in(expr) => {
                    let places = constraint.operands.iter().map(|operand| tx.places().place(operand.variable));
                    self.equations.push((expr.clone(), places.collect()));
                }
                _ => {}
            }
        }
        self.has_pieces = self.is_structure_fluid || !self.equations.is_empty();
        tx.machine().unlogged(|machine| {
            for (index, candidate) in candidates.into_iter().enumerate() {
                let mut gaps = Vec::new();
                add_gaps(machine, &candidate, &mut gaps, &[])?;
                self.has_pieces |= index >= conditions && !gaps.is_empty();
                self.formulas.extend((!gaps.is_empty()).then_some(candidate));
            }
            Ok(())
        })
    }

    /// Gives what the structure has read that time may change.
    fn survey_structure(&mut self, tx: &mut Transactor, moving: &FxHashSet<Place>) -> Fallible<Vec<Sym>> {
        let branches = tx.structure().nodes().filter_map(|node| {
            let Job::Branch { condition, .. } = node.content.job else { return None };
            Some((
                Sym::forward(condition.0, &node.content.scope.env),
                Value::bool(node.content.notes.as_ref()?.branch?),
            ))
        });
        self.choices = branches.collect();
        let mut found: Vec<Sym> = self.choices.iter().map(|(test, _)| test.clone()).collect();

        let is_no_branch =
            |&id: &NodeId| tx.structure().node(id).is_some_and(|it| !matches!(it.content.job, Job::Branch { .. }));
        let readers = moving.iter().flat_map(|&place| tx.places().nodes_that_read(place));
        let mut readers: Vec<NodeId> = readers.filter(is_no_branch).collect();
        if readers.is_empty() {
            return Ok(found);
        }
        readers.sort_unstable();
        let readings = tx.try_out(|tx| tx.stating().readings_of(&readers))?;
        tx.machine().unlogged(|machine| {
            for reading in readings {
                let logged = machine.reads.len();
                let value = add_gaps(machine, &reading, &mut Vec::new(), &[])?;
                let Some(value) = value.filter(|_| machine.reads[logged..].iter().any(|it| moving.contains(it))) else {
                    continue;
                };
                if is_discrete(value) {
                    self.choices.push((reading.clone(), value));
                } else {
                    self.is_structure_fluid = true;
                }
                found.push(reading);
            }
            Ok(found)
        })
    }

    pub fn look(&self, tx: &mut Transactor, sighting: &mut Sighting) -> Fallible<()> {
        sighting.has_pieces = self.has_pieces;
        let mut values = Vec::new();
        for (expr, places) in &self.equations {
            expr.evaluate(&mut values, |slot| places[slot as usize].value().raw());
            Edges::new(&mut sighting.gaps, &[]).expression(expr, &values);
        }
        tx.machine().unlogged(|machine| {
            sighting.has_changed = self.has_changed(machine)?;
            self.formulas.iter().try_for_each(|sym| add_gaps(machine, sym, &mut sighting.gaps, &[]).map(drop))
        })
    }

    fn has_changed(&self, machine: &mut dyn Machine) -> Fallible<bool> {
        for &(subject, held) in self.handlers {
            let value = machine.call_named(subject, &[], &[])?;
            if condition_holds(machine, subject, value)? != held {
                return Ok(true);
            }
        }
        for (sym, held) in &self.choices {
            let value = Evaluator::new(machine).value_of(sym)?;
            if machine.compare(CompareOp::Ne, *held, value)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The conditions that turn true, if only for an instant, now that the sides of these equalities have met.
    pub fn met_by(&self, tx: &mut Transactor, meetings: &[(usize, f64)]) -> Fallible<Vec<Value>> {
        tx.machine().unlogged(|machine| {
            let mut met = Vec::new();
            for &(subject, held) in self.handlers {
                if let Some(sym) = sym_of(subject).filter(|_| !held)
                    && add_gaps(machine, &sym, &mut Vec::new(), meetings)? == Some(Value::TRUE)
                {
                    met.push(subject);
                }
            }
            Ok(met)
        })
    }
}

fn sym_of(subject: Value) -> Option<Sym> {
    Some(Sym::forward(subject.as_closure()?.code.expression()?, &Env::new(subject.into())))
}

/// Code may make a list or an object afresh on each run, so one that is not the same need be no news.
fn is_discrete(value: Value) -> bool {
    match value.as_number() {
        Some(number) => number.fract() == 0.0,
        None => !value.is_object() || matches!(value.view(), View::String(_) | View::Range(_)),
    }
}

/// Gives the value too. An error is left for whoever needs that to raise.
fn add_gaps(
    machine: &mut dyn Machine,
    sym: &Sym,
    gaps: &mut Vec<Gap>,
    meetings: &[(usize, f64)],
) -> Fallible<Option<Value>> {
    match Evaluator::noting(machine, Edges::new(gaps, meetings)).value_of(sym) {
        Err(error) if error.kind.is_stop() => Err(error),
        value => Ok(value.ok()),
    }
}
