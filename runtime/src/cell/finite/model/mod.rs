//! A cell's rows as variables and propagators, built afresh for each question with the inputs as constants.
//!
//! Arithmetic on whole numbers propagates exactly. Anything that rounds, or may be undefined, only narrows the search,
//! and its row is evaluated once its slots are fixed.

mod builder;
mod cliques;
mod comparisons;
mod cost;
mod domains;
mod fractions;
mod globals;
mod logic;
mod outline;
mod reals;
mod sum;
mod switches;
mod tables;
mod translate;
mod uses;

pub use comparisons::Literal;
pub use cost::Measure;
pub use domains::Domain;
pub use outline::{Comparison, Outline};
pub use sum::Relation;

use builder::Builder;
use translate::Translation;
use uses::Use;

use super::Problem;
use super::engine::{Engine, Halt, Host, Outcome, Store, Var};
use super::evaluate::Evaluator;
use super::memory::TimeLimit;
use super::propagators::Operation;
use super::rewrite::{localized, slots_in};
use crate::cell::{Entry, Goal, Slot};
use crate::expr::{Binary, Expr, Node, Unary};

/// Stands for a slot that has no variable yet.
const UNPLACED: Var = Var::MAX;

const MOST_SLOTS_TO_TRY_BY_VALUE: usize = 4;

/// Something to meet as nearly as possible.
#[derive(Clone, Copy)]
pub enum Wish<'a> {
    Goal(&'a Goal, Option<&'a TimeLimit>),
    Stay(u32),
}

/// What a model is to hold.
#[derive(Clone, Copy)]
pub struct Demands<'a> {
    /// The rows that must hold, and the slots that must keep their values.
    pub facts: &'a [Entry],
    /// Strongest first. They add no propagators, but they decide the real unknowns.
    pub wishes: &'a [Wish<'a>],
    /// Leaves the real unknowns open, so that a check on one cannot fail for the value that it happens to have.
    pub lenient: bool,
}

#[derive(Default)]
pub struct Model {
    builder: Builder,
    /// For each slot, its variable and, if it is finite and may move, its domain.
    pub slots: Vec<Var>,
    pub domains: Vec<Option<Domain>>,
    /// For each slot, whether a numeric cell has a say in it.
    pub is_free: Vec<bool>,
    /// For each slot, whether the finite ones leave it only one value.
    pub is_decided: Vec<bool>,
}

impl Model {
    /// Fails if propagation alone shows that the facts cannot hold.
    pub fn new(problem: &Problem, demands: Demands, host: &mut Host) -> Outcome<Self> {
        let count = problem.slots.len();
        host.spend(20 * count)?;
        let mut model = Self {
            slots: vec![UNPLACED; count],
            domains: vec![None; count],
            is_free: vec![false; count],
            is_decided: vec![true; count],
            ..Self::default()
        };
        let mut rows = model.place_constants_and_finite(problem, demands.facts)?;
        model.place_defined(&mut rows, host)?;
        model.place_free(problem, &rows, demands);
        rows.iter().try_for_each(|row| model.require(row.1, host))?;
        model.post_cliques(host)?;
        host.hold(model.builder.engine.bytes())?;
        model.builder.engine.propagate(host)?;
        Ok(model)
    }

    pub fn engine(&mut self) -> &mut Engine {
        &mut self.builder.engine
    }

    /// The engine, with what its propagators amount to.
    pub fn parts(&mut self) -> (&mut Engine, &Outline) {
        (&mut self.builder.engine, &self.builder.outline)
    }

    pub fn store(&self) -> &Store {
        self.builder.store()
    }

    /// Whether a variable has one value left, or several that only rounding sets apart.
    pub fn is_settled(&self, var: Var) -> bool {
        let (store, form) = (self.store(), self.builder.forms.get(&var));
        store.is_fixed(var) || form.is_some_and(|form| form.terms.iter().all(|term| store.is_fixed(term.1)))
    }

    /// The value of each slot, or NaN where it is open.
    pub fn values(&self) -> Vec<f64> {
        let store = self.store();
        self.slots.iter().map(|&var| if store.is_fixed(var) { store.low(var) + 0.0 } else { f64::NAN }).collect()
    }

    /// Returns the rows that state no domain.
    fn place_constants_and_finite<'a>(
        &mut self,
        problem: &Problem<'a>,
        facts: &[Entry],
    ) -> Outcome<Vec<(u32, &'a Expr)>> {
        let mut is_constant: Vec<bool> = problem.slots.iter().map(|&slot| slot == Slot::Input).collect();
        let mut others = Vec::new();
        for &fact in facts {
            let (number, row) = match fact {
                Entry::Row(number) => (number, problem.row(number)),
                Entry::Stay(slot) => {
                    is_constant[slot as usize] = true;
                    continue;
                }
            };
            if let Some((slot, domain)) = Domain::stated_by(row, problem.slots) {
                let earlier = &mut self.domains[slot as usize];
                *earlier = Some(earlier.as_ref().map(|earlier| earlier.meet(&domain)).unwrap_or(domain));
            } else if let Goal::Holds(expr) = &row.goal {
                others.push((number, expr));
            }
        }
        for (slot, &value) in problem.values.iter().enumerate() {
            self.slots[slot] = match &self.domains[slot] {
                Some(domain) if domain.is_empty() || is_constant[slot] && !domain.contains(value) => {
                    return Err(Halt::Fail);
                }
                _ if is_constant[slot] => {
                    self.domains[slot] = None;
                    self.builder.constant(if value.is_nan() { 0.0 } else { value })
                }
                Some(Domain::Range(range)) => self.builder.variable(*range, sum::Content::WHOLE),
                Some(Domain::Listed(values)) => self.builder.listed(values.to_vec()),
                None => UNPLACED,
            };
        }
        Ok(others)
    }

    /// Makes a boolean expression hold from now on. No level may be open.
    pub fn require(&mut self, expr: &Expr, host: &mut Host) -> Outcome {
        host.hold(self.builder.engine.bytes())?;
        let slots = slots_in([expr]);
        if self.require_by_table(expr, &slots, host)? || self.require_either_order(expr, host)? {
            return Ok(());
        }
        if !self.is_best_tried_by_value(expr, &slots) {
            self.builder.exact = true;
            let part = (expr, &[expr.root()][..]);
            Translation::new(&mut self.builder, host, &self.slots, part, Use::REQUIRED)?;
            if self.builder.exact {
                return Ok(());
            }
        }
        let one = self.builder.constant(1.0);
        self.evaluate_when_fixed(Operation::Truth(localized(expr, &slots)), &slots, one);
        Ok(())
    }

    /// Tasks that are kept apart by an `or` of two comparisons need only one variable for their order.
    fn require_either_order(&mut self, expr: &Expr, host: &mut Host) -> Outcome<bool> {
        let sides =
            |id| if let Node::Binary(Binary::Le | Binary::Lt, a, b) = *expr.node(id) { Some([a, b]) } else { None };
        let is_sum =
            |node: &&Node| matches!(node, Node::Const(_) | Node::Slot(_) | Node::Binary(Binary::Add | Binary::Sub, ..));
        let Node::Binary(Binary::Or, a, b) = *expr.node(expr.root()) else { return Ok(false) };
        let Some(roots) =
            sides(a).zip(sides(b)).filter(|_| expr.nodes().iter().filter(is_sum).count() + 3 == expr.nodes().len())
        else {
            return Ok(false);
        };
        let part = (expr, &[roots.0, roots.1].concat()[..]);
        Ok(Translation::new(&mut self.builder, host, &self.slots, part, Use::OPTIONAL)?.require_either_order(a, b))
    }

    /// Ranges pass badly through `%` and rounding, so on small domains such a row becomes the table of its answers.
    fn require_by_table(&mut self, expr: &Expr, slots: &[u32], host: &mut Host) -> Outcome<bool> {
        let jumps = |node: &Node| {
            matches!(node, Node::Binary(Binary::Mod, ..) | Node::Unary(Unary::Floor | Unary::Ceil | Unary::Round, _))
        };
        let vars: Vec<Var> = slots.iter().map(|&slot| self.slots[slot as usize]).collect();
        let count: f64 = vars.iter().map(|&var| self.store().size(var)).product();
        if !expr.nodes().iter().any(jumps) || is_inequation(expr) || !self.builder.reserve_table(count) {
            return Ok(false);
        }
        let (local, mut evaluator) = (localized(expr, slots), Evaluator::default());
        let holds =
            |values: &[f64], host: &mut Host| Ok(if evaluator.holds(&local, values, host)? { 1.0 } else { f64::NAN });
        self.builder.tabulate(&vars, true, host, holds).map(|_| true)
    }

    /// Ranges say next to nothing about a `!=` between formulas, so on a few small domains it goes value by value.
    fn is_best_tried_by_value(&self, expr: &Expr, slots: &[u32]) -> bool {
        let is_linear = |node: &Node| {
            matches!(node, Node::Const(_) | Node::Slot(_) | Node::Binary(Binary::Add | Binary::Sub | Binary::Ne, ..))
        };
        is_inequation(expr)
            && slots.len() <= MOST_SLOTS_TO_TRY_BY_VALUE
            && !expr.nodes().iter().all(is_linear)
            && slots.iter().all(|&slot| self.store().allows_gaps(self.slots[slot as usize]))
    }

    fn evaluate_when_fixed(&mut self, operation: Operation, slots: &[u32], result: Var) {
        let operands = slots.iter().map(|&slot| self.slots[slot as usize]).collect();
        self.builder.post_function(operation, operands, result, true);
    }
}

fn is_inequation(expr: &Expr) -> bool {
    matches!(expr.node(expr.root()), Node::Binary(Binary::Ne, ..))
}
