//! Finds which equations tie states together, and how often each must be differentiated to give the unknown forces.
//!
//! A *quantity* is a variable together with its rates of change. Each equation is matched with a quantity that it can
//! decide. Where that takes an equation which names no rate of the quantity, it is differentiated until it does
//! (Pantelides).

use rustc_hash::{FxHashMap, FxHashSet};

use super::Changing;
use crate::cell::algebra::NONE;
use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::{Host, Rank, Solver};

#[derive(Default)]
pub(super) struct Quantity {
    /// Its value and then each rate that is stated. A constraint need not name them all.
    pub variables: Vec<Option<VariableId>>,
    /// The position among the states of each but the last.
    pub states: Vec<usize>,
    /// Whether it changes with time.
    pub moves: bool,
    /// The equation that decides it, or [`NONE`], and which of its derivatives that decides.
    pub equation: u32,
    pub order: usize,
}

/// What an operand is: a quantity's derivative of some order.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub quantity: u32,
    pub order: usize,
    /// Whether the equation may be solved for it.
    pub is_movable: bool,
}

pub(super) struct Equation {
    pub id: ConstraintId,
    /// For a procedure, which has an equation for each output: its line, and which output.
    pub output: Option<(usize, usize)>,
    pub mentions: Vec<Mention>,
    /// The quantity that it decides, or [`NONE`] if others decide them all.
    pub quantity: u32,
    /// How often it is differentiated.
    pub order: usize,
    pub moves: bool,
}

#[derive(Default)]
pub(super) struct Structure {
    pub quantities: Vec<Quantity>,
    pub equations: Vec<Equation>,
    pub clock: Option<u32>,
    quantity_of: FxHashMap<VariableId, (u32, usize)>,
    /// The variables that a preference, an objective or a search has a say in, and those that an inequality has.
    wished: FxHashSet<VariableId>,
    bounded: FxHashSet<VariableId>,
}

impl Structure {
    /// `None` if each equation decides a rate or a derived variable as it stands.
    pub fn find(solver: &Solver, host: &dyn Host, states: &[Changing], clock: Option<VariableId>) -> Option<Self> {
        let mut structure = Self::default();
        structure.add_states(states);
        structure.clock = clock.map(|clock| structure.add_quantity(vec![Some(clock)], Vec::new()));
        structure.quantities.iter_mut().for_each(|quantity| quantity.moves = true);
        structure.add_equations(&solver.graph, host);
        structure.choose_unknowns(solver)?;
        structure.spread_motion();
        structure.differentiate();
        Some(structure)
    }

    fn add_quantity(&mut self, variables: Vec<Option<VariableId>>, states: Vec<usize>) -> u32 {
        let quantity = self.quantities.len() as u32;
        let named = variables.iter().enumerate().filter_map(|(order, it)| Some(((*it)?, (quantity, order))));
        self.quantity_of.extend(named);
        self.quantities.push(Quantity { order: states.len(), variables, states, moves: false, equation: NONE });
        quantity
    }

    fn add_states(&mut self, states: &[Changing]) {
        let rates: FxHashSet<usize> = states.iter().filter_map(|state| state.rate_as_state).collect();
        for first in (0..states.len()).filter(|state| !rates.contains(state)) {
            let chain: Vec<usize> = std::iter::successors(Some(first), |&it| states[it].rate_as_state).collect();
            let variables = std::iter::once(states[first].value).chain(chain.iter().map(|&it| states[it].rate));
            self.add_quantity(variables.collect(), chain);
        }
    }

    /// Takes in all that is connected to the states.
    fn add_equations(&mut self, graph: &Graph, host: &dyn Host) {
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some(quantity) = self.quantities.get(next) {
            let uses = quantity.variables.iter().flatten().flat_map(|&variable| graph.variables[variable].uses.iter());
            let found: Vec<ConstraintId> = uses.map(|used| used.constraint).filter(|&id| seen.insert(id)).collect();
            found.into_iter().for_each(|id| self.add_constraint(graph, host, id));
            next += 1;
        }
    }

    fn add_constraint(&mut self, graph: &Graph, host: &dyn Host, id: ConstraintId) {
        let (stated, is_number) = (&graph.constraints[id], |variable: VariableId| !host.get(variable).is_nan());
        let outputs: Vec<_> = match stated.role {
            Role::Stay | Role::Check => return,
            Role::Bound if stated.strength().is_required() => return self.bounded.extend(stated.movable()),
            Role::Objective | Role::Search | Role::Bound => return self.wished.extend(stated.movable()),
            _ if !stated.strength().is_required() => return self.wished.extend(stated.movable()),
            Role::Same | Role::Equation if stated.movable().all(is_number) => vec![(None, None)],
            Role::Same | Role::Equation => return,
            Role::Procedure => {
                let outputs = graph.outputs(id).map(|(_, variable)| variable).enumerate().filter(|it| is_number(it.1));
                outputs.map(|(index, it)| (stated.line.map(|line| (line as usize, index)), Some(it))).collect()
            }
        };
        for (output, only) in outputs {
            let mut mentions = Vec::with_capacity(stated.operands().len());
            for operand in stated.operands() {
                let (quantity, order) = match self.quantity_of.get(&operand.variable) {
                    Some(&known) => known,
                    None => (self.add_quantity(vec![Some(operand.variable)], Vec::new()), 0),
                };
                let is_movable = only.map_or(!operand.read_only, |only| only == operand.variable);
                mentions.push(Mention { quantity, order, is_movable });
            }
            self.equations.push(Equation { id, output, mentions, quantity: NONE, order: 0, moves: false });
        }
    }

    /// Picks the quantities that equations decide, much as a solve would: the rates, and then the variables that care
    /// least about moving. But a variable that nothing has given a value is a force, and is used before one that has.
    fn choose_unknowns(&mut self, solver: &Solver) -> Option<()> {
        let count = self.quantities.len();
        let (mut at_once, mut in_time) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        for (index, equation) in (0..).zip(&self.equations) {
            for mention in equation.mentions.iter().filter(|mention| mention.is_movable) {
                let quantity = mention.quantity as usize;
                in_time[quantity].push(index);
                at_once[quantity].extend((mention.order == self.quantities[quantity].order).then_some(index));
            }
        }
        let standing = |quantity: u32| {
            let Quantity { variables, states, .. } = &self.quantities[quantity as usize];
            let (last, is_state) = (variables[states.len()], !states.is_empty());
            let is_claimed = last.is_some_and(|it| self.wished.contains(&it) || is_state && self.bounded.contains(&it));
            let keeping = last.map(|variable| solver.keeping(variable));
            let willingness = match last.and_then(|variable| solver.rank(variable)) {
                _ if is_claimed || keeping.is_some_and(|(_, stay)| stay.is_some()) => Willingness::Reluctant,
                _ if is_state => Willingness::Rate,
                _ if keeping.is_some_and(|(strength, _)| strength == crate::Strength::WEAKEST) => Willingness::Defined,
                Some(Rank::Defined) => Willingness::Defined,
                Some(Rank::Derived) => Willingness::Force,
                _ => Willingness::Reluctant,
            };
            (willingness, keeping.map(|(strength, _)| strength), quantity)
        };
        let mut order: Vec<_> = (0..count as u32).filter(|&it| Some(it) != self.clock).map(standing).collect();
        order.sort_unstable();
        let mut matching = Matching::new(count, self.equations.len());
        let mut offer = |edges: &[Vec<u32>], wanted: fn(Willingness) -> bool| {
            matching.forget_dead_ends();
            for &(_, _, quantity) in order.iter().filter(|entry| wanted(entry.0)) {
                if matching.right_of[quantity as usize] == NONE {
                    matching.add(quantity, |it| edges[it as usize].iter().copied());
                }
            }
            matching.left_of.contains(&NONE).then_some(())
        };
        offer(&at_once, |it| it != Willingness::Reluctant)?;
        offer(&in_time, |it| matches!(it, Willingness::Rate | Willingness::Force));
        offer(&at_once, |it| it == Willingness::Reluctant);
        offer(&in_time, |_| true);
        self.pair(&matching.right_of, &matching.left_of);
        Some(())
    }

    fn pair(&mut self, equation_of: &[u32], quantity_of: &[u32]) {
        self.quantities.iter_mut().zip(equation_of).for_each(|(quantity, &equation)| quantity.equation = equation);
        self.equations.iter_mut().zip(quantity_of).for_each(|(equation, &quantity)| equation.quantity = quantity);
    }

    fn spread_motion(&mut self) {
        let mut users = vec![Vec::new(); self.quantities.len()];
        for (index, equation) in self.equations.iter().enumerate() {
            equation.mentions.iter().for_each(|mention| users[mention.quantity as usize].push(index));
        }
        let mut waiting: Vec<usize> = (0..users.len()).filter(|&it| self.quantities[it].moves).collect();
        while let Some(quantity) = waiting.pop() {
            for &user in &users[quantity] {
                let equation = &mut self.equations[user];
                equation.moves = true;
                let decided = self.quantities.get_mut(equation.quantity as usize).filter(|it| !it.moves);
                waiting.extend(decided.map(|it| it.moves = true).map(|()| equation.quantity as usize));
            }
        }
    }

    pub fn is_unknown(&self, quantity: u32) -> bool {
        let quantity = &self.quantities[quantity as usize];
        quantity.moves && quantity.equation != NONE
    }

    /// The operands of an equation whose highest derivatives it has, once it is differentiated.
    pub fn leading<'a>(&'a self, equation: &'a Equation) -> impl Iterator<Item = u32> + 'a {
        let leads = |it: &&Mention| it.order + equation.order == self.quantities[it.quantity as usize].order;
        equation.mentions.iter().filter(leads).map(|it| it.quantity).filter(|&quantity| self.is_unknown(quantity))
    }

    /// This ends, since each equation that takes part has been matched with a quantity of its own.
    fn differentiate(&mut self) {
        let mut matching = Matching::new(self.equations.len(), self.quantities.len());
        for index in 0..self.equations.len() as u32 {
            let equation = &self.equations[index as usize];
            if !equation.moves || equation.quantity == NONE {
                continue;
            }
            while !matching.add(index, |it| self.leading(&self.equations[it as usize])) {
                self.equations[index as usize].order += 1;
                for quantity in matching.forget_dead_ends() {
                    self.quantities[quantity as usize].order += 1;
                    self.equations[matching.left_of[quantity as usize] as usize].order += 1;
                }
            }
        }
        self.pair(&matching.left_of, &matching.right_of);
        for index in 0..self.equations.len() {
            let equation = &self.equations[index];
            let unknowns = equation.mentions.iter().filter(|mention| self.is_unknown(mention.quantity));
            let room = unknowns.map(|mention| self.quantities[mention.quantity as usize].order - mention.order).min();
            if equation.quantity == NONE && equation.output.is_none() {
                self.equations[index].order = room.unwrap_or(0);
            }
        }
    }
}

/// How ready a quantity is to be decided by an equation, the most ready first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Willingness {
    Rate,
    /// It stands alone on the left of an equation, or only carries a result.
    Defined,
    Force,
    Reluctant,
}

/// Pairs things on the left with things on the right. What has a partner keeps one.
struct Matching {
    right_of: Vec<u32>,
    left_of: Vec<u32>,
    /// For each on the right that a search has reached, the one on the left that would take it.
    reached_from: Vec<u32>,
    /// Those reached by searches that failed, which a later search along the same edges need not pass.
    dead_ends: Vec<u32>,
}

impl Matching {
    fn new(left: usize, right: usize) -> Self {
        let (right_of, left_of) = (vec![NONE; left], vec![NONE; right]);
        Self { right_of, reached_from: left_of.clone(), left_of, dead_ends: Vec::new() }
    }

    fn forget_dead_ends(&mut self) -> Vec<u32> {
        self.dead_ends.iter().for_each(|&right| self.reached_from[right as usize] = NONE);
        std::mem::take(&mut self.dead_ends)
    }

    fn add<I: Iterator<Item = u32>>(&mut self, start: u32, edges: impl Fn(u32) -> I) -> bool {
        let (first, mut left) = (self.dead_ends.len(), start);
        for next in first.. {
            for mut right in edges(left) {
                if self.reached_from[right as usize] != NONE {
                    continue;
                }
                self.reached_from[right as usize] = left;
                self.dead_ends.push(right);
                if self.left_of[right as usize] != NONE {
                    continue;
                }
                while right != NONE {
                    let taker = self.reached_from[right as usize];
                    self.left_of[right as usize] = taker;
                    right = std::mem::replace(&mut self.right_of[taker as usize], right);
                }
                self.dead_ends.drain(first..).for_each(|right| self.reached_from[right as usize] = NONE);
                return true;
            }
            let Some(&right) = self.dead_ends.get(next) else { break };
            left = self.left_of[right as usize];
        }
        false
    }
}
