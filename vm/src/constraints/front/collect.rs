//! The part that constraints play in a collection.

use slotmap::KeyData;

use super::{Constraints, Network};
use crate::constraints::places::{Observer, StateId, WatcherId, is_in_a_module};
use crate::memory::{Container, HandleKind, Marker, Value};
use crate::world::World;

impl Constraints {
    /// Marks what is alive whatever the script can reach.
    pub fn mark_roots(&mut self, world: &mut World, marker: &mut Marker) {
        self.network.places.hook_new_rates(world);
        self.network.places.mark_roots(marker);
        self.modules.start_counting();
        self.network.structure.mark_roots(marker);
    }

    /// Marks what is kept alive by a handle, or by a container that has a hook. Watchers are left to `mark_watcher`.
    #[inline]
    pub fn trace(&mut self, value: Value, marker: &mut Marker, mut mark_watcher: impl FnMut(WatcherId, &mut Marker)) {
        if let Some(container) = value.as_container() {
            return match StateId::of(container) {
                Some(state) => self.modules.count_instance(state),
                None if is_in_a_module(container) => self.network.places.trace_part(container, marker),
                None => self.trace_record(container, marker, &mut mark_watcher),
            };
        }
        let Network { solver, places, structure, .. } = &mut self.network;
        match value.as_handle().map(|handle| (handle.kind, KeyData::from_ffi(handle.id))) {
            Some((HandleKind::Constraint, id)) => structure.mark(id.into(), places, solver, marker),
            Some((HandleKind::Watcher, id)) => mark_watcher(id.into(), marker),
            Some((HandleKind::Search, id)) => {
                structure.mark_all_codes(marker);
                self.searches.mark(id.into(), marker);
            }
            None => {}
        }
    }

    fn trace_record(
        &mut self,
        container: Container,
        marker: &mut Marker,
        mark_watcher: &mut dyn FnMut(WatcherId, &mut Marker),
    ) {
        let Network { solver, places, structure, .. } = &mut self.network;
        for constraint in places.variables_in(container).flat_map(|variable| solver.constraints_on(variable)) {
            structure.mark(structure.statement_of(constraint), places, solver, marker);
        }
        for observer in places.trace(container, marker) {
            match (observer, structure.statement_behind(observer)) {
                (Observer::Watcher(id), _) => mark_watcher(id, marker),
                (_, Some(id)) => structure.mark(id, places, solver, marker),
                (_, None) => {}
            }
        }
    }

    /// Between marking and sweeping: forgets all that has not been marked. Gives the memory that is still held.
    pub fn sweep(&mut self, world: &World) -> usize {
        self.searches.sweep();
        let Network { solver, places, structure, .. } = &mut self.network;
        structure.sweep(places, solver);
        places.tidy(world, solver);
        places.sweep();
        structure.bytes(solver) + places.bytes() + self.searches.bytes()
    }
}
