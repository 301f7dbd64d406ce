//! Solves rows that run the host's code on unknowns, where bounds, stays or an objective have a say.
//!
//! Each call is replaced by a quadratic that matches it at the present point, and its operands are confined to a region
//! in which that can be trusted. The cell is solved so, and again from the answer, until the answer stands still.

use super::reals::Reals;
use super::system::{Parts, not_found, unbounded};
use super::{Context, Entry, Goal, Query, Refusal, Row, Slot, Stop, evaluate};
use crate::expr::{Binary, Expr, Node, NodeId, Variadic};

const MOST_ROUNDS: usize = 200;

/// A round whose cell has no answer counts for several of these, and one that misleads while a required row is broken for one.
const MOST_SETBACKS: usize = 32;

/// With more moving operands than this, second derivatives cost too many calls.
const MOST_BENT: usize = 8;

/// Whether each node depends on an unknown.
fn moves(expr: &Expr, slots: &[Slot]) -> Vec<bool> {
    let mut moves = Vec::with_capacity(expr.nodes().len());
    for node in expr.nodes() {
        let is_unknown = matches!(*node, Node::Slot(slot) if slots[slot as usize] != Slot::Input);
        moves.push(is_unknown || node.operands().any(|operand| moves[operand as usize]));
    }
    moves
}

pub fn calls_on_unknowns(row: &Row, slots: &[Slot]) -> bool {
    let mut calling = row.goal.expressions().filter(|expr| expr.nodes().iter().any(Node::calls_the_host));
    calling.any(|expr| expr.nodes().iter().zip(moves(expr, slots)).any(|(node, moves)| moves && node.calls_the_host()))
}

/// One call, and what stands in for it.
struct Site<'a> {
    expr: &'a Expr,
    node: NodeId,
    value: f64,
    /// The operands that move, with their present values and their scales.
    operands: Vec<(NodeId, f64, f64)>,
    /// Multiples of the move of one operand, or of the product of two moves.
    terms: Vec<(f64, usize, Option<usize>)>,
}

impl<'a> Site<'a> {
    fn new(
        expr: &'a Expr,
        node: NodeId,
        nodes: &[f64],
        operands: Vec<(NodeId, f64, f64)>,
        context: &mut dyn Context,
    ) -> Result<Self, Stop> {
        let site = Self { expr, node, value: nodes[node as usize], operands, terms: Vec::new() };
        let Node::Variadic(parts) = expr.node(node) else { return Ok(site) };
        let Variadic::Call(function) = parts.0 else { return Ok(site) };
        let mut shifted = |shifts: &[(usize, f64)]| {
            let shift = |id: NodeId| shifts.iter().filter(|it| site.operands[it.0].0 == id).map(|it| it.1).sum::<f64>();
            context.call(function, &parts.1.iter().map(|&id| nodes[id as usize] + shift(id)).collect::<Vec<_>>())
        };
        let mut terms = Vec::new();
        for (first, &(_, _, scale)) in site.operands.iter().enumerate() {
            let step = 1e-5 * scale;
            let (below, above) = (shifted(&[(first, -step)])?, shifted(&[(first, step)])?);
            let slopes = [(above - below) / 2.0, above - site.value, site.value - below];
            terms.extend(slopes.into_iter().find(|slope| slope.is_finite()).map(|slope| (slope / step, first, None)));
            for second in (0..=first).filter(|_| site.operands.len() <= MOST_BENT) {
                let (a, b) = (100.0 * step, 1e-3 * site.operands[second].2);
                let (mut bend, mut size) = (0.0, 0.0f64);
                for (x, y) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
                    let corner = shifted(&[(first, x * a), (second, y * b)])?;
                    (bend, size) = (bend + x * y * corner, size.max(corner.abs()));
                }
                let share = if first == second { 0.5 } else { 1.0 };
                terms.extend((bend.abs() > 1e-12 * size).then_some((
                    share * bend / (4.0 * a * b),
                    first,
                    Some(second),
                )));
            }
        }
        Ok(Self { terms, ..site })
    }

    /// Adds the quadratic to an expression, in which the nodes of the call's own have these numbers.
    fn write(&self, expr: &mut Expr, renamed: &[NodeId]) -> NodeId {
        let mut gap = |&(id, value, _): &(NodeId, f64, f64)| {
            let value = expr.constant(value);
            expr.binary(Binary::Sub, renamed[id as usize], value)
        };
        let gaps: Vec<NodeId> = self.operands.iter().map(&mut gap).collect();
        let constant = expr.constant(self.value);
        self.terms.iter().fold(constant, |sum, &(factor, first, second)| {
            let factor = expr.constant(factor);
            let term =
                [first].into_iter().chain(second).fold(factor, |term, it| expr.binary(Binary::Mul, term, gaps[it]));
            expr.binary(Binary::Add, sum, term)
        })
    }

    /// How far the operands have moved, in scales, and the quadratic's error as a share of the change that it foretold.
    fn judge(&self, nodes: &[f64]) -> (f64, f64) {
        let gap = |at: usize| nodes[self.operands[at].0 as usize] - self.operands[at].1;
        let changes = self.terms.iter().map(|&(factor, first, second)| factor * gap(first) * second.map_or(1.0, gap));
        let (change, size) = changes.fold((0.0, 0.0), |(sum, size), it: f64| (sum + it, size + it.abs()));
        let error =
            (nodes[self.node as usize] - self.value - change).abs() / (size + 1e-13 * self.value.abs() + 1e-300);
        let length = (0..self.operands.len()).map(|at| gap(at).abs() / self.operands[at].2).fold(0.0, f64::max);
        (length, if error.is_nan() { f64::INFINITY } else { error })
    }
}

/// The rows with their calls replaced, and then rows that confine the calls' operands.
#[derive(Default)]
struct Surrogate<'a> {
    sites: Vec<Site<'a>>,
    fences: Vec<Row>,
    fenced_slots: Vec<u32>,
    radius: f64,
    /// For each operand, in the order met, the least that its scale may be. These are set in the first round.
    floors: Vec<f64>,
    operands_met: usize,
}

impl<'a> Surrogate<'a> {
    /// Keeps an operand, which is node `renamed` of `copy`, near its value. Gives it as a [`Site`] holds it.
    fn confine(&mut self, copy: &Expr, renamed: NodeId, operand: NodeId, value: f64) -> (NodeId, f64, f64) {
        if self.operands_met == self.floors.len() {
            self.floors.push(if value.abs() < 1e-12 { 0.1 } else { 0.01 * value.abs() });
        }
        let scale = value.abs().max(self.floors[self.operands_met]);
        self.operands_met += 1;
        let mut alone = Expr::default();
        let (source, node) = match *copy.node(renamed) {
            Node::Slot(slot) if self.fenced_slots.contains(&slot) => return (operand, value, scale),
            Node::Slot(slot) => {
                self.fenced_slots.push(slot);
                alone.slot(slot);
                (&alone, 0)
            }
            _ => (copy, renamed),
        };
        for side in [-1.0, 1.0] {
            let mut fence = source.clone();
            let end = fence.constant(value + side * self.radius * scale);
            let (low, high) = if side < 0.0 { (end, node) } else { (node, end) };
            fence.binary(Binary::Le, low, high);
            self.fences.push(Row { goal: Goal::Holds(fence), required: true });
        }
        (operand, value, scale)
    }

    fn replace(
        &mut self,
        expr: &'a Expr,
        slots: &[Slot],
        point: &[f64],
        context: &mut dyn Context,
    ) -> Result<Expr, Stop> {
        let (mut nodes, moves, mut renamed, mut copy) = (Vec::new(), moves(expr, slots), Vec::new(), Expr::default());
        evaluate(expr, &mut nodes, |slot| point[slot as usize], context)?;
        for (id, node) in (0..).zip(expr.nodes()) {
            if !(node.calls_the_host() && moves[id as usize]) {
                renamed.push(copy.push(node.with_operands(|operand| renamed[operand as usize])));
                continue;
            }
            let mut operands: Vec<NodeId> = node.operands().filter(|&operand| moves[operand as usize]).collect();
            operands.sort_unstable();
            operands.dedup();
            let operands =
                operands.into_iter().map(|it| self.confine(&copy, renamed[it as usize], it, nodes[it as usize]));
            let site = Site::new(expr, id, &nodes, operands.collect(), context)?;
            renamed.push(site.write(&mut copy, &renamed));
            self.sites.push(site);
        }
        Ok(copy)
    }

    fn rows(&mut self, parts: Parts<'a>, point: &[f64], context: &mut dyn Context) -> Result<Vec<Option<Row>>, Stop> {
        let mut rows = Vec::with_capacity(parts.rows.len());
        for row in parts.rows {
            let mut replace = |expr| self.replace(expr, parts.slots, point, context);
            let goal = match row.as_ref().map(|row| &row.goal) {
                None => None,
                Some(Goal::Holds(expr)) => Some(Goal::Holds(replace(expr)?)),
                Some(Goal::Minimize(expr)) => Some(Goal::Minimize(replace(expr)?)),
                Some(Goal::Combine(comparator, lines)) => {
                    let lines = lines.iter().map(|(line, weight)| Ok((replace(line)?, *weight)));
                    Some(Goal::Combine(*comparator, lines.collect::<Result<_, Stop>>()?))
                }
            };
            rows.push(goal.zip(row.as_ref()).map(|(goal, row)| Row { goal, required: row.required }));
        }
        rows.extend(self.fences.drain(..).map(Some));
        Ok(rows)
    }
}

/// Starts from `point`, which is by slot.
pub fn solve(parts: Parts, query: Query, mut point: Vec<f64>, context: &mut dyn Context) -> Result<(), Refusal> {
    let (mut radius, mut nodes, mut floors, mut last_length) = (0.5, Vec::new(), Vec::new(), f64::INFINITY);
    let mut setbacks = 0;
    let horizon = 1e20 * point.iter().fold(1.0, |most: f64, value| most.max(value.abs()));
    for round in 0..MOST_ROUNDS {
        context.tick(round as u64)?;
        let mut surrogate = Surrogate { radius, floors: std::mem::take(&mut floors), ..Surrogate::default() };
        let (rows, mut trial) = (surrogate.rows(parts, &point, context)?, query.values.to_vec());
        floors = surrogate.floors;
        let inner = Parts { rows: &rows, ..parts };
        match Reals::of(inner, point.clone()).solve(
            inner,
            Query { values: &mut trial, reordered: true, ..query },
            context,
        ) {
            Ok(()) => {}
            Err(Refusal::Stopped) => return Err(Refusal::Stopped),
            Err(_) if setbacks < MOST_SETBACKS => {
                (radius, setbacks) = (16.0 * radius, setbacks + 6);
                continue;
            }
            Err(_) => break,
        }
        let (mut length, mut error) = (0.0f64, 0.0f64);
        for site in &surrogate.sites {
            evaluate(site.expr, &mut nodes, |slot| trial[slot as usize], context)?;
            let judged = site.judge(&nodes);
            (length, error) = (length.max(judged.0), error.max(judged.1));
        }
        // Short steps that grow no shorter come of the rounding in the differences.
        let is_noise = length < 1e-6f64.min(0.5 * radius) && length > 0.5 * last_length;
        last_length = length;
        if (length < 1e-9 || is_noise) && required_rows_hold(parts, &trial, context)? {
            query.values.copy_from_slice(&trial);
            return Ok(());
        }
        // Until the required rows hold, a smaller region might hold no answer at all.
        if error < 0.5 || error.is_finite() && !required_rows_hold(parts, &point, context)? {
            point = trial;
        }
        setbacks += usize::from(error >= 0.5 && !required_rows_hold(parts, &point, context)?);
        if setbacks > MOST_SETBACKS {
            break;
        }
        radius = match error {
            ..0.05 => radius.max(4.0 * length).min(1e3),
            ..0.5 => radius,
            _ => 0.3 * length,
        };
        if point.iter().any(|value| value.abs() > horizon) {
            let is_objective =
                |row: &u32| parts.rows[*row as usize].as_ref().is_some_and(|it| matches!(it.goal, Goal::Minimize(_)));
            let wishes = query.order.iter().filter_map(|it| if let Entry::Row(row) = it { Some(*row) } else { None });
            match wishes.into_iter().find(is_objective) {
                Some(objective) => return Err(unbounded(vec![objective])),
                None => break,
            }
        }
    }
    let calling =
        (0..).zip(parts.rows).filter(|(_, row)| row.as_ref().is_some_and(|it| calls_on_unknowns(it, parts.slots)));
    Err(not_found(calling.map(|(row, _)| row).collect()))
}

fn required_rows_hold(parts: Parts, point: &[f64], context: &mut dyn Context) -> Result<bool, Stop> {
    let mut nodes = Vec::new();
    for row in parts.rows.iter().flatten().filter(|row| row.required) {
        let Goal::Holds(expr) = &row.goal else { continue };
        evaluate(expr, &mut nodes, |slot| point[slot as usize], context)?;
        if !expr.holds(&nodes) {
            return Ok(false);
        }
    }
    Ok(true)
}
