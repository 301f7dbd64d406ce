//! When a collection runs, and from which roots.

use super::Vm;
use crate::error::Fallible;
use crate::memory::{Marker, Signals, Value};
use crate::world::out_of_memory;

impl Vm {
    /// Fails if the script must stop, and collects if that is due. Every live value must be reachable from a root.
    #[inline(always)]
    pub(crate) fn safe_point(&mut self) -> Fallible<()> {
        if self.world.signals.get() == 0 { Ok(()) } else { self.attend() }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn attend(&mut self) -> Fallible<()> {
        if self.world.signals.take(Signals::COLLECT) != 0 {
            if self.world.is_collection_paused() || self.constraints.is_none() {
                self.world.heap.snooze();
            } else {
                self.collect();
                if self.world.heap.bytes() > self.world.heap.max_bytes() {
                    return Err(out_of_memory(self.world.heap.max_bytes()));
                }
            }
        }
        self.world.poll()
    }

    /// Frees everything unreachable, now. Only for where script code could run, and collection is not paused.
    pub(crate) fn collect(&mut self) {
        self.take_in_woken_watchers();
        let Some(constraints) = &mut self.constraints else { return };
        let mut marker = Marker::default();
        marker.mark_all(self.stack.trim());
        self.blocks.iter().for_each(|block| block.mark(&mut marker));
        self.shown.keys().for_each(|shape| marker.mark(shape.value()));
        self.held.mark(&mut marker);
        self.births.mark(&mut marker);
        self.watchers.mark_woken(&mut marker);
        self.world.mark_roots(&mut marker);
        constraints.mark_roots(&mut self.world, &mut marker);
        marker.spread(|value, marker| constraints.trace(value, marker, |id, marker| self.watchers.mark(id, marker)));

        self.world.rates.sweep();
        self.watchers.sweep().into_iter().for_each(|observation| constraints.end_observation(observation));
        let elsewhere = constraints.sweep(&self.world) + self.stack.bytes();
        self.world.heap.sweep(elsewhere);
    }

    #[inline]
    pub(crate) fn without_collection<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.world.pause_collection();
        let result = work(self);
        self.world.resume_collection();
        result
    }

    /// Keeps `values` alive during `work`, along with whatever it pushes on `temporaries`.
    #[inline]
    pub(crate) fn rooted<T>(&mut self, values: &[Value], work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.world.temporaries.len();
        self.world.temporaries.extend_from_slice(values);
        let result = work(self);
        self.world.temporaries.truncate(before);
        result
    }
}
