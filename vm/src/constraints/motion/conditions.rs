//! What may cause an event: the condition of each `when` and live `if`, and each comparison in those and in formulas.

use holdfast_compiler::bytecode::tree::Expr;
use holdfast_runtime::motion::{Gap, Sighting};
use holdfast_runtime::{Relation, VariableId};
use rustc_hash::FxHashSet;

use crate::constraints::Machine;
use crate::constraints::stating::Job;
use crate::constraints::symbols::{Env, Evaluator, Sym, condition_holds};
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::{Place, Value};

pub(super) struct Conditions<'a> {
    handlers: &'a [(Value, bool)],
    /// The condition of each live `if`, and which way it went.
    branches: Vec<(&'static Expr, Env, bool)>,
    /// The conditions and formulas that compare numbers.
    comparing: Vec<Sym>,
}

impl<'a> Conditions<'a> {
    pub fn new(handlers: &'a [(Value, bool)]) -> Self {
        Self { handlers, branches: Vec::new(), comparing: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.handlers.is_empty() && self.branches.is_empty() && self.comparing.is_empty()
    }

    /// Takes in the structure as it is now. `moving` are the places that time changes.
    pub fn survey(&mut self, tx: &mut Transactor, moving: &[Place]) -> Fallible<()> {
        let branches = tx.structure().nodes().filter_map(|node| {
            let Job::Branch { condition, .. } = node.content.job else { return None };
            Some((condition.0, node.content.scope.env.clone(), node.content.notes.as_ref()?.branch?))
        });
        self.branches = branches.collect();
        let handlers = self.handlers.iter().filter_map(|&(subject, _)| {
            Some(Sym::forward(subject.as_closure()?.code.expression()?, &Env::new(subject.into())))
        });
        let branches = self.branches.iter().map(|(test, env, _)| Sym::forward(test, env));
        let candidates: Vec<Sym> = handlers.chain(branches).chain(formulas_reached(tx, moving)).collect();
        self.comparing.clear();
        unlogged(tx, |machine| {
            for candidate in candidates {
                let mut gaps = Vec::new();
                add_gaps(machine, &candidate, &mut gaps)?;
                self.comparing.extend((!gaps.is_empty()).then_some(candidate));
            }
            Ok(())
        })
    }

    pub fn look(&self, tx: &mut Transactor, sighting: &mut Sighting) -> Fallible<()> {
        unlogged(tx, |machine| {
            sighting.has_changed = self.has_changed(machine)?;
            self.comparing.iter().try_for_each(|sym| add_gaps(machine, sym, &mut sighting.gaps))
        })
    }

    fn has_changed(&self, machine: &mut dyn Machine) -> Fallible<bool> {
        for &(subject, held) in self.handlers {
            let value = machine.call_named(subject, &[], &[])?;
            if condition_holds(machine, subject, value)? != held {
                return Ok(true);
            }
        }
        let mut evaluator = Evaluator::new(machine);
        self.branches
            .iter()
            .try_fold(false, |found, (test, env, held)| Ok(found || evaluator.test(test, env)? != *held))
    }
}

/// Runs code purely, and forgets what it read.
fn unlogged(tx: &mut Transactor, work: impl FnOnce(&mut dyn Machine) -> Fallible<()>) -> Fallible<()> {
    let machine = tx.machine();
    let logged = machine.reads.len();
    let outcome = machine.purely(work);
    machine.reads.truncate(logged);
    outcome
}

/// An error is left for whoever needs the value to raise.
fn add_gaps(machine: &mut dyn Machine, sym: &Sym, gaps: &mut Vec<Gap>) -> Fallible<()> {
    match Evaluator::noting_gaps(machine, gaps).value_of(sym) {
        Err(error) if error.kind.is_stop() => Err(error),
        _ => Ok(()),
    }
}

/// The forward-only formulas that a change to these places could reach.
fn formulas_reached(tx: &Transactor, places: &[Place]) -> Vec<Sym> {
    let (solver, structure) = (tx.solver(), tx.structure());
    let mut waiting: Vec<VariableId> = places.iter().filter_map(|&place| tx.named(place)).collect();
    let mut reached: FxHashSet<VariableId> = waiting.iter().copied().collect();
    let (mut seen, mut formulas) = (FxHashSet::default(), Vec::new());
    while let Some(variable) = waiting.pop() {
        for id in solver.constraints_on(variable).filter(|&id| seen.insert(id)) {
            let Some(constraint) = solver.constraint(id) else { continue };
            let movable = constraint.operands.iter().filter(|operand| !operand.read_only);
            waiting.extend(movable.map(|operand| operand.variable).filter(|&it| reached.insert(it)));
            if let Relation::Procedure { .. } = constraint.relation
                && let Some(node) = structure.node(structure.piece(id).node)
                && let Job::Forward { sym, is_check: false } = &node.content.job
            {
                formulas.push(sym.clone());
            }
        }
    }
    formulas
}
