//! Finds at one go all the variables of a tangle that could keep their values only by closing a cycle.
//!
//! Each could be tested by a peeling of its own, in which it is barred from being an output. But those peelings have most
//! of their work in common. So all the variables are barred at first, and each half is tested with the other let go.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::vine::method_outputs;
use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, VariableId};

/// The sifting ends early after this many peelings for each constraint.
const MOST_EFFORT: usize = 64;

type Indexes = SmallVec<[u32; 4]>;

/// Constraints and variables go by their positions.
pub(super) struct Sieve {
    /// For each constraint, the variables that it names, and the outputs of each method.
    operands: Vec<Indexes>,
    methods: Vec<SmallVec<[Indexes; 3]>>,
    users: Vec<Indexes>,
    /// For each variable, how many of its users are left.
    counts: Vec<u32>,
    is_barred: Vec<bool>,
    is_peeled: Vec<bool>,
    peeled: Vec<u32>,
    effort_left: usize,
}

impl Sieve {
    /// `None` if equations among the members form a cycle, as they might then be peeled as a block.
    pub fn new(graph: &Graph, members: &[ConstraintId], variables: &[VariableId]) -> Option<Self> {
        let positions: FxHashMap<VariableId, u32> = variables.iter().copied().zip(0..).collect();
        let position = |variable: VariableId| positions.get(&variable).copied();
        let (mut operands, mut methods, mut users) = (Vec::new(), Vec::new(), vec![Indexes::new(); variables.len()]);
        let mut trees = Trees((0..variables.len() as u32).collect());
        for (index, &id) in (0..).zip(members) {
            let stated = &graph.constraints[id];
            let named: Indexes = stated.variables().filter_map(position).collect();
            let may_be_in_block = stated.role != Role::Procedure || stated.is_iterated;
            if may_be_in_block && !named.windows(2).all(|pair| trees.join(pair[0], pair[1])) {
                return None;
            }
            named.iter().for_each(|&variable| users[variable as usize].push(index));
            operands.push(named);
            let outputs = |method| method_outputs(graph, id, method).into_iter().map(position).collect();
            methods.push(stated.methods().filter_map(outputs).collect());
        }
        Some(Self {
            operands,
            methods,
            counts: users.iter().map(|users| users.len() as u32).collect(),
            users,
            is_barred: vec![false; variables.len()],
            is_peeled: vec![false; members.len()],
            peeled: Vec::new(),
            effort_left: MOST_EFFORT * members.len(),
        })
    }

    /// Those of the candidates that must be outputs. It may miss some in a tangle that is hard to sift.
    pub fn needed(mut self, candidates: &[u32]) -> Vec<u32> {
        candidates.iter().for_each(|&variable| self.is_barred[variable as usize] = true);
        self.peel((0..self.methods.len() as u32).collect());
        let mut needed = Vec::new();
        self.sift(candidates, &mut needed);
        needed
    }

    /// The candidates are barred, and all that can be peeled without them has been.
    fn sift(&mut self, candidates: &[u32], needed: &mut Vec<u32>) {
        if self.peeled.len() == self.methods.len() || self.effort_left == 0 {
            return;
        }
        if candidates.len() <= 1 {
            return needed.extend(candidates);
        }
        let (first, second) = candidates.split_at(candidates.len() / 2);
        for (tested, freed) in [(first, second), (second, first)] {
            let length = self.peeled.len();
            freed.iter().for_each(|&variable| self.is_barred[variable as usize] = false);
            self.peel(freed.iter().flat_map(|&variable| &self.users[variable as usize]).copied().collect());
            self.sift(tested, needed);
            freed.iter().for_each(|&variable| self.is_barred[variable as usize] = true);
            for member in self.peeled.drain(length..) {
                self.is_peeled[member as usize] = false;
                self.operands[member as usize].iter().for_each(|&variable| self.counts[variable as usize] += 1);
            }
        }
    }

    fn peel(&mut self, mut waiting: Vec<u32>) {
        while let Some(member) = waiting.pop() {
            let is_free = |&variable: &u32| self.counts[variable as usize] == 1 && !self.is_barred[variable as usize];
            let can_go_last = self.methods[member as usize].iter().any(|outputs| outputs.iter().all(is_free));
            if !can_go_last || std::mem::replace(&mut self.is_peeled[member as usize], true) {
                continue;
            }
            self.peeled.push(member);
            self.effort_left = self.effort_left.saturating_sub(1);
            for &variable in &self.operands[member as usize] {
                self.counts[variable as usize] -= 1;
                if self.counts[variable as usize] == 1 {
                    waiting.extend(&self.users[variable as usize]);
                }
            }
        }
    }
}

/// Disjoint sets, each as a tree of parents.
struct Trees(Vec<u32>);

impl Trees {
    fn root(&mut self, mut node: u32) -> u32 {
        while self.0[node as usize] != node {
            self.0[node as usize] = self.0[self.0[node as usize] as usize];
            node = self.0[node as usize];
        }
        node
    }

    /// Returns false if they were joined already.
    fn join(&mut self, a: u32, b: u32) -> bool {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a as usize] = b;
        a != b
    }
}
