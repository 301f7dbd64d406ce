//! What cells have to tell beyond their answers: where a numeric search failed, and what moved because it did.

use super::Model;
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::solver::Solver;
use crate::strength::Rank;

/// The equations for which a numeric search found no root.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnosis {
    /// They must be solved together, and no fewer of them can be.
    pub block: Vec<ConstraintId>,
    /// At the nearest that the search came, the equation that was furthest from holding, and the gap between its
    /// sides. `None` if the equations had no value anywhere that it looked.
    pub worst: Option<(ConstraintId, f64)>,
    /// The variables whose starting values steer the search.
    pub guesses: Vec<VariableId>,
}

#[derive(Default)]
pub(crate) struct Findings {
    diagnosis: Option<Diagnosis>,
    /// For the statement under way, or the last.
    pub unkept: Vec<VariableId>,
}

impl Model {
    /// Called after the cell has solved, or failed to.
    pub(super) fn note_findings(&self, graph: &mut Graph) {
        let Some(stuck) = self.cell.stuck() else { return };
        let variable = |slot: u32| self.slots[slot as usize].0;
        let is_a_place = |variable: &VariableId| graph.variables[*variable].age.is_some();
        graph.findings.diagnosis = Some(Diagnosis {
            block: stuck.rows.iter().filter_map(|&row| self.constraint_of(row)).collect(),
            worst: stuck.worst.and_then(|(row, gap)| Some((self.constraint_of(row)?, gap))),
            guesses: stuck.guesses.iter().map(|&slot| variable(slot)).filter(is_a_place).collect(),
        });
        for variable in stuck.unkept.iter().map(|&slot| variable(slot)) {
            let hold = graph.variables[variable].hold;
            let had_a_value = !hold.nil && matches!(hold.rank, Rank::Given | Rank::Assigned(_));
            if had_a_value && !graph.findings.unkept.contains(&variable) {
                graph.findings.unkept.push(variable);
            }
        }
    }
}

impl Solver {
    /// More about the failure that a solve has just given, if a search for a root led to it.
    pub fn diagnosis(&self, failure: &Failure) -> Option<&Diagnosis> {
        let Failure::Unsolved { constraints, .. } = failure else { return None };
        self.graph.findings.diagnosis.as_ref().filter(|diagnosis| diagnosis.block == *constraints)
    }

    /// The given and assigned variables that the last statement moved although there were unknowns enough to keep them,
    /// because no root was found without moving them and none was ruled out.
    pub fn take_unkept(&mut self) -> Vec<VariableId> {
        std::mem::take(&mut self.graph.findings.unkept)
    }
}
