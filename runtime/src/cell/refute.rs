//! Proves that nonlinear rows clash, by narrowing the range of each slot until one is empty.
//!
//! A numeric method that finds no answer has shown nothing. This turns the common cases, such as a square that would
//! be negative or an arm that is too short, into conflicts with their causes.

use std::collections::{BTreeSet, VecDeque};

use super::{Context, Entry, Goal, Row, Slot, Stop};
use crate::expr::interval::Interval;
use crate::expr::{Binary, Expr, Function, Node, NodeId, Operation, Shape, Table};

const MOST_ROUNDS: u64 = 40;

/// The entries that it took to show that `entries` cannot all hold, if that can be shown.
pub fn refute(
    entries: &[Entry],
    slots: &[Slot],
    rows: &[Option<Row>],
    values: &[f64],
    context: &mut dyn Context,
) -> Result<Option<Vec<Entry>>, Stop> {
    let exactly = |value: f64| if value.is_nan() { Interval::ALL } else { Interval::point(value) };
    let mut ranges: Vec<Interval> = slots
        .iter()
        .zip(values)
        .map(|(slot, &it)| if *slot == Slot::Input { exactly(it) } else { Interval::ALL })
        .collect();
    // Each narrowing with the earlier ones that it drew on, and for each slot the last that narrowed it.
    let (mut events, mut last): (Vec<(Entry, Vec<usize>)>, _) = (Vec::new(), vec![None; slots.len()]);
    for &entry in entries {
        if let Entry::Stay(slot) = entry {
            (ranges[slot as usize], last[slot as usize]) = (exactly(values[slot as usize]), Some(events.len()));
            events.push((entry, Vec::new()));
        }
    }
    for round in 0..MOST_ROUNDS {
        context.tick(round)?;
        let known = events.len();
        for &entry in entries {
            let Entry::Row(row) = entry else { continue };
            let Some(Row { goal: Goal::Holds(expr), .. }) = &rows[row as usize] else { continue };
            let named = || {
                (0..).zip(expr.nodes()).filter_map(|(id, node)| {
                    if let Node::Slot(slot) = node { Some((id, *slot as usize)) } else { None }
                })
            };
            let causes = named().filter_map(|(_, slot)| last[slot]).collect();
            let Some(narrowed) = narrow(expr, &ranges) else {
                events.push((entry, causes));
                return Ok(Some(trace(&events)));
            };
            let mut has_narrowed = false;
            for (id, slot) in named() {
                let range = ranges[slot].meet(narrowed[id]);
                if range != ranges[slot] && !range.is_empty() {
                    (ranges[slot], last[slot], has_narrowed) = (range, Some(events.len()), true);
                }
            }
            events.extend(has_narrowed.then_some((entry, causes)));
        }
        if events.len() == known {
            break;
        }
    }
    Ok(None)
}

/// Boxes of the `unknowns` that between them hold every point where the rows are true. `ranges` is by slot.
pub fn enclose(
    rows: &[&Expr],
    unknowns: &[u32],
    ranges: Vec<Interval>,
    halvings: usize,
    context: &mut dyn Context,
) -> Result<Vec<Vec<Interval>>, Stop> {
    let (mut ranges, mut boxes) = (ranges, VecDeque::new());
    let mut shrink = |sides: Vec<Interval>, boxes: &mut VecDeque<Vec<Interval>>| {
        unknowns.iter().zip(sides).for_each(|(&slot, side)| ranges[slot as usize] = side);
        if shrink(rows, &mut ranges, context)? {
            boxes.push_back(unknowns.iter().map(|&slot| ranges[slot as usize]).collect());
        }
        Ok(())
    };
    shrink(Vec::new(), &mut boxes)?;
    for _ in 0..halvings {
        let Some(sides) = boxes.pop_front() else { break };
        // Far from 0 a width counts by its powers of ten.
        let stretched = |side: &Interval| [side.low, side.high].map(|end| end.clamp(-1e30, 1e30).asinh());
        let width = |at: &usize| Some(stretched(&sides[*at])).map_or(0.0, |[low, high]| high - low);
        let widest = (0..sides.len()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
        let (Interval { low, high }, [from, to]) = (sides[widest], stretched(&sides[widest]));
        let middle = from.midpoint(to).sinh().max(low).min(high);
        for half in [Interval::new(low, middle), Interval::new(middle, high)] {
            let mut sides = sides.clone();
            sides[widest] = half;
            shrink(sides, &mut boxes)?;
        }
    }
    Ok(boxes.into())
}

/// Narrows ranges while that makes headway. False if one comes out empty.
fn shrink(rows: &[&Expr], ranges: &mut [Interval], context: &mut dyn Context) -> Result<bool, Stop> {
    const MOST_ROUNDS: u64 = 8;
    for round in 0..MOST_ROUNDS {
        let mut has_narrowed = false;
        for (index, expr) in rows.iter().enumerate() {
            if index % 256 == 0 {
                context.tick(round)?;
            }
            let Some(narrowed) = narrow(expr, ranges) else { return Ok(false) };
            for (node, range) in expr.nodes().iter().zip(narrowed) {
                let Node::Slot(slot) = *node else { continue };
                let (old, new) = (ranges[slot as usize], ranges[slot as usize].meet(range));
                if new.is_empty() {
                    return Ok(false);
                }
                has_narrowed |= new != old && new.high - new.low <= 0.9 * (old.high - old.low);
                ranges[slot as usize] = new;
            }
        }
        if !has_narrowed {
            break;
        }
    }
    Ok(true)
}

/// The entries behind the last event.
fn trace(events: &[(Entry, Vec<usize>)]) -> Vec<Entry> {
    let (mut waiting, mut entries) = (BTreeSet::from([events.len() - 1]), BTreeSet::new());
    while let Some(event) = waiting.pop_last() {
        entries.insert(events[event].0);
        waiting.extend(&events[event].1);
    }
    entries.into_iter().collect()
}

/// The range of each node where the expression is true, or `None` if it is nowhere.
fn narrow(expr: &Expr, slots: &[Interval]) -> Option<Vec<Interval>> {
    let mut ranges: Vec<Interval> = Vec::with_capacity(expr.nodes().len());
    for node in expr.nodes() {
        let range = forward(expr, node, &ranges, slots);
        // Whether a node must have a value is settled on the way back.
        ranges.push(if range.low <= range.high { range } else { Interval::ALL });
    }
    // Nothing follows for a node that only some alternative needs.
    let mut is_needed = vec![false; ranges.len()];
    is_needed[expr.root() as usize] = true;
    ranges[expr.root() as usize] = Interval::TRUE;
    for (id, node) in expr.nodes().iter().enumerate().rev() {
        let Some((operation, operands, [a, b])) = operation_of(expr, node, &ranges) else { continue };
        let is_open = ranges[id] != Interval::TRUE || matches!(node, Node::Binary(Binary::Or, ..));
        if !is_needed[id] || operation.shape() == Shape::Logical && is_open || may_be_a_hole(node, a, b) {
            continue;
        }
        let is_square = matches!(node, Node::Binary(Binary::Mul, ..)) && is_square(expr, operands);
        let preimages = operation.preimage(a, b, ranges[id]);
        for (operand, range) in operands.into_iter().zip(preimages).take(if is_square { 1 } else { 2 }) {
            let operand = operand as usize;
            (ranges[operand], is_needed[operand]) = (ranges[operand].meet(range), true);
            if ranges[operand].is_empty() {
                return None;
            }
        }
    }
    Some(ranges)
}

/// A removable 0/0 may have any value.
fn may_be_a_hole(node: &Node, above: Interval, below: Interval) -> bool {
    matches!(node, Node::Binary(Binary::Div, ..)) && above.contains(0.0) && below == Interval::point(0.0)
}

fn is_square(expr: &Expr, [a, b]: [NodeId; 2]) -> bool {
    a == b || expr.node(a) == expr.node(b)
}

/// A node's operation, its operands and their ranges. A product of like factors is a power, which is never negative.
fn operation_of(expr: &Expr, node: &Node, ranges: &[Interval]) -> Option<(Operation, [NodeId; 2], [Interval; 2])> {
    let (operation, operands) = node.operation()?;
    let [a, b] = operands.map(|id| ranges[id as usize]);
    Some(match node {
        Node::Binary(Binary::Mul, ..) if is_square(expr, operands) => {
            (Operation::Two(Binary::Pow.definition()), operands, [a, Interval::point(2.0)])
        }
        _ => (operation, operands, [a, b]),
    })
}

fn forward(expr: &Expr, node: &Node, ranges: &[Interval], slots: &[Interval]) -> Interval {
    let range = |id: NodeId| ranges[id as usize];
    match (node, operation_of(expr, node, ranges), node.function()) {
        (&Node::Const(value), ..) => Interval::point(value),
        (&Node::Slot(slot), ..) => slots[slot as usize],
        (_, Some((operation, _, [a, b])), _) => match operation.shape() {
            Shape::Logical => Interval::BOOLEAN,
            _ if a.low == a.high && b.low == b.high => Interval::point(operation.value(a.low, b.low)),
            _ => operation.image(a, b).range.padded(),
        },
        (_, _, Some((Function::Choose, &[_, a, b]))) => range(a).join(range(b)),
        (_, _, Some((Function::Interpolate, &[x, ref entries @ ..]))) => {
            let known = entries.iter().map(|&id| Some(range(id)).filter(|it| it.low == it.high).map(|it| it.low));
            let entries = known.collect::<Option<Vec<f64>>>().unwrap_or_default();
            Table::new(&entries).map_or(Interval::ALL, |table| table.image(range(x)))
        }
        _ => Interval::ALL,
    }
}
