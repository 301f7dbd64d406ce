//! Sorts what lies downstream of a change into the order in which it must run, and finds the cycles in it.
//!
//! This is Tarjan's algorithm with an explicit stack, as a graph may be millions of constraints deep.

use super::{ConstraintId, Graph, RegionId, VariableId, index_of};

/// One thing to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Task {
    Constraint(ConstraintId),
    Region(RegionId),
}

impl Task {
    fn index(self) -> usize {
        match self {
            Self::Constraint(id) => 2 * index_of(id),
            Self::Region(id) => 2 * index_of(id) + 1,
        }
    }
}

/// Nodes in groups. A group is one node or one cycle, and comes after all that it reads.
#[derive(Default)]
pub(crate) struct Order {
    /// Last to run first, as they are found.
    nodes: Vec<Task>,
    ends: Vec<u32>,
}

impl Order {
    pub fn groups(&self) -> impl DoubleEndedIterator<Item = &[Task]> {
        (0..self.ends.len()).rev().map(|group| {
            let start = group.checked_sub(1).map_or(0, |before| self.ends[before]);
            &self.nodes[start as usize..self.ends[group] as usize]
        })
    }

    pub fn nodes(&self) -> &[Task] {
        &self.nodes
    }

    /// The nodes that are not cells.
    pub fn constraints(&self) -> impl Iterator<Item = ConstraintId> + '_ {
        self.nodes.iter().filter_map(|node| if let Task::Constraint(id) = node { Some(*id) } else { None })
    }

    pub fn has_cycle(&self) -> bool {
        self.ends.len() < self.nodes.len()
    }
}

struct Frame {
    node: Task,
    number: u64,
    lowest: u64,
    /// Where this node's successors start in `Sorter::waiting`.
    floor: usize,
}

/// Working memory, kept between sorts.
#[derive(Default)]
pub(crate) struct Sorter {
    /// Visit numbers only ever rise, so that those of earlier sorts read as unvisited without being cleared.
    numbers: Vec<u64>,
    next_number: u64,
    open: Vec<Task>,
    frames: Vec<Frame>,
    waiting: Vec<Task>,
}

/// Set in a visit number once the node's group is complete.
const DONE: u64 = 1 << 63;

impl Sorter {
    /// Queues a node to start from.
    pub fn seed(&mut self, node: Task) {
        self.waiting.push(node);
    }

    /// Queues everything that reads a variable.
    pub fn seed_readers(&mut self, graph: &Graph, variable: VariableId, by_region: bool) {
        let determinant = graph.determinant(variable);
        for used in graph.variables[variable].readers() {
            if Some(used.constraint) != determinant {
                self.waiting.push(graph.task_of(used.constraint, by_region));
            }
        }
    }

    /// Sorts all that is downstream of the seeds. With `by_region`, a cell counts as one node.
    pub fn sort(&mut self, graph: &Graph, by_region: bool, order: &mut Order) {
        order.nodes.clear();
        order.ends.clear();
        let first_number = self.next_number + 1;
        loop {
            let floor = self.frames.last().map_or(0, |frame| frame.floor);
            if self.waiting.len() == floor {
                if !self.finish_frame(order) {
                    return;
                }
                continue;
            }
            let Some(node) = self.waiting.pop() else { return };
            if node.index() >= self.numbers.len() {
                self.numbers.resize(node.index() + 1, 0);
            }
            let number = self.numbers[node.index()];
            if number & !DONE < first_number {
                self.enter(graph, node, by_region);
            } else if let Some(frame) = self.frames.last_mut() {
                frame.lowest = frame.lowest.min(number);
            }
        }
    }

    fn enter(&mut self, graph: &Graph, node: Task, by_region: bool) {
        self.next_number += 1;
        let number = self.next_number;
        self.numbers[node.index()] = number;
        self.open.push(node);
        self.frames.push(Frame { node, number, lowest: number, floor: self.waiting.len() });
        match node {
            Task::Constraint(id) => {
                graph.outputs(id).for_each(|(_, output)| self.seed_readers(graph, output, by_region))
            }
            Task::Region(id) => graph.unknowns(id).for_each(|unknown| self.seed_readers(graph, unknown, by_region)),
        }
    }

    fn finish_frame(&mut self, order: &mut Order) -> bool {
        let Some(frame) = self.frames.pop() else { return false };
        if frame.lowest == frame.number {
            while let Some(member) = self.open.pop() {
                self.numbers[member.index()] |= DONE;
                order.nodes.push(member);
                if member == frame.node {
                    break;
                }
            }
            order.ends.push(order.nodes.len() as u32);
        } else if let Some(parent) = self.frames.last_mut() {
            parent.lowest = parent.lowest.min(frame.lowest);
        }
        true
    }
}

impl Graph {
    pub fn constraints_of(&self, node: Task) -> impl Iterator<Item = ConstraintId> + '_ {
        let (single, region) = match node {
            Task::Constraint(id) => (Some(id), None),
            Task::Region(id) => (None, Some(id)),
        };
        single.into_iter().chain(region.into_iter().flat_map(|id| self.members(id)))
    }

    pub fn task_of(&self, constraint: ConstraintId, by_region: bool) -> Task {
        match self.constraints[constraint].region {
            Some(region) if by_region => Task::Region(region),
            _ => Task::Constraint(constraint),
        }
    }
}
