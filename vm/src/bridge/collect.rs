//! Collects constraints: a statement lives while its handle, or any place connected to it, can be reached.

use holdfast_runtime::Constraint;

use super::Bridge;
use super::handles::Held;
use super::places::{Hook, Observer, Record};
use super::structure::{Job, Node, Origin, StatementId};
use super::symbolic::SymMarker;
use crate::Vm;
use crate::memory::{Marker, Value};

/// About how much memory each takes, with what the solver holds for it.
pub(super) const STATEMENT_BYTES: usize = 96;
pub(super) const NODE_BYTES: usize = 256;
pub(super) const PIECE_BYTES: usize = 400;
pub(super) const READ_BYTES: usize = 16;

impl Bridge {
    /// Marks what is alive whatever the script can reach.
    pub fn roots(&mut self, marker: &mut Marker) {
        self.modules.live_constraints = 0;
        self.codes.mark(marker);
        self.time.mark(marker);
        self.watchers.mark_woken(marker);
        self.held.mark(marker);
    }

    /// Marks what is kept alive by a handle, or by a container whose hook is not 0.
    #[inline]
    pub fn trace(&mut self, value: Value, marker: &mut Marker) {
        match value.as_container().map(Hook::of) {
            Some(Hook::Module(state)) => self.modules.count_instance(state),
            Some(Hook::Record(index)) => self.trace_record(index, marker),
            Some(Hook::None | Hook::Computed) => {}
            None => match Held::by(value) {
                Some(Held::Constraint(id)) => self.mark_statement(id, marker),
                Some(Held::Watcher(id)) => self.watchers.mark(id, marker),
                Some(Held::Search(id)) => self.searches.mark(id, marker),
                None => {}
            },
        }
    }

    fn trace_record(&mut self, index: usize, marker: &mut Marker) {
        let Some(record) = self.places.records[index].take() else { return };
        record.rates.iter().for_each(|rate| marker.mark(rate.value()));
        let mut statements = Vec::new();
        for slot in record.all_slots() {
            let constraints = slot.variable().into_iter().flat_map(|variable| self.solver().constraints_on(variable));
            statements.extend(constraints.map(|constraint| self.structure.statement_of(constraint)));
            for &observer in slot.observations().iter().filter_map(|&it| self.places.observers.get(it)) {
                let node = match observer {
                    Observer::Node(node) => Some(node),
                    Observer::Predicate(id) => self.predicates.get(id).map(|predicate| predicate.node),
                    Observer::Watcher(id) => {
                        self.watchers.mark(id, marker);
                        None
                    }
                };
                statements.extend(node.and_then(|node| self.structure.nodes.get(node)).map(|node| node.statement));
            }
            statements.drain(..).for_each(|id| self.mark_statement(id, marker));
        }
        self.places.records[index] = Some(record);
    }

    fn mark_statement(&mut self, id: StatementId, marker: &mut Marker) {
        let Some(statement) = self.structure.statements.get_mut(id).filter(|it| !it.is_marked) else { return };
        statement.is_marked = true;
        match &statement.origin {
            Origin::Written(closure) => marker.mark(*closure),
            Origin::Instance(instance) => marker.mark(instance.value()),
            Origin::Pull(pull) => pull.places().for_each(|place| marker.mark(place.container.value())),
        }
        let mut waiting: smallvec::SmallVec<[_; 8]> = statement.settings.root.into_iter().collect();
        let mut marker = SymMarker::new(marker);
        while let Some(node) = waiting.pop().map(|id| &self.structure.nodes[id]) {
            waiting.extend_from_slice(&node.children);
            self.mark_node(node, &mut marker);
        }
    }

    fn mark_node(&self, node: &Node, marker: &mut SymMarker) {
        marker.env(&node.content.scope.env);
        node.result.iter().for_each(|result| marker.marker.mark(result.value()));
        match &node.content.job {
            Job::Forward { sym, .. } | Job::Argument(sym) => marker.sym(sym),
            Job::PartialSum(terms) => terms.mark(marker),
            _ => {}
        }
        for memory in node.content.memory.iter() {
            memory.sequence.iter().for_each(|sequence| sequence.mark(marker));
            memory.predicates.iter().for_each(|predicate| predicate.mark(marker));
        }
        let constraints = node.content.pieces.iter().filter_map(|&piece| self.solver().constraint(piece));
        for operand in constraints.flat_map(|constraint| &constraint.operands) {
            marker.marker.mark(self.places.homes[operand.variable].place.container.value());
        }
    }

    /// The memory that it holds, which counts towards the limit and the pace of collection.
    pub fn bytes(&self) -> usize {
        let pieces = self.structure.nodes.values().flat_map(|node| &node.content.pieces);
        let slots = self.places.records.iter().flatten().flat_map(Record::all_slots);
        STATEMENT_BYTES * self.structure.statements.len()
            + NODE_BYTES * self.structure.nodes.len()
            + PIECE_BYTES * self.solver().constraint_count()
            + pieces.filter_map(|&id| self.solver().constraint(id)).map(Constraint::bytes).sum::<usize>()
            + slots.map(|slot| READ_BYTES * slot.observations().len()).sum::<usize>()
            + self.searches.bytes()
    }
}

impl Vm {
    /// Between marking and sweeping: forgets all that has not been marked.
    pub(crate) fn after_marking(&mut self) {
        let bridge = &mut self.bridge;
        bridge.time.sweep();
        bridge.sites.sweep();
        bridge.searches.sweep();
        let mut observations = bridge.watchers.sweep();
        let mut roots = Vec::new();
        bridge.structure.statements.retain(|_, statement| {
            if let Some(released) = &mut statement.settings.released {
                std::rc::Rc::make_mut(released).retain(|container| container.is_marked());
            }
            roots.extend(statement.settings.root.filter(|_| !statement.is_marked));
            std::mem::take(&mut statement.is_marked)
        });
        let transaction = bridge.solver_mut().begin();
        while let Some(node) = roots.pop().and_then(|id| bridge.structure.nodes.remove(id)) {
            roots.extend(node.children);
            observations.extend(node.content.observation);
            node.content.pieces.into_iter().for_each(|piece| bridge.solver_mut().remove(piece));
        }
        bridge.solver_mut().commit_unsolved(transaction);
        observations.extend(bridge.predicates.sweep());
        observations.into_iter().for_each(|observation| _ = bridge.places.observers.remove(observation));
        self.tidy();
        self.drop_idle_records();
    }

    /// A container that no constraint cares about any more gets back its full speed.
    fn drop_idle_records(&mut self) {
        let places = &mut self.bridge.places;
        for index in 0..places.records.len() {
            let Some(record) = &places.records[index] else { continue };
            let is_observed =
                |slot: &super::places::Slot| slot.observations().iter().any(|&it| places.observers.contains_key(it));
            let is_needed =
                !record.rates.is_empty() || record.all_slots().any(|it| it.variable().is_some() || is_observed(it));
            if !(is_needed && record.container.is_marked()) {
                if record.is_computed { Hook::Computed } else { Hook::None }.put_on(record.container);
                places.drop_record(index);
            }
        }
    }
}
