//! Pure mode, in which a constraint runs code: what it reads is logged, and it may change only what it has made.

use rustc_hash::FxHashSet;

use super::World;
use crate::error::{Fallible, error};
use crate::memory::{Container, ContainerKind, Place, Value};

/// A log shorter than this is not worth searching for repeats.
const LONG_LOG: usize = 1 << 16;

pub(super) struct Purity {
    /// Containers of a lower age are older than the run. It is 0 outside pure mode, when none is.
    since: u64,
    /// Repeats are dropped only from here on, which is where the innermost call from Rust began.
    floor: usize,
    next_compaction: usize,
}

impl Default for Purity {
    fn default() -> Self {
        Self { since: 0, floor: usize::MAX, next_compaction: LONG_LOG }
    }
}

impl World {
    /// Starts a run in pure mode: all that exists now is older than it. Pass the result to [`World::set_pure_since`] to
    /// end it. [`World::reads`] is the caller's to clear.
    #[inline]
    pub fn begin_pure(&mut self) -> u64 {
        let now = self.heap.tick();
        self.set_pure_since(now)
    }

    /// Sets the age below which a container is older than the run, or 0 for ordinary mode. Returns what it was.
    #[inline]
    pub fn set_pure_since(&mut self, age: u64) -> u64 {
        std::mem::replace(&mut self.purity.since, age)
    }

    #[inline(always)]
    pub fn is_pure(&self) -> bool {
        self.purity.since != 0
    }

    #[inline(always)]
    pub fn is_older_than_run(&self, container: Container) -> bool {
        container.age() < self.purity.since
    }

    /// Logs a read of a slot, or of [`Place::SHAPE`], if pure mode cares about it.
    #[inline(always)]
    pub fn note_read(&mut self, container: Container, index: u32) {
        if self.is_older_than_run(container) {
            self.log_read(container.place(index));
        }
    }

    /// The value in a place, logged.
    #[inline]
    pub fn read(&mut self, place: Place) -> Value {
        self.note_read(place.container, place.index);
        place.get()
    }

    /// The length of a list or map, logged.
    #[inline]
    pub fn read_len(&mut self, container: Container) -> usize {
        self.note_read(container, Place::SHAPE);
        container.len()
    }

    /// Logs all the values of a list, map or instance, with any shape that it has, and gives it back.
    pub fn read_all(&mut self, container: Container) -> Container {
        if self.is_older_than_run(container) {
            if container.kind() != ContainerKind::Instance {
                self.log_read(container.place(Place::SHAPE));
            }
            (0..container.len() as u32).for_each(|index| self.log_read(container.place(index)));
        }
        container
    }

    fn log_read(&mut self, place: Place) {
        if place.container.is_var(place.index) {
            self.reads.push(place);
            if self.reads.len() >= self.purity.next_compaction {
                self.drop_repeated_reads();
            }
        }
    }

    /// Keeps a long loop over the same few places from filling memory.
    #[cold]
    fn drop_repeated_reads(&mut self) {
        if self.purity.floor < self.reads.len() {
            let mut seen = FxHashSet::default();
            let recent = self.reads.split_off(self.purity.floor);
            self.reads.extend(recent.into_iter().filter(|&place| seen.insert(place)));
        }
        self.purity.next_compaction = LONG_LOG.max(2 * self.reads.len());
    }

    /// The reads logged so far keep their positions, until the result is passed to [`World::release_earlier_reads`].
    #[inline]
    pub fn keep_earlier_reads(&mut self) -> usize {
        std::mem::replace(&mut self.purity.floor, self.reads.len())
    }

    #[inline]
    pub fn release_earlier_reads(&mut self, outer: usize) {
        self.purity.floor = outer;
    }

    /// Fails in pure mode. `action` completes "code that a constraint runs may not".
    #[inline]
    pub fn forbid_if_pure(&self, action: &str) -> Fallible<()> {
        if self.is_pure() { Err(impure(action)) } else { Ok(()) }
    }

    /// Fails if pure mode protects this container.
    #[inline(always)]
    pub fn check_may_change(&self, container: Container) -> Fallible<()> {
        if self.is_older_than_run(container) { Err(self.changed_something_older(container)) } else { Ok(()) }
    }

    #[cold]
    fn changed_something_older(&self, container: Container) -> Box<crate::Error> {
        impure(&match container.kind() {
            ContainerKind::Box => format!("change `{}`", self.variable_name(container)),
            _ => format!("change {} that it did not make", self.a_type(container.value())),
        })
    }
}

fn impure(action: &str) -> Box<crate::Error> {
    error!(Purity, "code that a constraint runs may not {action}")
        .with_note("the solver decides when such code runs, and how often")
        .with_help("to act on a change, use `watch` or `when`")
}
