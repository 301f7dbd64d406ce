//! Carries the model along an edit of inputs.
//!
//! A cell keeps to its root while its own inputs go in a straight line from their old values to the new. That is the
//! path that is asked for, unless a formula on the way bends it, as the sine of a crank's angle does. Then the edit is
//! made in steps that are short enough to be nearly straight.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::constraint::{Form, Relation, Role};
use crate::expr::{self, Binary, Expr, Unary};
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, Order, RegionId, Task, VariableId};
use crate::host::Host;
use crate::solver::Solver;

/// In one step, an angle may turn by this many radians, and anything else stray from straight by this part of its size.
const MOST_TURN: f64 = 0.4;
const MOST_STRAYING: f64 = 0.2;
/// A curve that starts at 0 looks the same at every scale, so a step this short counts as straight. It is less where
/// the whole edit bends by more, down to the second figure.
const SHORT_STEP: f64 = 1.0 / 64.0;
const SHORTEST_STEP: f64 = 1.0 / 65_536.0;

impl Graph {
    /// Whether a cell has equations over real numbers that may have several answers.
    pub(crate) fn is_curved(&self, region: RegionId) -> bool {
        let members = || self.members(region).map(|id| &self.constraints[id]);
        members().any(|stated| stated.form > Form::Linear) && members().all(|stated| stated.role != Role::Search)
    }

    /// The constraints of an order that may bend the path of a curved cell's inputs. `None` if it has no such cell.
    pub(crate) fn benders(&self, order: &Order) -> Option<Vec<ConstraintId>> {
        let (mut benders, mut is_curved) = (Vec::new(), false);
        let mut feeds: FxHashSet<VariableId> = FxHashSet::default();
        for group in order.groups().rev() {
            let is_fed = |node: &Task| match *node {
                Task::Region(id) => self.unknowns(id).any(|unknown| feeds.contains(&unknown)),
                Task::Constraint(id) => self.outputs(id).any(|(_, output)| feeds.contains(&output)),
            };
            let has_roots = |node: &Task| match *node {
                Task::Region(id) => self.is_curved(id),
                Task::Constraint(id) => group.len() > 1 && self.constraints[id].is_iterated,
            };
            if group.iter().any(|node| matches!(*node, Task::Region(id) if !self.regions.contains_key(id))) {
                continue;
            }
            let (is_fed, has_roots) = (is_curved && group.iter().any(is_fed), group.iter().any(has_roots));
            is_curved |= has_roots;
            if is_fed || has_roots {
                for id in group.iter().flat_map(|&node| self.constraints_of(node)) {
                    feeds.extend(self.constraints[id].variables());
                    benders.extend((is_fed && self.may_bend(id)).then_some(id));
                }
            }
        }
        is_curved.then_some(benders)
    }

    fn may_bend(&self, id: ConstraintId) -> bool {
        let stated = &self.constraints[id];
        match &stated.constraint.relation {
            Relation::Holds(expr) => expr.nodes().iter().any(|node| is_curve(expr, node)),
            _ => stated.role == Role::Procedure,
        }
    }

    /// How many steps the way from the origins to the present values should have taken. Up to 1 is straight enough.
    pub(crate) fn bend(&self, benders: &[ConstraintId], host: &dyn Host) -> f64 {
        let (mut before, mut after, mut most) = (Vec::new(), Vec::new(), 0.0_f64);
        for stated in benders.iter().map(|&id| &self.constraints[id]) {
            if let Relation::Holds(expr) = &stated.constraint.relation {
                let variable = |slot: u32| stated.operands()[slot as usize].variable;
                expr.evaluate(&mut before, |slot| self.origin(variable(slot), host));
                expr.evaluate(&mut after, |slot| host.get(variable(slot)));
                most = most.max(bend_of(expr, &before, &after));
            } else {
                // Nothing is known of a procedure but how far what it reads and sets has gone.
                for (from, to) in stated.variables().map(|it| (self.origin(it, host), host.get(it))) {
                    most = most.max((to - from).abs() / (2.0 * MOST_STRAYING * from.abs().max(to.abs())));
                }
            }
        }
        most
    }
}

/// A corner is no curve here: on each side of it the path is straight.
fn is_curve(expr: &Expr, node: &expr::Node) -> bool {
    let is_literal = |id: u32| matches!(expr.node(id), expr::Node::Const(_));
    match *node {
        expr::Node::Unary(op, _) => {
            matches!(op, Unary::Sqrt | Unary::Exp | Unary::Log | Unary::Sin | Unary::Cos | Unary::Tan)
        }
        expr::Node::Binary(Binary::Mul, a, b) => !is_literal(a) && !is_literal(b),
        expr::Node::Binary(Binary::Div, _, b) => !is_literal(b),
        expr::Node::Binary(op, ..) => matches!(op, Binary::Pow | Binary::Hypot | Binary::Atan2),
        _ => node.function().is_some_and(|(function, _)| function != expr::Function::Choose),
    }
}

/// As [`Graph::bend`], from the values of an expression's nodes at both ends. What is not a number does not count.
fn bend_of(expr: &Expr, before: &[f64], after: &[f64]) -> f64 {
    let halfway = |id: u32| f64::midpoint(before[id as usize], after[id as usize]);
    let mut most = 0.0_f64;
    for (id, node) in (0..).zip(expr.nodes()).filter(|(_, node)| is_curve(expr, node)) {
        let value = match *node {
            expr::Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, angle) => {
                most = most.max((after[angle as usize] - before[angle as usize]).abs() / MOST_TURN);
                continue;
            }
            expr::Node::Unary(op, a) => op.apply(halfway(a)),
            expr::Node::Binary(op, a, b) => op.apply(halfway(a), halfway(b)),
            _ => node.function().map_or(f64::NAN, |(function, operands)| {
                function.apply(&operands.iter().copied().map(halfway).collect::<Vec<_>>())
            }),
        };
        let size = before[id as usize].abs().max(after[id as usize].abs()).max(value.abs());
        // Straying goes with the square of the step.
        most = most.max(((value - halfway(id)).abs() / (MOST_STRAYING * size)).sqrt());
    }
    most
}

impl Solver {
    /// Solves for an edit of inputs.
    pub(crate) fn solve_following(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let outcome = self.solve_with_concessions(host);
        let bend = if outcome == Err(Failure::Stopped) { 0.0 } else { self.bend_of_last_run(host) };
        if bend <= 1.0 {
            return outcome;
        }
        let ends: Vec<_> = self.edits.iter().map(|&it| (it, self.graph.origin(it, host), host.get(it))).collect();
        let mut starts = Vec::new();
        if self.walk(&ends, bend, &mut starts, host)? {
            return Ok(());
        }
        // The path has ended, so the answer is the one that is reached from where the statement began.
        for (variable, anchor, origin) in starts {
            self.graph.set_anchor(variable, anchor);
            self.graph.set_origin(variable, origin);
        }
        self.graph.doubt_written();
        self.solve_part_of_the_way(&ends, 1.0, host)
    }

    fn bend_of_last_run(&self, host: &dyn Host) -> f64 {
        self.graph.benders(&self.order).map_or(0.0, |benders| self.graph.bend(&benders, host))
    }

    /// Moves each input from its first value to its second in steps, and tells whether it got there. `starts` takes the
    /// anchors and origins that it replaces.
    fn walk(
        &mut self,
        ends: &[(VariableId, f64, f64)],
        bend: f64,
        starts: &mut Vec<(VariableId, f64, f64)>,
        host: &mut dyn Host,
    ) -> Result<bool, Failure> {
        let shortest = (0.25 / bend).clamp(SHORTEST_STEP, SHORT_STEP);
        let (mut reached, mut step, mut steps) = (0.0, (0.9 / bend).max(shortest), 0);
        loop {
            steps += 1;
            host.tick(steps).map_err(|_| Failure::Stopped)?;
            let next = f64::min(reached + step, 1.0);
            let bend = match self.solve_part_of_the_way(ends, next, host) {
                Ok(()) => self.bend_of_last_run(host),
                Err(Failure::Stopped) => return Err(Failure::Stopped),
                Err(_) => return Ok(false),
            };
            let is_straight = bend <= 1.0 || step <= shortest;
            step = ((next - reached) * (0.9 / bend).min(2.0)).max(shortest);
            if is_straight && next == 1.0 {
                return Ok(true);
            } else if is_straight {
                reached = next;
                self.graph.start_from_here(starts, host);
            }
        }
    }

    fn solve_part_of_the_way(
        &mut self,
        ends: &[(VariableId, f64, f64)],
        part: f64,
        host: &mut dyn Host,
    ) -> Result<(), Failure> {
        for &(variable, from, to) in ends {
            let between = from + part * (to - from);
            let value = if part < 1.0 && between.is_finite() { between } else { to };
            self.graph.write(variable, value, host);
            self.graph.set_anchor(variable, value);
            self.graph.pending.moved.push(variable);
        }
        self.graph.upheavals += 1;
        self.solve_with_concessions(host)
    }
}

impl Graph {
    /// Makes the present values the origins. What keeps its value, and the unknowns of linear cells, still measure from
    /// where the statement began, so that the steps leave no trace on them.
    fn start_from_here(&mut self, starts: &mut Vec<(VariableId, f64, f64)>, host: &dyn Host) {
        let new = self.written[starts.len()..].iter();
        starts.extend(new.map(|&variable| (variable, self.anchor(variable, host), self.origin(variable, host))));
        let mut curved = FxHashMap::default();
        for &(variable, ..) in starts.iter() {
            let has_roots = match self.variables[variable].region {
                Some(region) => *curved.entry(region).or_insert_with(|| self.is_curved(region)),
                None => self.determinant(variable).is_some(),
            };
            self.set_origin(variable, host.get(variable));
            if has_roots {
                self.set_anchor(variable, host.get(variable));
            }
        }
    }
}
