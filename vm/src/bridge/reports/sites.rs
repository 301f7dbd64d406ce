//! Remembers which statement assigned each field of an instance that holds no graph, for `explain`.
//!
//! That costs time and memory, so it is done only for a program that may ask.

use holdfast_compiler::bytecode::Span;
use rustc_hash::FxHashMap;

use crate::Vm;
use crate::memory::Place;

#[derive(Default)]
pub(in crate::bridge) struct Sites {
    pub are_kept: bool,
    spans: FxHashMap<Place, Span>,
}

impl Sites {
    pub fn of(&self, place: Place) -> Option<Span> {
        self.spans.get(&place).copied()
    }

    pub fn sweep(&mut self) {
        self.spans.retain(|place, _| place.container.is_marked());
    }
}

impl Vm {
    /// Has [`Vm::explain`] cite the assignments to the fields of constrained classes, as it does any other. It is so
    /// anyway once a source mentions `explain`.
    pub fn expect_explanations(&mut self) {
        self.bridge.sites.are_kept = true;
    }

    /// The running statement has assigned these fields.
    #[inline(always)]
    pub(in crate::bridge) fn note_sites(&mut self, fields: impl IntoIterator<Item = Place>) {
        if self.bridge.sites.are_kept {
            fields.into_iter().for_each(|field| self.note_site(field));
        }
    }

    #[cold]
    #[inline(never)]
    fn note_site(&mut self, field: Place) {
        self.bridge.sites.spans.insert(field, self.current_span());
    }
}
