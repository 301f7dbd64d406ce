//! Constraints that tie states together, as a rod does the coordinates of a pendulum.
//!
//! Such an equation names no rate, so a solve cannot use it to find one. Here it is differentiated until it does, and
//! solved with the equations around it for the highest rates and the forces. Integrating those would let it drift, so
//! each step is then moved back onto it and onto its lower derivatives.

mod series;
mod stages;
mod structure;

use rustc_hash::FxHashMap;

use crate::cell::algebra::NONE;
use crate::constraint::{Form, Relation, Role};
use crate::expr::{Binary, Expr};
use crate::graph::{ConstraintId, VariableId};
use crate::{Host, Rank, Solver, Strength};
use structure::Structure;

/// A state: a value that is integrated. One that no constraint names has no variable.
#[derive(Clone, Copy, Debug)]
pub struct Changing {
    pub value: Option<VariableId>,
    pub rate: Option<VariableId>,
    /// The position of the rate among the states, if it has a rate of its own.
    pub rate_as_state: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum TieFailure {
    /// The rates that these equations give at the start would break them at once.
    Inconsistent(Vec<ConstraintId>),
    /// The motion that some of these decide leads off another.
    Contradiction(Vec<ConstraintId>),
    /// No rates were found that keep all of these.
    NotFound(Vec<ConstraintId>),
    /// These name a variable that was taken to stand still, and that the solver has moved.
    Strayed(VariableId, Vec<ConstraintId>),
    /// One of these has to be differentiated for the sake of the others, and cannot be.
    NoDerivative(Vec<ConstraintId>),
    /// This code raised an error, or was stopped.
    Raised(ConstraintId),
}

/// Where an operand and its derivatives lie among the numbers.
#[derive(Clone, Copy)]
struct Operand {
    variable: VariableId,
    start: usize,
    end: usize,
    /// The unknown whose highest derivative it brings in, or [`NONE`].
    unknown: u32,
}

enum Law {
    Holds(Expr),
    /// The operand in `slot` is one output of a procedure's line.
    Computes {
        procedure: u64,
        line: usize,
        output: usize,
        slot: usize,
    },
}

struct Equation {
    id: ConstraintId,
    law: Law,
    operands: Vec<Operand>,
    /// How often it is differentiated.
    order: usize,
    /// The other equations decide all that it names, so it can only agree with them or not.
    is_spare: bool,
}

/// A value whose derivative of some order the equations decide.
struct Unknown {
    start: usize,
    order: usize,
}

/// The equations that tie states together, and those that they need.
#[derive(Default)]
pub struct Ties {
    equations: Vec<Equation>,
    unknowns: Vec<Unknown>,
    /// Each quantity, followed by its derivatives.
    numbers: Vec<f64>,
    /// For each number, whether it is a state that was given its value, which a start must respect.
    is_given: Vec<bool>,
    clock: Option<usize>,
    /// Where each state lies, and whether its slope is found here. Those that differentiating adds come last.
    states: Vec<(usize, bool)>,
    /// Each variable that changes, and where it lies.
    moving: Vec<(VariableId, usize)>,
    /// The variables, other than states, that a solve must be given for it to agree.
    settings: Vec<(VariableId, usize)>,
    /// The variables that are taken to stand still.
    constants: Vec<(VariableId, usize)>,
    is_needed: bool,
    work: series::Work,
}

impl Ties {
    /// `None` if nothing ties these states.
    pub fn find(
        solver: &Solver,
        host: &dyn Host,
        states: &[Changing],
        clock: Option<VariableId>,
    ) -> Result<Option<Self>, TieFailure> {
        let Some(structure) = Structure::find(solver, host, states, clock) else { return Ok(None) };
        let chosen = needed_equations(solver, &structure)?;
        if chosen.is_empty() {
            return Ok(None);
        }
        let mut ties = Self { states: vec![(0, false); states.len()], ..Self::default() };
        let mut layout = FxHashMap::default();
        let decided = chosen.iter().map(|&index| structure.equations[index].quantity).filter(|&it| it != NONE);
        decided
            .for_each(|quantity| _ = layout.insert(quantity, ties.lay_out(solver, host, &structure, quantity, true)));
        let others = (0..).zip(&structure.quantities).filter(|(_, it)| !it.states.is_empty()).map(|(index, _)| index);
        let mentioned = chosen.iter().flat_map(|&index| &structure.equations[index].mentions).map(|it| it.quantity);
        for quantity in others.chain(structure.clock).chain(mentioned) {
            layout.entry(quantity).or_insert_with(|| ties.lay_out(solver, host, &structure, quantity, false));
        }
        chosen.iter().for_each(|&index| ties.add_equation(solver, &structure, &structure.equations[index], &layout));
        ties.settings.sort_unstable();
        ties.settings.dedup();
        Ok(Some(ties))
    }

    /// The variables that equations decide once the ties among these states are differentiated.
    pub fn decided(
        solver: &Solver,
        host: &dyn Host,
        states: &[Changing],
        clock: Option<VariableId>,
    ) -> Vec<VariableId> {
        let quantities = Structure::find(solver, host, states, clock).unwrap_or_default().quantities;
        quantities.into_iter().filter(|it| it.equation != NONE).flat_map(|it| it.variables).flatten().collect()
    }

    /// Makes room for a quantity. Gives where it starts and ends, and which unknown it is.
    fn lay_out(
        &mut self,
        solver: &Solver,
        host: &dyn Host,
        structure: &Structure,
        index: u32,
        is_unknown: bool,
    ) -> Slice {
        let (quantity, start) = (&structure.quantities[index as usize], self.numbers.len());
        let stated = quantity.states.len();
        for (position, &variable) in (start..).zip(&quantity.variables) {
            let value = variable.map_or(0.0, |variable| host.get(variable));
            self.numbers.push(if quantity.moves && value.is_nan() { 0.0 } else { value });
            let is_state = position - start < stated;
            let is_derived = variable.is_none_or(|it| matches!(solver.rank(it), Some(Rank::Derived | Rank::Defined)));
            // A rate that has a rate starts at 0 only for want of anything better.
            self.is_given.push(is_state && !(is_derived && position > start));
            if is_state || is_unknown || structure.clock == Some(index) {
                self.moving.extend(variable.map(|variable| (variable, position)));
            } else if !structure.is_unknown(index) && !value.is_nan() {
                self.constants.extend(variable.map(|variable| (variable, position)));
            }
        }
        (start..).zip(&quantity.states).for_each(|(position, &state)| self.states[state] = (position, is_unknown));
        if structure.clock == Some(index) {
            self.clock = Some(start);
            self.numbers.push(1.0);
        } else if is_unknown {
            self.numbers.resize(start + quantity.order + 1, 0.0);
            self.states.extend((stated..quantity.order).map(|order| (start + order, true)));
            self.unknowns.push(Unknown { start, order: quantity.order });
            let last = quantity.variables[stated].filter(|&variable| can_be_set(solver, variable));
            self.settings.extend(last.map(|variable| (variable, start + stated)));
        }
        self.is_given.resize(self.numbers.len(), false);
        (start, self.numbers.len(), if is_unknown { self.unknowns.len() as u32 - 1 } else { NONE })
    }

    fn add_equation(
        &mut self,
        solver: &Solver,
        structure: &Structure,
        equation: &structure::Equation,
        layout: &FxHashMap<u32, Slice>,
    ) {
        let stated = &solver.graph.constraints[equation.id];
        let mut operands = Vec::with_capacity(equation.mentions.len());
        for (mention, operand) in equation.mentions.iter().zip(stated.operands()) {
            let (quantity, variable) = (&structure.quantities[mention.quantity as usize], operand.variable);
            let (start, end, unknown) = layout[&mention.quantity];
            let unknown = if mention.order + equation.order == quantity.order { unknown } else { NONE };
            operands.push(Operand { variable, start: start + mention.order, end, unknown });
            if mention.is_movable && mention.order == quantity.states.len() && can_be_set(solver, variable) {
                self.settings.push((variable, start + mention.order));
            }
        }
        let law = match (&stated.constraint.relation, equation.output) {
            (Relation::Holds(expr), _) => Law::Holds(expr.clone()),
            (&Relation::Procedure { id: procedure, ref lines }, Some((line, output))) => {
                Law::Computes { procedure, line, output, slot: lines[line][output] as usize }
            }
            _ => {
                let mut expr = Expr::with_capacity(3);
                let (left, right) = (expr.slot(0), expr.slot(operands.len() as u32 - 1));
                expr.binary(Binary::Eq, left, right);
                Law::Holds(expr)
            }
        };
        let is_spare = equation.quantity == NONE;
        self.is_needed |= equation.order > 0 && (!is_spare || stated.form > Form::Linear);
        self.equations.push(Equation { id: equation.id, law, operands, order: equation.order, is_spare });
    }

    /// False if every tie is spare and linear. Integration keeps those by itself, so they need only a check at the start.
    pub fn is_needed(&self) -> bool {
        self.is_needed
    }

    /// Whether [`Ties::slopes`] gives the slope of this state.
    pub fn covers(&self, state: usize) -> bool {
        self.states[state].1
    }

    /// What a solve must be told besides the states, as of the last call that took a state.
    pub fn settings(&self) -> impl Iterator<Item = (VariableId, f64)> {
        self.settings.iter().map(|&(variable, position)| (variable, self.numbers[position]))
    }

    /// Fails if the solver has moved what the equations took to stand still, as a preference or a bound may.
    pub fn check_constants(&self, host: &dyn Host) -> Result<(), TieFailure> {
        let differs = |a: f64, b: f64| (a - b).abs() > crate::expr::TOLERANCE * a.abs().max(b.abs());
        for &(variable, _) in self.constants.iter().filter(|it| differs(host.get(it.0), self.numbers[it.1])) {
            let names = |equation: &&Equation| equation.operands.iter().any(|operand| operand.variable == variable);
            let naming: Vec<ConstraintId> = self.equations.iter().filter(names).map(|equation| equation.id).collect();
            if !naming.is_empty() {
                return Err(TieFailure::Strayed(variable, naming));
            }
        }
        Ok(())
    }

    fn load(&mut self, time: f64, values: &[f64]) {
        self.states.iter().zip(values).for_each(|(state, &value)| self.numbers[state.0] = value);
        self.clock.into_iter().for_each(|clock| self.numbers[clock] = time);
    }

    fn store(&self, values: &mut Vec<f64>) {
        values.clear();
        values.extend(self.states.iter().map(|state| self.numbers[state.0]));
    }

    /// Adds to `values` the further states that differentiating brings in, and checks that the motion can begin.
    pub fn start(
        &mut self,
        solver: &mut Solver,
        host: &mut dyn Host,
        time: f64,
        values: &mut Vec<f64>,
    ) -> Result<(), TieFailure> {
        self.load(time, values);
        self.lowest_stages().try_for_each(|stage| self.begin_stage(solver, host, stage))?;
        self.store(values);
        self.solve_stage(solver, host, 0)?;
        self.check_spares()
    }

    /// Moves the states the least distance onto the ties, and finds the settings there.
    pub fn project(
        &mut self,
        solver: &mut Solver,
        host: &mut dyn Host,
        time: f64,
        values: &mut Vec<f64>,
    ) -> Result<(), TieFailure> {
        self.load(time, values);
        self.lowest_stages().chain([0]).try_for_each(|stage| self.solve_stage(solver, host, stage))?;
        self.store(values);
        Ok(())
    }

    /// Fills in the slopes that it covers. The states need not lie exactly on the ties.
    pub fn slopes(
        &mut self,
        solver: &mut Solver,
        host: &mut dyn Host,
        time: f64,
        values: &[f64],
        slopes: &mut [f64],
    ) -> Result<(), TieFailure> {
        self.load(time, values);
        self.solve_stage(solver, host, 0)?;
        let covered = self.states.iter().zip(slopes).filter(|(state, _)| state.1);
        covered.for_each(|(state, slope)| *slope = self.numbers[state.0 + 1]);
        Ok(())
    }
}

/// Where a quantity starts and ends among the numbers, and which unknown it is, or [`NONE`].
type Slice = (usize, usize, u32);

/// Whether a variable is neither a helper nor the result of code, which only a solve sets.
fn can_be_set(solver: &Solver, variable: VariableId) -> bool {
    let graph = &solver.graph;
    let is_computed = graph.determinant(variable).is_some_and(|id| graph.constraints[id].role == Role::Procedure);
    !is_computed && solver.keeping(variable).0 != Strength::WEAKEST
}

/// The equations that are differentiated, and those that decide the highest derivatives in them.
fn needed_equations(solver: &Solver, structure: &Structure) -> Result<Vec<usize>, TieFailure> {
    let can_differentiate =
        |equation: &structure::Equation| match &solver.graph.constraints[equation.id].constraint.relation {
            Relation::Holds(expr) => {
                let moves = |slot: u32| structure.quantities[equation.mentions[slot as usize].quantity as usize].moves;
                series::is_differentiable(expr, equation.order, moves)
            }
            relation => *relation == Relation::Same && equation.order <= series::MOST_ORDER,
        };
    let differentiated = || structure.equations.iter().enumerate().filter(|(_, it)| it.moves && it.order > 0);
    if let Some((_, last)) = differentiated().find(|(_, it)| it.quantity != NONE && !can_differentiate(it)) {
        let shares = |other: &structure::Equation| structure.leading(other).any(|it| it == last.quantity);
        let others = differentiated().map(|(_, it)| it).filter(|it| it.id != last.id && shares(it));
        return Err(TieFailure::NoDerivative(others.chain([last]).map(|equation| equation.id).collect()));
    }
    let mut chosen: indexmap::IndexSet<usize> =
        differentiated().filter(|it| can_differentiate(it.1)).map(|it| it.0).collect();
    for next in 0.. {
        let Some(&index) = chosen.get_index(next) else { break };
        let leading = structure.leading(&structure.equations[index]);
        chosen.extend(leading.map(|quantity| structure.quantities[quantity as usize].equation as usize));
    }
    Ok(chosen.into_iter().collect())
}
