//! Solves the ties one stage at a time, by Newton's method (Pryce).
//!
//! Stage 0 takes each equation as often differentiated as it must be, and decides the highest derivatives. Stage `n`
//! takes all `n` orders lower. It has fewer equations than unknowns, which are states, so they move as little as they can.

use super::{Equation, Law, TieFailure, Ties};
use crate::cell::algebra::{Factors, NONE, Term};
use crate::expr::ROUNDING_FLOOR;
use crate::graph::ConstraintId;
use crate::{Host, Run, Solver};

const MOST_ITERATIONS: usize = 30;
/// A gap within this share of its terms is closed. Rounding may allow no better than the second.
const CLOSED: f64 = 1e-14;
const NEARLY_CLOSED: f64 = 1e-11;
/// A start, or a spare equation, may be off by this share.
const FORGIVEN: f64 = 1e-6;

/// An equation at some order, near the present numbers.
struct Row {
    equation: usize,
    gap: f64,
    size: f64,
    /// By unknown.
    slopes: Vec<Term>,
}

impl Row {
    /// The gap that would come of moving each unknown by this much.
    fn reach(&self, distance: f64) -> f64 {
        self.slopes.iter().map(|term| term.factor.abs() * distance).sum()
    }
}

impl Ties {
    pub(super) fn lowest_stages(&self) -> impl Iterator<Item = usize> + use<> {
        (1..=self.equations.iter().map(|equation| equation.order).max().unwrap_or(0)).rev()
    }

    /// Where an unknown lies at a stage, if it takes part.
    fn position(&self, unknown: usize, stage: usize) -> Option<usize> {
        Some(self.unknowns[unknown].start + self.unknowns[unknown].order.checked_sub(stage)?)
    }

    fn positions(&self, stage: usize) -> impl Iterator<Item = Option<usize>> {
        (0..self.unknowns.len()).map(move |unknown| self.position(unknown, stage))
    }

    fn largest(&self, stage: usize) -> f64 {
        self.positions(stage).flatten().fold(0.0, |largest: f64, position| largest.max(self.numbers[position].abs()))
    }

    fn ids(&self, equations: impl Iterator<Item = usize>) -> Vec<ConstraintId> {
        equations.map(|index| self.equations[index].id).collect()
    }

    /// Meets a stage without moving the states that were given, as far as it can be, and fails if they must move far.
    pub(super) fn begin_stage(
        &mut self,
        solver: &mut Solver,
        host: &mut dyn Host,
        stage: usize,
    ) -> Result<(), TieFailure> {
        let is_free = |position: Option<usize>| f64::from(position.is_some_and(|it| !self.is_given[it]));
        let weights: Vec<f64> = self.positions(stage).map(is_free).collect();
        self.iterate(solver, host, stage, &weights)?;
        // The rest are moved so readily that the given ones move only as far as they must.
        let weights: Vec<f64> = weights.iter().map(|free| 1.0 + 1e3 * free).collect();
        let (before, rows) = (self.numbers.clone(), self.rows(solver, host, stage)?);
        let multipliers = least_move(&rows, &weights).1;
        if self.iterate(solver, host, stage, &weights)?.is_some() {
            return Err(TieFailure::NotFound(self.ids(rows.iter().map(|row| row.equation))));
        }
        let forgiven = FORGIVEN * self.largest(stage) + ROUNDING_FLOOR;
        let is_far = |it: usize| self.is_given[it] && (self.numbers[it] - before[it]).abs() > forgiven;
        if !self.positions(stage).flatten().any(is_far) {
            return Ok(());
        }
        let shares: Vec<f64> = rows.iter().zip(multipliers).map(|(row, it)| row.reach(it.abs())).collect();
        let least = 1e-4 * shares.iter().fold(0.0, |most: f64, &share| most.max(share));
        let blamed = rows.iter().zip(shares).filter(|(_, share)| *share > least);
        Err(TieFailure::Inconsistent(self.ids(blamed.map(|(row, _)| row.equation))))
    }

    pub(super) fn solve_stage(
        &mut self,
        solver: &mut Solver,
        host: &mut dyn Host,
        stage: usize,
    ) -> Result<(), TieFailure> {
        // A value moves in proportion to its size, so that a small one keeps its accuracy.
        let largest = self.largest(stage).max(1e-100);
        let weight = |position: Option<usize>| position.map_or(0.0, |it| 1e-3 + self.numbers[it].abs() / largest);
        let weights: Vec<f64> = if stage == 0 { Vec::new() } else { self.positions(stage).map(weight).collect() };
        let before = self.numbers.clone();
        let outcome = self.iterate(solver, host, stage, &weights);
        if outcome != Ok(None) {
            self.numbers = before;
        }
        outcome?.map_or(Ok(()), |open| Err(TieFailure::NotFound(self.around(open))))
    }

    /// An equation, and those that share its unknowns, directly or through others.
    fn around(&self, equation: usize) -> Vec<ConstraintId> {
        let unknowns =
            |index: usize| self.equations[index].operands.iter().map(|it| it.unknown).filter(|&it| it != NONE);
        let mut users = vec![Vec::new(); self.unknowns.len()];
        (0..self.equations.len()).for_each(|index| unknowns(index).for_each(|it| users[it as usize].push(index)));
        let mut found = indexmap::IndexSet::from([equation]);
        for next in 0.. {
            let Some(&index) = found.get_index(next) else { break };
            unknowns(index).for_each(|unknown| found.extend(std::mem::take(&mut users[unknown as usize])));
        }
        self.ids(found.into_iter())
    }

    /// Gives an equation that stays open, if any does. With no weights there are as many equations as unknowns.
    fn iterate(
        &mut self,
        solver: &mut Solver,
        host: &mut dyn Host,
        stage: usize,
        weights: &[f64],
    ) -> Result<Option<usize>, TieFailure> {
        let mut open = None;
        for iteration in 0..MOST_ITERATIONS {
            let (rows, largest) = (self.rows(solver, host, stage)?, self.largest(stage));
            let is_closed = |row: &Row| {
                row.gap.abs() <= CLOSED * row.size
                    || iteration > 1 && row.gap.abs() <= NEARLY_CLOSED * row.size + CLOSED * row.reach(largest)
            };
            open = rows.iter().find(|row| !is_closed(row)).map(|row| row.equation);
            if open.is_none() {
                break;
            }
            let moves = if weights.is_empty() { exact_move(&rows) } else { least_move(&rows, weights).0 };
            if moves.iter().any(|distance| !distance.is_finite())
                || moves.iter().all(|&distance| distance == 0.0) && iteration > 1
            {
                break;
            }
            for (unknown, distance) in moves.into_iter().enumerate() {
                self.position(unknown, stage).into_iter().for_each(|position| self.numbers[position] -= distance);
            }
        }
        Ok(open)
    }

    /// Fails if the motion leads off an equation that has no say in it.
    pub fn check_spares(&mut self) -> Result<(), TieFailure> {
        for index in 0..self.equations.len() {
            let Equation { is_spare, order: highest, .. } = self.equations[index];
            for order in (1..=highest).filter(|_| is_spare) {
                let row = self.expand(index, order);
                if row.gap.abs()
                    > FORGIVEN * row.size + NEARLY_CLOSED * row.reach(self.largest(highest - order)) + ROUNDING_FLOOR
                {
                    return Err(TieFailure::Contradiction(self.around(index)));
                }
            }
        }
        Ok(())
    }

    fn rows(&mut self, solver: &mut Solver, host: &mut dyn Host, stage: usize) -> Result<Vec<Row>, TieFailure> {
        let (mut rows, mut computed) = (Vec::with_capacity(self.equations.len()), Vec::new());
        for index in 0..self.equations.len() {
            let equation = &self.equations[index];
            match (equation.order.checked_sub(stage), &equation.law) {
                (Some(order), _) if equation.is_spare && order > 0 => {}
                (Some(order), Law::Holds(_)) => rows.push(self.expand(index, order)),
                (Some(_), Law::Computes { .. }) => computed.push(index),
                (None, _) => {}
            }
        }
        if computed.is_empty() {
            return Ok(rows);
        }
        // Code reads its operands from the host, so they are put there for a moment.
        let saved: Vec<f64> = self.moving.iter().map(|&(variable, _)| host.get(variable)).collect();
        self.moving.iter().for_each(|&(variable, position)| host.restore(variable, self.numbers[position]));
        let outcome = computed.into_iter().try_for_each(|it| self.compute(solver, host, it).map(|row| rows.push(row)));
        self.moving.iter().zip(saved).for_each(|(&(variable, _), value)| host.restore(variable, value));
        outcome.map(|()| rows)
    }

    fn expand(&mut self, index: usize, order: usize) -> Row {
        let Self { equations, numbers, work, .. } = self;
        let (Equation { operands, law, .. }, mut slopes) = (&equations[index], Vec::<Term>::new());
        let Law::Holds(expr) = law else { unreachable!("code is never differentiated") };
        let (gap, mut size) =
            work.expand(expr, order, |slot| &numbers[operands[slot as usize].start..operands[slot as usize].end]);
        work.slopes(expr, |slot, factor| {
            let operand = &operands[slot as usize];
            if operand.unknown != NONE && factor != 0.0 {
                size = size.max((factor * numbers[operand.start + order]).abs());
                slopes.push(Term { index: operand.unknown, factor });
            }
        });
        Row { equation: index, gap, size, slopes }
    }

    /// The slopes of code are found by differences.
    fn compute(&self, solver: &mut Solver, host: &mut dyn Host, index: usize) -> Result<Row, TieFailure> {
        let Equation { id, operands, law, .. } = &self.equations[index];
        let &Law::Computes { procedure, line, output, slot } = law else { unreachable!("only code is run") };
        let mut run = |host: &mut dyn Host| {
            let mut run = Run { outputs: Vec::new(), reads: Vec::new(), graph: &mut solver.graph };
            host.run(procedure, line, &mut run).map_err(|_| TieFailure::Raised(*id))?;
            Ok(run.outputs.get(output).copied().unwrap_or(f64::NAN))
        };
        let (result, own) = (run(host)?, self.numbers[operands[slot].start]);
        let mut slopes = Vec::new();
        for (position, operand) in operands.iter().enumerate().filter(|(_, operand)| operand.unknown != NONE) {
            let mut factor = 1.0;
            if position != slot {
                let value = self.numbers[operand.start];
                let moved = value + 1e-8 * value.abs().max(1e-6);
                host.restore(operand.variable, moved);
                factor = (result - run(host)?) / (moved - value);
                host.restore(operand.variable, value);
            }
            slopes.push(Term { index: operand.unknown, factor });
        }
        Ok(Row { equation: index, gap: own - result, size: own.abs().max(result.abs()), slopes })
    }
}

/// What to take from each unknown to close the gaps. One that the rows leave free stays.
fn exact_move(rows: &[Row]) -> Vec<f64> {
    let mut moves: Vec<f64> = rows.iter().map(|row| row.gap).collect();
    Factors::new(rows.iter().map(|row| row.slopes.iter().copied()), &mut || true).solve(&mut moves);
    moves
}

/// The same, with the least sum of the squares of each move over its weight, and the multiplier of each row.
fn least_move(rows: &[Row], weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut columns = vec![Vec::new(); weights.len()];
    for (index, row) in (0..).zip(rows) {
        for term in row.slopes.iter().filter(|term| weights[term.index as usize] != 0.0) {
            columns[term.index as usize]
                .push(Term { index, factor: term.factor * weights[term.index as usize].powi(2) });
        }
    }
    let overlaps = |term: &Term| {
        let factor = term.factor;
        columns[term.index as usize].iter().map(move |other: &Term| Term { factor: factor * other.factor, ..*other })
    };
    let mut multipliers: Vec<f64> = rows.iter().map(|row| row.gap).collect();
    Factors::new(rows.iter().map(|row| row.slopes.iter().flat_map(overlaps)), &mut || true).solve(&mut multipliers);
    let distance = |column: &Vec<Term>| column.iter().map(|term| term.factor * multipliers[term.index as usize]).sum();
    (columns.iter().map(distance).collect(), multipliers)
}
