//! One block as a numeric method sees it: residuals, a scaled Jacobian and its factors at the point last tried.

use super::Vector;
use super::factors::{Factors, Rows};
use super::layout::Block;
use super::tape::{Tape, difference};
use crate::cell::system::Parts;
use crate::cell::{Context, Stop, evaluate};
use crate::expr::interval::Interval;
use crate::expr::{Binary, Node};

/// A residual that is this share of its terms is as small as arithmetic allows.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// And one of this share is small enough, once it stops shrinking.
pub const CLOSE: f64 = 1e-11;

/// Steps of the tape between two ticks.
const WORK_BETWEEN_TICKS: u64 = 20_000;

/// What a block keeps from one solve to the next.
#[derive(Default)]
pub struct Workspace {
    pub tape: Tape,
    pub factors: Factors,
    /// By row.
    pub residuals: Vec<f64>,
    pub sizes: Vec<f64>,
    pub weights: Vec<f64>,
    /// By unknown: how far it must move to matter, and where required rows keep it.
    pub scales: Vec<f64>,
    pub bounds: Vec<Interval>,
    /// The Jacobian, and the same with rows and columns scaled.
    pub slopes: Vec<f64>,
    pub scaled: Vec<f64>,
    /// The rows that stand at a removable 0/0, where the tape has no value.
    holes: Vec<usize>,
    /// The row and the gap of the worst residual, where that has been least in this solve.
    pub nearest: Option<(usize, f64)>,
    pub work: u64,
    next_tick: u64,
    nodes: Vec<f64>,
}

impl Workspace {
    pub fn new(block: &Block, parts: Parts) -> Self {
        let tape = Tape::new(block.rows.iter().map(|&row| parts.condition(row)), &block.slots);
        let (by_row, by_entry) = (vec![0.0; block.rows.len()], vec![0.0; tape.columns.len()]);
        Self {
            residuals: by_row.clone(),
            sizes: by_row.clone(),
            weights: by_row.clone(),
            scales: by_row,
            bounds: vec![Interval::ALL; block.slots.len()],
            slopes: by_entry.clone(),
            scaled: by_entry,
            tape,
            ..Self::default()
        }
    }

    pub fn matrix<'a>(tape: &'a Tape, entries: &'a [f64]) -> Rows<'a> {
        Rows { spans: &tape.spans, columns: &tape.columns, entries }
    }

    pub fn has_holes(&self) -> bool {
        !self.holes.is_empty()
    }

    /// The largest residual, as a share of its terms.
    pub fn miss(&self) -> f64 {
        let shares = self.residuals.iter().zip(&self.sizes).map(|(residual, size)| (residual.abs(), size));
        shares.fold(0.0, |miss, (gap, size)| if gap > miss * size { gap / size } else { miss })
    }

    /// The length of the weighted residuals.
    pub fn merit(&self) -> f64 {
        norm(self.residuals.iter().zip(&self.weights).map(|(residual, weight)| residual * weight))
    }

    /// The step that the factors give for the present residuals.
    pub fn correction(&mut self) -> Vector {
        let mut step: Vector = self.residuals.iter().zip(&self.weights).map(|(it, weight)| -it * weight).collect();
        self.factors.solve(&mut step);
        step.iter_mut().zip(&self.scales).for_each(|(part, scale)| *part *= scale);
        step
    }

    /// An unknown's scale is the least move that would change one of its rows by the row's own size. So a
    /// concentration is measured beside itself, and a coordinate that happens to be 0 beside its neighbours.
    fn choose_scales(&mut self, point: &[f64]) {
        let matrix = Self::matrix(&self.tape, &self.slopes);
        let mut most: Vector = Vector::from_elem(0.0, point.len());
        self.scales.fill(f64::INFINITY);
        for (row, &size) in self.sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
            let largest = matrix.row(row).fold(1.0, |largest: f64, (column, _)| largest.max(point[column].abs()));
            for (column, slope) in matrix.row(row) {
                let unit = (size / slope.abs()).min(largest);
                (self.scales[column], most[column]) = (self.scales[column].min(unit), most[column].max(unit));
            }
        }
        for ((scale, most), value) in self.scales.iter_mut().zip(most).zip(point) {
            // A unit that is far smaller than another comes from a row whose terms are all rounding.
            let unit = if most > 0.0 { scale.max(1e-14 * most) } else { 1.0 };
            *scale = unit.max(value.abs());
        }
    }

    /// For each unknown, the move that would change the least touchy of its rows by that row's own size.
    pub fn coarsest_scales(&self) -> Vector {
        let (matrix, mut scales) = (Self::matrix(&self.tape, &self.slopes), Vector::from_slice(&self.scales));
        for (row, &size) in self.sizes.iter().enumerate() {
            for (column, slope) in matrix.row(row) {
                scales[column] = scales[column].max((size / slope.abs()).min(size.max(1.0)));
            }
        }
        scales
    }

    /// Divides each row by its steepest scaled slope, or by its size if that is more and counts.
    pub fn weigh_rows(&mut self, size_counts: bool) {
        for (row, span) in self.tape.spans.iter().enumerate() {
            let mut largest = if size_counts { self.sizes[row] } else { 0.0 };
            for at in span.clone() {
                self.scaled[at] = self.slopes[at] * self.scales[self.tape.columns[at] as usize];
                largest = largest.max(self.scaled[at].abs());
            }
            // A power of two changes no digit.
            let weight = if largest.is_normal() { f64::from_bits(largest.to_bits() >> 52 << 52).recip() } else { 1.0 };
            self.scaled[span.clone()].iter_mut().for_each(|entry| *entry *= weight);
            self.weights[row] = weight;
        }
    }
}

pub fn norm(parts: impl Iterator<Item = f64>) -> f64 {
    parts.map(|part| part * part).sum::<f64>().sqrt()
}

/// A block during one solve.
pub struct Attempt<'a> {
    pub block: &'a Block,
    pub space: &'a mut Workspace,
    pub parts: Parts<'a>,
    /// By slot. Those of the block's unknowns are scratch until it is solved.
    pub values: &'a mut [f64],
    pub context: &'a mut dyn Context,
}

impl Attempt<'_> {
    /// Takes in the values of the other slots.
    pub fn load(&mut self) -> Result<(), Stop> {
        let space = &mut *self.space;
        space.nearest = None;
        space.tape.load(self.values, self.context)?;
        self.block.limits.iter().for_each(|limit| space.bounds[limit.unknown] = Interval::ALL);
        for limit in &self.block.limits {
            let condition = self.parts.condition(limit.row);
            evaluate(condition, &mut space.nodes, |slot| self.values[slot as usize], self.context)?;
            let (bounds, value) = (&mut space.bounds[limit.unknown], space.nodes[limit.side as usize]);
            if limit.is_upper {
                bounds.high = bounds.high.min(value);
            } else {
                bounds.low = bounds.low.max(value);
            }
        }
        Ok(())
    }

    pub fn point(&self) -> Vector {
        self.block.slots.iter().map(|&slot| self.values[slot as usize]).collect()
    }

    pub fn store(&mut self, point: &[f64]) {
        self.block.slots.iter().zip(point).for_each(|(&slot, &value)| self.values[slot as usize] = value);
    }

    pub fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.space.work += work as u64;
        if self.space.work < self.space.next_tick + WORK_BETWEEN_TICKS {
            return Ok(());
        }
        self.space.next_tick = self.space.work;
        self.context.tick(0)
    }

    /// Finds the residuals at a point. False if some row has no value there.
    pub fn evaluate(&mut self, point: &[f64]) -> Result<bool, Stop> {
        self.spend(self.space.tape.moving.len() + 16)?;
        self.space.tape.run(point, self.context)?;
        self.space.holes.clear();
        for row in 0..point.len() {
            let (mut residual, mut size) = self.space.tape.residual(row);
            if residual.is_nan() && self.space.tape.has_a_hole() {
                self.store(point);
                (residual, size) = self.residual_as_written(row)?;
                self.space.holes.push(row);
            }
            if !residual.is_finite() {
                return Ok(false);
            }
            (self.space.residuals[row], self.space.sizes[row]) = (residual, size);
        }
        Ok(true)
    }

    /// Remembers the point last evaluated, if it is the nearest yet to a root.
    pub fn note_progress(&mut self) {
        let Workspace { residuals, sizes, nearest, .. } = &mut *self.space;
        let gaps = residuals.iter().map(|residual| residual.abs()).enumerate();
        let worst = gaps.filter(|&(row, gap)| gap > CLOSE * sizes[row]).max_by(|a, b| a.1.total_cmp(&b.1));
        if worst.is_some_and(|worst| nearest.is_none_or(|nearest| worst.1 < nearest.1)) {
            *nearest = worst;
        }
    }

    #[cold]
    fn residual_as_written(&mut self, row: usize) -> Result<(f64, f64), Stop> {
        let (equation, nodes) = (self.parts.condition(self.block.rows[row]), &mut self.space.nodes);
        if evaluate(equation, nodes, |slot| self.values[slot as usize], self.context)?.is_nan() {
            equation.fill_holes(nodes);
        }
        let Node::Binary(Binary::Eq, a, b) = *equation.node(equation.root()) else { return Ok((f64::NAN, 0.0)) };
        let (left, right) = (nodes[a as usize], nodes[b as usize]);
        let terms = equation.nodes().iter().filter(|node| matches!(node, Node::Binary(Binary::Add | Binary::Sub, ..)));
        let size = terms.flat_map(Node::operands).map(|term| nodes[term as usize].abs()).fold(left.abs(), f64::max);
        Ok((left - right, size.max(right.abs())))
    }

    /// Finds the Jacobian at the point last evaluated.
    pub fn differentiate(&mut self, point: &[f64]) -> Result<(), Stop> {
        let Workspace { tape, slopes, .. } = &mut *self.space;
        for row in 0..point.len() {
            let span = tape.spans[row].clone();
            tape.differentiate(row, [1.0; 2], &mut slopes[span]);
        }
        for row in std::mem::take(&mut self.space.holes) {
            for at in self.space.tape.spans[row].clone() {
                let column = self.space.tape.columns[at] as usize;
                let slot = self.block.slots[column] as usize;
                self.space.slopes[at] = difference(point[column], self.space.residuals[row], |shifted| {
                    self.values[slot] = shifted;
                    Ok(self.residual_as_written(row)?.0)
                })?;
                self.values[slot] = point[column];
            }
        }
        Ok(())
    }

    /// As [`Attempt::differentiate`], and scales the Jacobian.
    pub fn linearise(&mut self, point: &[f64]) -> Result<(), Stop> {
        self.differentiate(point)?;
        self.space.choose_scales(point);
        self.space.weigh_rows(true);
        Ok(())
    }

    /// Factorises the scaled Jacobian. False if it is singular.
    pub fn factorise(&mut self) -> Result<bool, Stop> {
        self.spend(self.space.scaled.len() * 4)?;
        let Workspace { tape, factors, scaled, .. } = &mut *self.space;
        factors.factorise(Workspace::matrix(tape, scaled), self.context)
    }

    /// Stores a point, and tells whether each row holds there as it was written.
    pub fn verify(&mut self, point: &[f64]) -> Result<bool, Stop> {
        self.store(point);
        for &row in &self.block.rows {
            let equation = self.parts.condition(row);
            evaluate(equation, &mut self.space.nodes, |slot| self.values[slot as usize], self.context)?;
            if !equation.holds(&self.space.nodes) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Goes a share of a step. An unknown that would cross a bound goes most of the way to it.
    pub fn moved(&self, point: &[f64], step: &[f64], share: f64) -> Vector {
        let moved = |((&from, part), bounds): ((&f64, &f64), &Interval)| {
            let to = from + share * part;
            let bound = to.max(bounds.low).min(bounds.high);
            if (to - bound).abs() > 1e-9 * (from - bound).abs() { bound + 0.01 * (from - bound) } else { bound }
        };
        point.iter().zip(step).zip(&self.space.bounds).map(moved).collect()
    }

    pub fn clamp(&self, point: &mut [f64]) {
        point.iter_mut().zip(&self.space.bounds).for_each(|(value, it)| *value = value.max(it.low).min(it.high));
    }

    /// The most that an angle has turned since it had these values. A step of over a radian may land on any later wave.
    pub fn turn(&self, before: &[f64]) -> f64 {
        before.iter().zip(self.space.tape.angles()).fold(0.0, |turn, (a, b)| turn.max((a - b).abs()))
    }
}
