//! The structure of a model, as plain data: what is given, what is solved in which order, and what is amiss.

use holdfast_runtime::{ConstraintId, VariableId};

use super::Constraints;
use super::graph::{ConstraintInfo, GraphPlace, info, lines_among};
use crate::constraints::Machine;
use crate::constraints::reports::Paths;
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::Place;

#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Inspection {
    /// With the places under a required stay, oldest first.
    pub inputs: Vec<GraphPlace>,
    pub unknowns: Vec<GraphPlace>,
    /// In the order that they are solved.
    pub blocks: Vec<InspectedBlock>,
    pub undetermined: Vec<Undetermined>,
    /// The equations that decide nothing that the others do not.
    pub redundant: Vec<ConstraintInfo>,
    /// The inequalities that hold with nothing to spare.
    pub tight: Vec<ConstraintInfo>,
    /// The preferences that do not hold, strongest first, each with its error.
    pub unmet: Vec<(ConstraintInfo, f64)>,
}

/// Constraints that are solved together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InspectedBlock {
    pub unknowns: Vec<String>,
    pub equations: Vec<ConstraintInfo>,
    /// One word, such as `formula` or `newton`.
    pub method: &'static str,
    /// The largest gap between the two sides of one of its equations.
    pub residual: f64,
}

/// Places that could move together, with every equation still holding.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Undetermined {
    pub places: Vec<String>,
    /// How many more equations would decide them all.
    pub missing: usize,
}

impl Constraints {
    /// It brings every instance that a top-level name leads to into the graph.
    pub(crate) fn inspect(&mut self, machine: &mut dyn Machine) -> Fallible<Inspection> {
        let tx = &mut self.network.transactor(machine);
        let paths = tx.reporter().all_paths();
        paths.containers().into_iter().for_each(|container| tx.join_graph(container));
        let analysis = tx.solving(|solver, host| solver.analyse(host));
        tx.check_stopped()?;
        let names = |tx: &Transactor, variables: &[VariableId]| {
            places(tx, variables, &paths).into_iter().map(|it| it.name).collect()
        };
        let mut blocks = Vec::new();
        for block in &analysis.blocks {
            let unknowns: Vec<_> = names(tx, &block.unknowns);
            // A block that only works out a part of another's line is no news.
            if !unknowns.is_empty() {
                let equations = lines(tx, &block.constraints);
                blocks.push(InspectedBlock {
                    unknowns,
                    equations,
                    method: block.method.name(),
                    residual: block.residual,
                });
            }
        }
        let groups = analysis
            .undetermined
            .iter()
            .map(|it| Undetermined { places: names(tx, &it.variables), missing: it.missing });
        Ok(Inspection {
            inputs: places(tx, &analysis.inputs, &paths),
            unknowns: places(tx, &analysis.unknowns, &paths),
            undetermined: groups.filter(|group| !group.places.is_empty()).collect(),
            blocks,
            redundant: lines(tx, &analysis.redundant),
            tight: lines(tx, &analysis.tight),
            unmet: analysis.unmet.iter().map(|&(id, error)| (info(tx, id), error)).collect(),
        })
    }
}

/// Those that a script can name.
fn places(tx: &Transactor, variables: &[VariableId], paths: &Paths) -> Vec<GraphPlace> {
    let (reporter, homes) = (tx.reporter(), variables.iter().map(|&variable| tx.places().home(variable)));
    let describe = |place: Place| GraphPlace {
        name: reporter.place_name(place, paths),
        value: tx.world().describe(place.value()),
    };
    homes.filter(|home| !home.is_helper && home.place.exists()).map(|home| describe(home.place)).collect()
}

fn lines(tx: &mut Transactor, pieces: &[ConstraintId]) -> Vec<ConstraintInfo> {
    lines_among(tx, pieces.iter().copied()).into_iter().map(|line| info(tx, line)).collect()
}
