//! The equations of a block as straight-line code, which gives their residuals and exact derivatives.
//!
//! Nothing is folded into the code, so new inputs cost only a run of the steps that no unknown reaches. A function with
//! corners or cases is differentiated on the branch where it stands.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Vector;
use super::degree::Degree;
use crate::cell::algebra::NONE;
use crate::cell::{Context, Stop};
use crate::expr::{
    Binary, Expr, Function, Node, Operation, Shape, Table, Unary, Variadic, apply_variadic, power_slope,
};

pub enum Code {
    /// Its partials are its weights, and never change.
    Sum,
    Product,
    Quotient,
    /// To an exponent that no unknown reaches.
    Power,
    Apply(Operation),
    Choose,
    Interpolate,
    /// Differentiated numerically.
    Opaque(Box<Variadic>),
}

pub struct Step {
    pub code: Code,
    pub result: u32,
    /// Among the tape's `operands` and `partials`.
    pub operands: Range<usize>,
}

/// The first registers are the block's unknowns.
#[derive(Default)]
pub struct Tape {
    /// Registers, and the slots that they are read from.
    loads: Vec<(u32, u32)>,
    still: Vec<Step>,
    pub moving: Vec<Step>,
    /// For each row, its moving steps. The last is the sum of its terms, which is its residual.
    pub rows: Vec<Range<usize>>,
    pub operands: Vec<u32>,
    pub partials: Vec<f64>,
    /// By register: the value, the size of the terms behind it, and whether an unknown reaches it.
    pub values: Vec<f64>,
    sizes: Vec<f64>,
    pub moves: Vec<bool>,
    influences: Vec<f64>,
    /// The registers that a periodic function takes.
    angles: Vec<u32>,
    /// For each row, where its unknowns stand in `columns`.
    pub spans: Vec<Range<usize>>,
    pub columns: Vec<u32>,
    pub degree: Degree,
}

impl Tape {
    /// Each expression is an equation.
    pub fn new<'a>(equations: impl Iterator<Item = &'a Expr>, unknowns: &[u32]) -> Self {
        let mut tape = Self::default();
        let mut registers: FxHashMap<u32, u32> = unknowns.iter().map(|&slot| (slot, tape.register(true))).collect();
        for equation in equations {
            tape.degree = tape.degree.join(Degree::of(equation, |slot| {
                registers.get(&slot).is_some_and(|&register| (register as usize) < unknowns.len())
            }));
            tape.add_row(equation, &mut registers, unknowns.len());
        }
        tape.influences = vec![0.0; tape.values.len()];
        tape
    }

    fn register(&mut self, moves: bool) -> u32 {
        self.values.push(0.0);
        self.sizes.push(0.0);
        self.moves.push(moves);
        self.values.len() as u32 - 1
    }

    fn add_row(&mut self, equation: &Expr, registers: &mut FxHashMap<u32, u32>, unknowns: usize) {
        let nodes = equation.nodes();
        // The sums at the top are multiplied out into one, and need no steps unless something else uses them.
        let (mut weights, mut is_needed) = (vec![0.0; nodes.len()], vec![false; nodes.len()]);
        weights[nodes.len() - 1] = 1.0;
        for (id, node) in nodes.iter().enumerate().rev() {
            let is_root = id + 1 == nodes.len();
            match signs(node).or(is_root.then_some([1.0, -1.0])) {
                Some(signs) => {
                    let weight = std::mem::take(&mut weights[id]);
                    node.operands().zip(signs).for_each(|(operand, sign)| weights[operand as usize] += sign * weight);
                }
                None => is_needed[id] |= weights[id] != 0.0,
            }
            if is_needed[id] {
                node.operands().for_each(|operand| is_needed[operand as usize] = true);
            }
        }
        let (first_step, first_column, mut homes) = (self.moving.len(), self.columns.len(), vec![NONE; nodes.len()]);
        for (id, node) in nodes.iter().enumerate().filter(|&(id, _)| is_needed[id]) {
            homes[id] = match *node {
                Node::Const(value) => {
                    let register = self.register(false);
                    self.set(register, value);
                    register
                }
                Node::Slot(slot) => {
                    let register = *registers.entry(slot).or_insert_with(|| {
                        self.loads.push((self.values.len() as u32, slot));
                        self.register(false)
                    });
                    self.columns.extend(Some(register).filter(|&it| (it as usize) < unknowns));
                    register
                }
                _ => {
                    let code = self.code_for(node, &homes);
                    let signs = signs(node).unwrap_or_default().into_iter().chain(std::iter::repeat(0.0));
                    self.add_step(code, node.operands().map(|operand| homes[operand as usize]).zip(signs), false)
                }
            };
        }
        self.add_step(Code::Sum, homes.into_iter().zip(weights).filter(|term| term.1 != 0.0), true);
        self.rows.push(first_step..self.moving.len());
        let mut columns = self.columns.split_off(first_column);
        columns.sort_unstable();
        columns.dedup();
        self.columns.append(&mut columns);
        self.spans.push(first_column..self.columns.len());
    }

    fn code_for(&mut self, node: &Node, homes: &[u32]) -> Code {
        match (node, node.operation(), node.function()) {
            _ if signs(node).is_some() => Code::Sum,
            (Node::Binary(Binary::Mul, ..), ..) => Code::Product,
            (Node::Binary(Binary::Div, ..), ..) => Code::Quotient,
            (&Node::Binary(Binary::Pow, _, power), ..) if !self.moves[homes[power as usize] as usize] => Code::Power,
            (_, Some((operation, [operand, _])), _) => {
                self.angles.extend((operation.shape() == Shape::Periodic).then_some(homes[operand as usize]));
                Code::Apply(operation)
            }
            (_, _, Some((Function::Choose, [_, _, _]))) => Code::Choose,
            (_, _, Some((Function::Interpolate, [_, ..]))) => Code::Interpolate,
            (Node::Variadic(parts), ..) => Code::Opaque(Box::new(parts.0.clone())),
            _ => Code::Sum,
        }
    }

    fn add_step(&mut self, code: Code, operands: impl Iterator<Item = (u32, f64)>, is_residual: bool) -> u32 {
        let first = self.operands.len();
        for (register, partial) in operands {
            self.operands.push(register);
            self.partials.push(partial);
        }
        let moves = is_residual || self.operands[first..].iter().any(|&register| self.moves[register as usize]);
        let result = self.register(moves);
        let step = Step { code, result, operands: first..self.operands.len() };
        if moves { &mut self.moving } else { &mut self.still }.push(step);
        result
    }

    #[inline]
    fn set(&mut self, register: u32, value: f64) {
        (self.values[register as usize], self.sizes[register as usize]) = (value, value.abs());
    }

    /// Reads the slots that are not unknowns, and works out what they alone decide.
    pub fn load(&mut self, slots: &[f64], context: &mut dyn Context) -> Result<(), Stop> {
        for index in 0..self.loads.len() {
            let (register, slot) = self.loads[index];
            self.set(register, slots[slot as usize]);
        }
        let steps = std::mem::take(&mut self.still);
        let outcome = self.run_steps(&steps, context);
        self.still = steps;
        outcome
    }

    pub fn run(&mut self, point: &[f64], context: &mut dyn Context) -> Result<(), Stop> {
        (0..).zip(point).for_each(|(register, &value)| self.set(register, value));
        let steps = std::mem::take(&mut self.moving);
        let outcome = self.run_steps(&steps, context);
        self.moving = steps;
        outcome
    }

    fn run_steps(&mut self, steps: &[Step], context: &mut dyn Context) -> Result<(), Stop> {
        let Self { values, sizes, moves, .. } = self;
        for step in steps {
            let (operands, partials) =
                (&self.operands[step.operands.clone()], &mut self.partials[step.operands.clone()]);
            let operand = |position: usize| values[operands[position] as usize];
            let value = match &step.code {
                Code::Sum => partials.iter().enumerate().fold(0.0, |sum, (at, weight)| sum + weight * operand(at)),
                Code::Product => {
                    (partials[0], partials[1]) = (operand(1), operand(0));
                    operand(0) * operand(1)
                }
                Code::Quotient => {
                    let value = Binary::Div.apply(operand(0), operand(1));
                    (partials[0], partials[1]) = (1.0 / operand(1), -value / operand(1));
                    value
                }
                Code::Power => {
                    let (base, power) = (operand(0), operand(1));
                    partials[0] = power_slope(base, power);
                    if power == 2.0 { base * base } else { Binary::Pow.apply(base, power) }
                }
                Code::Apply(operation) => {
                    let (a, b) = (operand(0), operand(operands.len() - 1));
                    let value = operation.value(a, b);
                    partials.iter_mut().zip(operation.slopes(a, b, value)).for_each(|(to, slope)| *to = slope);
                    value
                }
                Code::Choose => {
                    (partials[1], partials[2]) = (operand(0), 1.0 - operand(0));
                    Function::Choose.apply(&[operand(0), operand(1), operand(2)])
                }
                Code::Interpolate => {
                    let entries: Vec<f64> = (1..operands.len()).map(operand).collect();
                    let table = Table::new(&entries);
                    partials[0] = table.map_or(0.0, |table| table.slope(table.piece(operand(0))));
                    table.map_or(f64::NAN, |table| table.at(operand(0)))
                }
                Code::Opaque(function) => {
                    let arguments = (0..operands.len()).map(operand).collect();
                    probe(function, arguments, partials, |at| moves[operands[at] as usize], context)?
                }
            };
            let mut size = 0.0;
            for (partial, &register) in partials.iter().zip(operands) {
                let passed_on = partial.abs() * sizes[register as usize];
                size = if passed_on > size { passed_on } else { size };
            }
            // Where a slope is infinite it overstates the rounding without limit.
            if !matches!(step.code, Code::Sum | Code::Product) {
                size = size.min(1e6 * (1.0 + value.abs()));
            }
            let result = step.result as usize;
            (values[result], sizes[result]) = (value, if value.abs() > size { value.abs() } else { size });
        }
        Ok(())
    }

    fn last_step(&self, row: usize) -> &Step {
        &self.moving[self.rows[row].end - 1]
    }

    /// A row's residual in the last run, and the size of its terms.
    #[inline]
    pub fn residual(&self, row: usize) -> (f64, f64) {
        let register = self.last_step(row).result as usize;
        (self.values[register], self.sizes[register])
    }

    /// The sums of a row's terms that are above 0 and below it.
    pub fn sides(&self, row: usize) -> [f64; 2] {
        let mut sides = [0.0; 2];
        for at in self.last_step(row).operands.clone() {
            let term = self.partials[at] * self.values[self.operands[at] as usize];
            sides[usize::from(term < 0.0)] += term.abs();
        }
        sides
    }

    /// Gives the derivative of a row by each of its unknowns, with its terms above and below 0 weighted apart.
    pub fn differentiate(&mut self, row: usize, weights: [f64; 2], slopes: &mut [f64]) {
        let Some((last, steps)) = self.moving[self.rows[row].clone()].split_last() else { return };
        for at in last.operands.clone() {
            let (register, sign) = (self.operands[at] as usize, self.partials[at]);
            self.influences[register] += sign * weights[usize::from(sign * self.values[register] < 0.0)];
        }
        for step in steps.iter().rev() {
            let influence = std::mem::take(&mut self.influences[step.result as usize]);
            // A side that is not chosen has no influence, and may have no slope.
            if influence != 0.0 {
                for at in step.operands.clone() {
                    self.influences[self.operands[at] as usize] += influence * self.partials[at];
                }
            }
        }
        for (slope, &column) in slopes.iter_mut().zip(&self.columns[self.spans[row].clone()]) {
            let found = std::mem::take(&mut self.influences[column as usize]);
            *slope = if found.is_finite() { found } else { 0.0 };
        }
    }

    /// Whether a step of the last run had no value, and its second operand was 0.
    #[cold]
    pub fn has_a_hole(&self) -> bool {
        let mut undefined = self.still.iter().chain(&self.moving).filter(|it| self.values[it.result as usize].is_nan());
        undefined.any(|step| matches!(self.operands[step.operands.clone()], [_, it] if self.values[it as usize] == 0.0))
    }

    pub fn angles(&self) -> Vector {
        self.angles.iter().map(|&register| self.values[register as usize]).collect()
    }

    /// The numbers that the equations mention.
    pub fn known_values(&self) -> impl Iterator<Item = f64> {
        self.values.iter().zip(&self.moves).filter(|(value, moves)| !**moves && value.is_normal()).map(|it| *it.0)
    }
}

/// The weights of the operands of a sum, a difference or a negation.
fn signs(node: &Node) -> Option<[f64; 2]> {
    match node {
        Node::Binary(Binary::Add, ..) => Some([1.0, 1.0]),
        Node::Binary(Binary::Sub, ..) => Some([1.0, -1.0]),
        Node::Unary(Unary::Neg, _) => Some([-1.0, 0.0]),
        _ => None,
    }
}

/// The value of a function that can only be run, and its slopes by differences.
fn probe(
    function: &Variadic,
    arguments: Vec<f64>,
    partials: &mut [f64],
    moves: impl Fn(usize) -> bool,
    context: &mut dyn Context,
) -> Result<f64, Stop> {
    let mut run = |arguments: Vec<f64>| {
        let mut outcome = Ok(0.0);
        let value = apply_variadic(function, arguments, &mut |number, operands| {
            outcome = context.call(number, operands);
            outcome.unwrap_or(f64::NAN)
        });
        outcome.map(|_| value)
    };
    let value = run(arguments.clone())?;
    for at in (0..arguments.len()).filter(|&at| moves(at) && value.is_finite()) {
        partials[at] = difference(arguments[at], value, |shifted| {
            let mut arguments = arguments.clone();
            arguments[at] = shifted;
            run(arguments)
        })?;
    }
    Ok(value)
}

/// The slope at `x` by a central difference, or from one side at the end of a domain.
pub fn difference(x: f64, value: f64, mut function: impl FnMut(f64) -> Result<f64, Stop>) -> Result<f64, Stop> {
    let mut step = 1e-6 * if x == 0.0 { 1.0 } else { x.abs() };
    loop {
        let (below, above) = (function(x - step)?, function(x + step)?);
        // A value that is only what rounding left of 0 gives too short a step to show anything.
        if (above - below).abs() <= 1e-12 * value.abs() && step < 1e-6 {
            step = 1e-6;
            continue;
        }
        let slopes = [(above - below) / (2.0 * step), (above - value) / step, (value - below) / step];
        return Ok(slopes.into_iter().find(|slope| slope.is_finite()).unwrap_or(0.0));
    }
}
