//! Questions about the graph that change nothing: why a value is what it is, and what else it could be.

use rustc_hash::FxHashSet;

use crate::cell::{self, Comparator};
use crate::constraint::{Constraint, Form, Relation, Role};
use crate::execute::{Executor, agree};
use crate::expr::Expr;
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, RegionId, VariableId};
use crate::host::{Host, HostContext};
use crate::regions::{Extent, Model};
use crate::solver::Solver;
use crate::strength::{Rank, Strength};

/// Which constraints a question is about.
#[derive(Clone, Copy, PartialEq)]
enum Taking {
    Required,
    All,
}

impl Graph {
    /// The constraints that set a variable, and in a cell also the other variables whose kept values it rests on.
    pub(crate) fn support(&mut self, variable: VariableId) -> (Vec<ConstraintId>, Vec<VariableId>) {
        let by_method = (self.determinant(variable).into_iter().collect(), Vec::new());
        let Some(region) = self.variables[variable].region else { return by_method };
        if self.regions[region].extent == Extent::Square {
            return (self.members(region).collect(), Vec::new());
        }
        let Some(model) = self.regions[region].model.as_mut().filter(|model| !model.entangled) else {
            return by_method;
        };
        let Some(slot) = model.slot_of(variable) else { return by_method };
        let entries = model.cell.rests_on(slot);
        let (constraints, mut kept) = model.translate(&entries);
        let mut seen = FxHashSet::default();
        kept.extend(constraints.iter().flat_map(|&id| self.constraints[id].constants()).filter(|&it| seen.insert(it)));
        (constraints, kept)
    }

    /// A model of these constraints alone, in which `first` has slot 0, and the constants that `is_freed` are pinned
    /// unknowns. `None` unless it is linear.
    pub(crate) fn linear_model(
        &self,
        first: Option<VariableId>,
        constraints: &[ConstraintId],
        is_freed: impl Fn(VariableId) -> bool,
    ) -> Option<Model> {
        let ids = || constraints.iter().copied().filter(|&id| self.constraints[id].role != Role::Stay);
        let rows = || ids().map(|id| &self.constraints[id]);
        if rows().any(|stated| stated.role == Role::Search || stated.form_without(&is_freed) > Form::Linear) {
            return None;
        }
        let mut model = Model::default();
        let freed = rows().flat_map(|stated| stated.constants()).filter(|&constant| is_freed(constant));
        let movable = rows().flat_map(|stated| stated.movable()).filter(|&it| !self.is_set_by_procedure(it));
        first.into_iter().chain(movable).chain(freed).for_each(|variable| _ = model.add_unknown(self, variable));
        let mut read_only = rows().flat_map(|stated| &stated.constraint.operands).filter(|operand| operand.read_only);
        if read_only.any(|operand| model.slot_of(operand.variable).is_some()) {
            return None;
        }
        ids().for_each(|id| model.add_row(self, id, true));
        Some(model)
    }

    /// How far a test over finite variables is from holding.
    pub(crate) fn error_of_test(&self, id: ConstraintId, host: &mut dyn Host) -> f64 {
        let stated = &self.constraints[id];
        let Relation::Holds(expr) = &stated.constraint.relation else { return 0.0 };
        let mut values: Vec<f64> = stated.operands().iter().map(|operand| host.get(operand.variable)).collect();
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = host.encode(*value));
        let mut scratch = Vec::new();
        let call = |function, operands: &[f64]| host.call(function, operands).unwrap_or(f64::NAN);
        expr.evaluate_calling(&mut scratch, |slot| values[slot as usize], call);
        expr.error(&scratch)
    }
}

impl Solver {
    pub fn constraint(&self, id: ConstraintId) -> Option<&Constraint> {
        self.graph.constraints.get(id).map(|stated| &stated.constraint)
    }

    pub fn constraint_count(&self) -> usize {
        self.graph.constraints.len()
    }

    /// The constraints that name a variable.
    pub fn constraints_on(&self, variable: VariableId) -> impl Iterator<Item = ConstraintId> + '_ {
        self.graph.variables[variable].uses.iter().map(|used| used.constraint)
    }

    /// The variables that a constraint sets in the method graph. None if it is not enforced there.
    pub fn outputs(&self, id: ConstraintId) -> impl Iterator<Item = VariableId> + '_ {
        self.graph.outputs(id).map(|(_, output)| output)
    }

    /// The cell that a constraint is solved in.
    pub fn cell_of(&self, id: ConstraintId) -> Option<RegionId> {
        self.graph.constraints[id].region
    }

    /// The variables that a cell sets.
    pub fn unknowns(&self, cell: RegionId) -> impl Iterator<Item = VariableId> + '_ {
        self.graph.unknowns(cell)
    }

    /// The code of a cell's current basis.
    pub fn cell_listing(&self, cell: RegionId, name: &dyn Fn(VariableId) -> String) -> Vec<String> {
        let model = self.graph.regions[cell].model.as_ref();
        model.map(|model| model.cell.listing(&|slot| name(model.slots[slot as usize].0))).unwrap_or_default()
    }

    /// `None` for a variable that no constraint names.
    pub fn rank(&self, variable: VariableId) -> Option<Rank> {
        let hold = self.graph.variables[variable].hold;
        hold.named.then_some(hold.rank)
    }

    /// How strongly a variable keeps its value, and the stay that makes it so, if its rank does not.
    pub fn keeping(&self, variable: VariableId) -> (Strength, Option<ConstraintId>) {
        (self.graph.variables[variable].hold.stay, self.graph.ruling_stay(variable))
    }

    pub fn is_finite(&self, variable: VariableId) -> bool {
        self.graph.variables[variable].domains > 0
    }

    /// The constraints that set a variable, and the variables whose kept values a cell used to do so. A variable that
    /// keeps its value has no constraints here.
    pub fn support(&mut self, variable: VariableId, host: &mut dyn Host) -> (Vec<ConstraintId>, Vec<VariableId>) {
        // A cell's basis is that of its last solve, which may have been rolled back since, or seen other ranks.
        if let Some(region) =
            self.graph.variables[variable].region.filter(|&it| self.graph.regions[it].extent != Extent::Square)
        {
            let transaction = self.begin();
            let mut model = self.graph.take_model(region);
            let is_solved = !model.entangled && model.solve(&mut self.graph, &[], host).is_ok();
            self.graph.regions[region].model = is_solved.then_some(model);
            self.roll_back(transaction, host);
        }
        let is_assigned = matches!(self.graph.variables[variable].hold.rank, Rank::Assigned(_));
        match self.graph.pusher(variable, host).filter(|_| !is_assigned) {
            Some(id) => (vec![id], Vec::new()),
            None => self.graph.support(variable),
        }
    }

    /// How far a constraint is from holding. For an objective, its value.
    pub fn error(&mut self, id: ConstraintId, host: &mut dyn Host) -> f64 {
        let stated = &self.graph.constraints[id];
        let mut values: Vec<f64> = stated.operands().iter().map(|operand| host.get(operand.variable)).collect();
        if stated.is_searched {
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = host.encode(*value));
        }
        let mut scratch = Vec::new();
        let mut measure = |expr: &Expr, as_error: bool| {
            let call = |function, operands: &[f64]| host.call(function, operands).unwrap_or(f64::NAN);
            let value = expr.evaluate_calling(&mut scratch, |slot| values[slot as usize], call);
            if as_error { expr.error(&scratch) } else { value }
        };
        let error = match &stated.constraint.relation {
            Relation::Stay => 0.0,
            Relation::Holds(expr) => measure(expr, true),
            Relation::Minimize(expr) => measure(expr, false),
            Relation::Combine(comparator, lines) => {
                let errors = lines.iter().map(|(line, weight)| (measure(line, true), weight));
                match comparator {
                    Comparator::LeastSquares => errors.map(|(error, weight)| weight * error * error).sum(),
                    Comparator::WeightedSum => errors.map(|(error, weight)| weight * error).sum(),
                    Comparator::WorstCase => errors.map(|(error, weight)| weight * error).fold(0.0, f64::max),
                }
            }
            Relation::Same if agree(values[0], values[values.len() - 1], host) => 0.0,
            Relation::Same => (values[0] - values[values.len() - 1]).abs(),
            Relation::Procedure { .. } if stated.line.is_some() => 0.0,
            Relation::Procedure { .. } => {
                let transaction = self.begin();
                let (graph, scratch) = (&mut self.graph, &mut self.scratch);
                let holds = Executor { graph, host, edits: &[], scratch, is_settled: &|_, _| true }.holds(id);
                self.roll_back(transaction, host);
                f64::from(!holds.unwrap_or(false))
            }
        };
        if error.is_nan() { 1.0 } else { error }
    }

    /// The lowest and highest value that the required constraints allow, or `None` on a side with no bound.
    pub fn bounds(&self, variable: VariableId, host: &mut dyn Host) -> Result<[Option<f64>; 2], Failure> {
        if self.is_computed(variable) {
            return Ok([Some(host.get(variable)); 2]);
        }
        let mut model = self.model_around(&[variable], Taking::Required, host)?;
        let bounds = model.cell.bounds(0, &model.values, &model.pinned, &mut HostContext(host));
        bounds.map_err(|refusal| model.failure(&self.graph, refusal))
    }

    /// As [`Solver::bounds`] under these constraints alone, and without any assignment to the variable. It is for
    /// describing a conflict, so it answers only where that is quick and certain: for a few linear constraints.
    pub fn bounds_under(
        &self,
        variable: VariableId,
        constraints: &[ConstraintId],
        host: &mut dyn Host,
    ) -> Option<[Option<f64>; 2]> {
        const MOST_CONSTRAINTS: usize = 64;
        let graph = &self.graph;
        if constraints.len() > MOST_CONSTRAINTS {
            return None;
        }
        let mut model = graph.linear_model(Some(variable), constraints, |constant| constant == variable)?;
        model.arrange(graph, &[]);
        model.pinned.retain(|&slot| slot != 0);
        model.load(graph, host).ok()?;
        model.cell.bounds(0, &model.values, &model.pinned, &mut HostContext(host)).ok()
    }

    /// Every combination of values for these finite variables that the required constraints allow.
    pub fn solutions(&self, variables: &[VariableId], host: &mut dyn Host) -> Result<Solutions, Failure> {
        self.list(variables, Taking::Required, host)
    }

    /// As [`Solver::solutions`], cut down to the combinations that do best on the stated preferences and objectives.
    pub fn best_solutions(&self, variables: &[VariableId], host: &mut dyn Host) -> Result<Solutions, Failure> {
        self.list(variables, Taking::All, host)
    }

    fn list(&self, variables: &[VariableId], taking: Taking, host: &mut dyn Host) -> Result<Solutions, Failure> {
        let mut model = self.model_around(variables, taking, host)?;
        let mut distinct: Vec<u32> = variables.iter().filter_map(|&variable| model.slot_of(variable)).collect();
        // The variables were added first and in order, so a slot's number is its column.
        let columns = distinct.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let search = if taking == Taking::All {
            model.keep_stated_order(&self.graph);
            model.best_solutions(&distinct, host)
        } else {
            model.cell.solutions(&distinct, &model.values, &model.pinned, &mut HostContext(host))
        };
        match search {
            Ok(search) => Ok(Solutions { search, columns }),
            Err(refusal) => Err(model.failure(&self.graph, refusal)),
        }
    }

    /// Whether a procedure with a single line sets the variable, so that no solve could move it.
    fn is_computed(&self, variable: VariableId) -> bool {
        self.graph
            .determinant(variable)
            .map(|id| &self.graph.constraints[id])
            .is_some_and(|stated| stated.lines().len() == 1 && stated.strength().is_required())
    }

    /// A model of the constraints connected to these variables, which get its first slots.
    fn model_around(&self, variables: &[VariableId], taking: Taking, host: &mut dyn Host) -> Result<Model, Failure> {
        let graph = &self.graph;
        let mut model = Model::default();
        let mut stack: Vec<_> =
            variables.iter().copied().filter(|&variable| model.add_unknown(graph, variable)).collect();
        let (mut rows, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(variable) = stack.pop() {
            for used in graph.variables[variable].uses.iter().filter(|used| !used.read_only) {
                let stated = &graph.constraints[used.constraint];
                let is_row = match stated.constraint.relation {
                    Relation::Stay | Relation::Procedure { .. } => false,
                    Relation::Same | Relation::Holds(_) if stated.strength().is_required() => true,
                    _ => taking == Taking::All,
                };
                if is_row && seen.insert(used.constraint) {
                    rows.push(used.constraint);
                    stack.extend(stated.movable().filter(|&it| !self.is_computed(it) && model.add_unknown(graph, it)));
                }
            }
        }
        model.freeze_read_only = true;
        rows.sort_unstable();
        let asked: FxHashSet<_> = variables.iter().collect();
        if taking == Taking::Required {
            graph.drop_dangling(&mut rows, |it| asked.contains(&it) || graph.is_pinned(it) || self.is_computed(it));
        }
        rows.into_iter().for_each(|id| model.add_row(graph, id, graph.constraints[id].strength().is_required()));
        model.arrange(graph, &[]);
        model.load(graph, host)?;
        Ok(model)
    }
}

/// A lazy search for the answers of [`Solver::solutions`]. Later changes to the solver do not reach it.
pub struct Solutions {
    search: cell::Solutions,
    columns: Vec<u32>,
}

impl Solutions {
    /// The next combination, in domain order.
    pub fn next(&mut self, host: &mut dyn Host) -> Result<Option<Vec<f64>>, Failure> {
        match self.search.next(&mut HostContext(host)) {
            Ok(found) => {
                Ok(found.map(|row| self.columns.iter().map(|&column| host.decode(row[column as usize])).collect()))
            }
            Err(cell::Refusal::Conflict(_)) => Ok(None),
            Err(cell::Refusal::Unsolved { reason, hint, .. }) => {
                Err(Failure::Unsolved { constraints: Vec::new(), reason, hint })
            }
            Err(cell::Refusal::Stopped) => Err(Failure::Stopped),
        }
    }
}
