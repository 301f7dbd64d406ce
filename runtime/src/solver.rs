//! The front of the solver: variables, constraints, assignments and transactions.

use crate::constraint::{Constraint, Role};
use crate::execute::{Executor, Recovery};
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, Order, RegionId, Sorter, VariableId};
use crate::host::Host;
use crate::planner::Planner;
use crate::plans::PlanCache;
use crate::strength::{Age, Rank};

/// Counts of the work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    pub solves: u64,
    pub plans_built: u64,
}

/// An open transaction. End it with [`Solver::commit`] or [`Solver::roll_back`].
#[must_use]
pub struct Transaction {
    journal_length: usize,
}

/// Keeps constraints true over variables whose values a [`Host`] holds.
///
/// [`Solver::state`], [`Solver::retract`] and [`Solver::assign`] are whole statements: each solves, or fails and changes
/// nothing. They are made of the smaller steps that follow them, which belong between [`Solver::begin`] and
/// [`Solver::commit`].
#[derive(Default)]
pub struct Solver {
    pub(crate) graph: Graph,
    pub(crate) planner: Planner,
    pub(crate) sorter: Sorter,
    pub(crate) order: Order,
    pub(crate) plans: PlanCache,
    pub(crate) scratch: Vec<f64>,
    /// The variables being assigned, the one to rank highest first.
    pub(crate) edits: Vec<VariableId>,
    pub(crate) recovery: Recovery,
    pub(crate) statement: u64,
    pub(crate) stats: Stats,
    pub(crate) stamp: u64,
}

impl Solver {
    /// Makes a variable. Among variables of one rank, the older is keener to keep its value.
    pub fn add_variable(&mut self, age: Age) -> VariableId {
        self.graph.add_variable(Some(age))
    }

    /// Makes a variable with no wish to keep its value, to carry a result from one constraint to another.
    pub fn add_helper(&mut self) -> VariableId {
        self.graph.add_variable(None)
    }

    /// Frees a variable, unless a constraint names it or a transaction is open. Returns whether it did.
    pub fn remove_variable(&mut self, id: VariableId) -> bool {
        if self.graph.depth > 0 || self.graph.variables.get(id).is_none_or(|variable| !variable.uses.is_empty()) {
            return false;
        }
        self.graph.bump(id);
        self.plans.forget(id);
        self.graph.remove_variable(id);
        true
    }

    /// Takes one of the variables that may have no constraint left, for the host to free.
    pub fn next_orphan(&mut self) -> Option<VariableId> {
        if self.graph.depth > 0 { None } else { self.graph.next_orphan() }
    }

    /// Adds a constraint and solves.
    pub fn state(&mut self, constraint: Constraint, host: &mut dyn Host) -> Result<ConstraintId, Failure> {
        self.atomically(host, |solver, _| Ok(solver.add(constraint)))
    }

    /// Removes a constraint and solves.
    pub fn retract(&mut self, id: ConstraintId, host: &mut dyn Host) -> Result<(), Failure> {
        self.atomically(host, |solver, _| {
            solver.remove(id);
            Ok(())
        })
    }

    /// Assigns values in one step, ranking the first variable highest.
    pub fn assign(&mut self, values: &[(VariableId, f64)], host: &mut dyn Host) -> Result<(), Failure> {
        let (variables, numbers): (Vec<_>, Vec<_>) = values.iter().copied().unzip();
        if let Some(plan) = self.find_plan(&variables) {
            let transaction = self.begin();
            if self.run_plan(plan, &numbers, host) {
                self.accept_plan(plan);
                if self.finish(host).is_ok() {
                    self.commit(transaction);
                    return Ok(());
                }
            }
            self.roll_back(transaction, host);
        }
        self.atomically(host, |solver, host| {
            values.iter().for_each(|&(variable, value)| solver.edit(variable, value, host));
            solver.solve(host)?;
            solver.end_edits(host);
            Ok(())
        })
    }

    /// Makes changes and solves, as one statement.
    pub fn atomically<T>(
        &mut self,
        host: &mut dyn Host,
        changes: impl FnOnce(&mut Self, &mut dyn Host) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let transaction = self.begin();
        let outcome =
            changes(self, host).and_then(|result| self.solve(host).and_then(|()| self.finish(host)).map(|()| result));
        match outcome {
            Ok(_) => self.commit(transaction),
            Err(_) => self.roll_back(transaction, host),
        }
        outcome
    }

    /// Starts a statement. One transaction may hold several others, one after another.
    pub fn begin(&mut self) -> Transaction {
        if self.graph.depth == 0 {
            self.graph.findings.unkept.clear();
        }
        self.graph.depth += 1;
        self.statement += 1;
        Transaction { journal_length: self.graph.journal.len() }
    }

    pub fn commit(&mut self, _: Transaction) {
        self.close_transaction();
    }

    /// Puts back values, ranks and constraints as they were when the transaction began.
    pub fn roll_back(&mut self, transaction: Transaction, host: &mut dyn Host) {
        self.graph.upheavals += 1;
        self.graph.undo_to(transaction.journal_length, host);
        self.graph.drop_pending();
        self.planner.displaced_by_cycles.forget_unless_thwarted(&self.graph);
        self.close_transaction();
    }

    fn close_transaction(&mut self) {
        self.edits.clear();
        self.planner.is_stopped = false;
        self.graph.reanchor();
        self.graph.depth -= 1;
        if self.graph.depth == 0 {
            self.graph.forget_journal();
            self.recovery.unmet.clear();
        }
    }

    pub fn add(&mut self, constraint: Constraint) -> ConstraintId {
        let id = self.graph.attach(constraint);
        let stated = &self.graph.constraints[id];
        self.recovery.has_choices |= stated.lines().len() > 1;
        self.recovery.has_preferences |= !stated.strength().is_required();
        id
    }

    pub fn remove(&mut self, id: ConstraintId) {
        if self.graph.constraints.get(id).is_some_and(|stated| stated.attached) {
            self.graph.detach(id);
        }
    }

    /// Takes in constraints that already hold, over variables that no other constraint names, without computing anything.
    /// `changes` adds them and sets their ranks.
    pub fn adopt<T>(&mut self, host: &mut dyn Host, changes: impl FnOnce(&mut Self) -> T) -> T {
        // The planner takes back a choice through the journal, which is kept only in a transaction.
        let own_transaction = (self.graph.depth == 0).then(|| self.begin());
        let waiting = std::mem::take(&mut self.graph.pending);
        let result = changes(self);
        self.graph.settle_nils(host);
        self.plan_and_enclose(host, &mut Order::default(), false);
        self.graph.pending = waiting;
        own_transaction.into_iter().for_each(|transaction| self.commit(transaction));
        result
    }

    /// Ends a transaction that removed whole connected parts of the graph, so that nothing is left to solve.
    pub fn commit_unsolved(&mut self, transaction: Transaction) {
        self.graph.drop_pending();
        self.commit(transaction);
    }

    /// Sets the rank of a variable that some constraint names.
    pub fn set_rank(&mut self, variable: VariableId, rank: Rank) {
        let hold = self.graph.variables[variable].hold;
        let is_barred = hold.input && matches!(rank, Rank::Derived | Rank::Defined);
        if hold.named && hold.rank != rank && !is_barred {
            self.graph.update_hold(variable, |hold| hold.rank = rank);
        }
    }

    /// Says of an adopted variable that it held nil, and has had no value but the 0 that it was then given.
    #[doc(hidden)]
    pub fn set_from_nil(&mut self, variable: VariableId) {
        self.graph.update_hold(variable, |hold| hold.from_nil = true);
    }

    /// The stamp of an assignment that is later than all before it.
    #[inline]
    pub fn next_stamp(&mut self) -> u64 {
        self.stamp += 1;
        self.stamp
    }

    /// Gives a variable a value, which solves must keep until [`Solver::end_edits`].
    pub fn edit(&mut self, variable: VariableId, value: f64, host: &mut dyn Host) {
        if !self.graph.variables[variable].hold.editing {
            self.edits.push(variable);
        }
        self.graph.update_hold(variable, |hold| (hold.editing, hold.nil, hold.from_nil) = (true, false, false));
        self.graph.write(variable, value, host);
        self.touch(variable, host);
    }

    /// Tells of a value that changed with no assignment, and so with no change of rank.
    pub fn touch(&mut self, variable: VariableId, host: &dyn Host) {
        let value = host.get(variable);
        self.graph.upheavals += 1;
        self.graph.set_anchor(variable, value);
        self.graph.pending.moved.push(variable);
        self.graph.grounds.stir(variable);
        let hold = self.graph.variables[variable].hold;
        if hold.named && !hold.editing && !hold.input && hold.nil != host.is_nil(value) {
            self.graph.update_hold(variable, |hold| hold.nil = !hold.nil);
            self.graph.pending.added.extend(self.graph.variables[variable].uses.iter().map(|used| used.constraint));
        }
    }

    /// Ranks the edited variables as the latest assigned, and lets the next solve move them. That solve measures ranks
    /// from where the statement began, and stays from the values reached.
    pub fn end_edits(&mut self, host: &mut dyn Host) {
        // Nothing can pull an input back, and a cell must not go back to a root that is nearer its old values.
        if self.graph.are_inputs(&self.edits) {
            self.settle(host);
        }
        for index in 0..self.graph.written.len() {
            let variable = self.graph.written[index];
            if self.graph.ruling_stay(variable).is_some() {
                self.graph.set_anchor(variable, host.get(variable));
            }
        }
        while let Some(variable) = self.edits.pop() {
            let rank = Rank::Assigned(self.next_stamp());
            self.graph.update_hold(variable, |hold| (hold.editing, hold.rank) = (false, rank));
            if let Some(region) = self.graph.variables[variable].region.filter(|&it| self.can_pull_back(it, host)) {
                self.graph.pending.woken.push(region);
            }
        }
    }

    /// As [`Solver::end_edits`], but changes no rank. Every variable then keeps the value that it has reached.
    pub fn drop_edits(&mut self, host: &dyn Host) {
        self.settle(host);
        while let Some(variable) = self.edits.pop() {
            self.graph.update_hold(variable, |hold| hold.editing = false);
            self.graph.pending.woken.extend(self.graph.variables[variable].region);
        }
    }

    /// Whether a region has an unmet preference that beats an assignment.
    pub(crate) fn can_pull_back(&mut self, region: RegionId, host: &mut dyn Host) -> bool {
        let model = self.graph.take_model(region);
        let (graph, scratch) = (&mut self.graph, &mut self.scratch);
        let mut executor = Executor { graph, host, edits: &[], scratch, is_settled: &|_, _| true };
        let is_unmet = |&id: &ConstraintId| {
            matches!(executor.graph.constraints[id].role, Role::Objective | Role::Search)
                || !executor.holds(id).unwrap_or(false)
        };
        let can = model.strong_members.iter().any(is_unmet);
        self.graph.regions[region].model = Some(model);
        can
    }

    /// Solves for the changes made so far. After a failure, either roll back or make more changes and solve again.
    pub fn solve(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let is_unchanged = self.graph.pending.is_empty() && !self.graph.has_constants_to_fold();
        if is_unchanged && !self.graph.grounds.is_stirred() {
            return Ok(());
        }
        self.graph.following = self.graph.are_inputs(&self.edits);
        self.stats.solves += 1;
        self.graph.upheavals += 1;
        let outcome = if self.graph.following { self.solve_following(host) } else { self.solve_with_concessions(host) };
        self.graph.following = false;
        self.planner.displaced_by_cycles.review(&self.graph, host, self.statement);
        self.graph.upheavals += 1;
        outcome
    }

    /// From here on, variables keep the values that they have reached, and those that are no longer nil have something
    /// to keep.
    pub fn settle(&mut self, host: &dyn Host) {
        self.graph.review_nils(host);
        self.graph.reanchor();
    }

    /// The last step of a statement.
    pub fn finish(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        self.settle(host);
        self.graph.retry_procedures_given_up();
        let solves = self.stats.solves;
        let outcome = self.solve(host);
        self.stats.solves = solves;
        outcome
    }

    pub fn stats(&self) -> Stats {
        self.stats
    }
}
