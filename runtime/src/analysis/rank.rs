//! Finds which equations of a cell depend on the others, from their slopes.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::freedom::Deficiencies;
use crate::constraint::Form;
use crate::graph::{ConstraintId, Graph, RegionId, VariableId};
use crate::host::Host;

/// The elimination is dense, so a cell with more equations or unknowns than this is judged by counting alone.
const MOST_EXAMINED: usize = 400;
/// Slopes are differences over this part of a value.
const STEP: f64 = 1e-5;
/// What is left of a slope counts as nothing at this part of the largest term that went into it.
const CANCELLATION: f64 = 1e-7;

impl Graph {
    /// `None` if the cell is too large, or has an equation with no slope here.
    pub(super) fn deficiencies_by_slopes(&self, region: RegionId, host: &dyn Host) -> Option<Deficiencies> {
        let mut rows: Vec<_> = self.members(region).filter(|&id| self.is_equation(id)).collect();
        let mut columns: Vec<_> = self.unknowns(region).filter(|&id| !self.is_pinned(id)).collect();
        if rows.len().max(columns.len()) > MOST_EXAMINED {
            return None;
        }
        rows.retain(|&id| self.constraints[id].line.is_some() || self.constraints[id].strength().is_required());
        rows.sort_by_key(|&id| (Reverse(self.constraints[id].strength()), id));
        columns.sort_by_key(|&id| self.variables[id].hold.stay);
        // Slopes may vanish just at the answer, as at a double root, so a point nearby has its say too.
        let at_each_point = [0.0, 1e-3].map(|shift| self.slopes(&rows, &columns, shift, host).map(pivots));
        let pivots = at_each_point.into_iter().flatten().max_by_key(|pivots| pivots.iter().flatten().count())?;
        let dependent = rows.iter().zip(&pivots).filter(|(_, pivot)| pivot.is_none()).map(|(&id, _)| id);
        Some(Deficiencies {
            redundant: dependent.filter(|&id| self.constraints[id].strength().is_required()).collect(),
            free: (0..columns.len()).filter(|&at| !pivots.contains(&Some(at))).map(|at| columns[at]).collect(),
        })
    }

    /// At the present values, with each unknown shifted by its own small part of `shift`.
    fn slopes(
        &self,
        rows: &[ConstraintId],
        columns: &[VariableId],
        shift: f64,
        host: &dyn Host,
    ) -> Option<Vec<Vec<f64>>> {
        let positions: FxHashMap<VariableId, usize> = columns.iter().copied().zip(0..).collect();
        let size = |id: VariableId| if host.get(id) == 0.0 { 1.0 } else { host.get(id).abs() };
        let uneven = |position: usize| ((position + 1) as f64 * std::f64::consts::SQRT_2).fract();
        let value = |id| host.get(id) + positions.get(&id).map_or(0.0, |&position| shift * size(id) * uneven(position));
        let row_of = |&row: &ConstraintId| {
            let mut slopes = vec![0.0; columns.len()];
            for (moved, &position) in self.constraints[row].movable().filter_map(|id| Some((id, positions.get(&id)?))) {
                let gap = |step: f64| {
                    let [left, right] = self.sides(row, |id| value(id) + if id == moved { step } else { 0.0 })?;
                    Some(left - right).filter(|gap| gap.is_finite())
                };
                // A linear equation allows a step that no other term can swamp.
                let is_linear = self.constraints[row].form <= Form::Linear;
                let step = if is_linear { size(moved).max(1.0) } else { STEP * size(moved) };
                slopes[position] = (gap(step)? - gap(-step)?) / (2.0 * step);
            }
            Some(slopes)
        };
        rows.iter().map(row_of).collect()
    }
}

/// For each row, the first column that it has left once those before it are taken out.
fn pivots(mut rows: Vec<Vec<f64>>) -> Vec<Option<usize>> {
    let mut pivots: Vec<Option<usize>> = Vec::new();
    for index in 0..rows.len() {
        let (earlier, row) = rows[..=index].split_at_mut(index);
        let row = &mut row[0];
        let mut peaks: Vec<f64> = row.iter().map(|slope| slope.abs()).collect();
        for (other, &pivot) in earlier.iter().zip(&pivots) {
            let Some(pivot) = pivot.filter(|&pivot| row[pivot] != 0.0) else { continue };
            let times = row[pivot] / other[pivot];
            for ((slope, peak), term) in row.iter_mut().zip(&mut peaks).zip(other.iter().map(|slope| times * slope)) {
                *peak = peak.max(term.abs());
                *slope = if (*slope - term).abs() <= CANCELLATION * *peak { 0.0 } else { *slope - term };
            }
        }
        pivots.push(row.iter().position(|&slope| slope != 0.0));
    }
    pivots
}
