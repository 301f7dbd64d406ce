//! The steps of a solve, lifted out of the graph with their cells, to be run again from the same state.
//!
//! A cached plan needs the method graph to face its way. A trial is rolled back, directions and cells included, so a
//! series of trials would otherwise plan and factorise afresh each time.

use super::{Executor, Fault, Step};
use crate::graph::{Order, Task, VariableId};
use crate::host::Host;
use crate::regions::{Extent, Model};
use crate::solver::Solver;

/// From [`Solver::recipe`]. It stands until a transaction is committed.
pub struct Recipe(Vec<Item>);

enum Item {
    Step(Step),
    /// Equations that decide their unknowns together.
    Square(Box<Model>),
}

impl Recipe {
    /// Its steps, unless it has a cell.
    pub fn plain_steps(&self) -> Option<Vec<Step>> {
        self.0.iter().map(|item| if let Item::Step(step) = item { Some(step.clone()) } else { None }).collect()
    }
}

impl Solver {
    /// As [`Solver::outline`], but it also takes in cycles of equations, and equations with no formula for their output.
    pub fn recipe(&mut self, host: &mut dyn Host) -> Option<Recipe> {
        let mut order = Order::default();
        self.prepare(host, &mut order, false);
        for &node in order.nodes() {
            if let Err(Fault::Implicit(id)) = self.graph.step_for(node) {
                self.graph.enclose(&[id], self.statement);
            }
        }
        self.prepare(host, &mut order, false);
        self.graph.drop_pending();
        if self.graph.grounds.is_stirred() {
            return None;
        }
        let mut items = Vec::new();
        for group in order.groups() {
            let &[node] = group else { return None };
            items.extend(self.item_for(node)?);
        }
        Some(Recipe(items))
    }

    /// The inner `None` is a preference that has been given up.
    fn item_for(&mut self, node: Task) -> Option<Option<Item>> {
        let graph = &mut self.graph;
        match node {
            Task::Region(region) => {
                let is_square = graph.regions[region].extent == Extent::Square;
                let is_free = graph.unknowns(region).all(|unknown| !graph.is_pinned(unknown));
                let model = (is_square && is_free).then(|| graph.take_model(region))?;
                (!model.entangled).then_some(Some(Item::Square(model)))
            }
            Task::Constraint(id) => {
                let stated = &graph.constraints[id];
                if stated.thwarted || stated.has_conceded() || stated.is_preferred_check() || stated.lines().len() > 1 {
                    return None;
                }
                match graph.step_for(node).ok()? {
                    Some(Step::Procedure(_)) if graph.outputs(id).any(|(_, output)| graph.is_pinned(output)) => None,
                    step => Some(step.map(Item::Step)),
                }
            }
        }
    }

    /// Writes the values and runs the recipe, in a transaction that must then be rolled back. False if a step failed.
    pub fn follow(&mut self, recipe: &mut Recipe, values: &[(VariableId, f64)], host: &mut dyn Host) -> bool {
        let (graph, scratch) = (&mut self.graph, &mut self.scratch);
        values.iter().for_each(|&(variable, value)| graph.write(variable, value, host));
        let epoch = graph.structure_epoch;
        let mut executor = Executor { graph, host, edits: &[], scratch, is_settled: &|_, _| false };
        let succeeds = |item: &mut Item| match item {
            Item::Step(step) => executor.run(step).is_ok(),
            Item::Square(model) => model.solve_square(executor.graph, executor.host) == Ok(true),
        };
        recipe.0.iter_mut().all(succeeds) && self.graph.structure_epoch == epoch
    }
}
