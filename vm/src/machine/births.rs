//! How the latest objects came to be. It is noted only once something may ask.

use std::collections::VecDeque;

use holdfast_compiler::bytecode::Op;
use smallvec::SmallVec;

use super::Vm;
use super::stack::Frame;
use crate::memory::{Container, Marker, Place, Value};

/// An object counts as just made only while it is among so many, and if it was made within so many calls.
const MOST_RECENT: usize = 256;
const MOST_CALLS: usize = 16;

#[derive(Default)]
pub(super) struct Births {
    /// Only of objects whose class has its own `==`.
    recent: VecDeque<Birth>,
    /// The `input` declarations whose values are being worked out, the innermost last.
    declarations: Vec<Declaration>,
}

struct Birth {
    age: u64,
    depth: usize,
    /// Where each of the calls under way stood, the innermost first.
    positions: SmallVec<[*const Op; 4]>,
}

struct Declaration {
    depth: usize,
    /// The fields that were given as arguments to the constructors written in it.
    arguments: Vec<Place>,
    noted_births_before: bool,
}

impl Births {
    pub fn mark(&self, marker: &mut Marker) {
        self.declarations.iter().flat_map(|it| &it.arguments).for_each(|place| marker.mark(place.container.value()));
    }
}

impl Vm {
    #[inline(never)]
    pub(super) fn note_birth(&mut self, instance: Container, given: &[u32]) {
        if self.world.is_pure() {
            return;
        }
        let (Births { recent, declarations }, depth) = (&mut self.births, self.stack.depth());
        if let Some(declaration) = declarations.last_mut().filter(|it| it.depth == depth) {
            declaration.arguments.extend(given.iter().map(|&slot| instance.place(slot)));
        }
        if instance.class().equality().is_some() {
            if recent.len() == MOST_RECENT {
                recent.pop_front();
            }
            let positions = self.stack.frames().iter().rev().take(MOST_CALLS).map(|frame| frame.pc).collect();
            recent.push_back(Birth { age: instance.age(), depth, positions });
        }
    }

    /// Whether the running statement has made this object, and has not stored it before.
    pub(super) fn has_just_made(&mut self, value: Value) -> bool {
        let Some(instance) = value.as_instance() else { return false };
        let Ok(index) = self.births.recent.binary_search_by_key(&instance.age(), |birth| birth.age) else {
            return false;
        };
        let (birth, frame) = (self.births.recent.remove(index), *self.stack.current());
        let position = birth.and_then(|it| it.positions.get(it.depth.checked_sub(self.stack.depth())?).copied());
        let made_at = position
            .filter(|pc| frame.code.ops.as_ptr_range().contains(pc))
            .and_then(|pc| Frame { pc, ..frame }.span());
        // With no frame of a script's, it is the host that has just made it.
        self.stack.depth() == 0 || made_at.is_some_and(|span| self.current_span().contains(span))
    }

    pub(super) fn begin_declaration(&mut self) {
        let noted_births_before = std::mem::replace(&mut self.world.notes_births, true);
        self.births.declarations.push(Declaration {
            depth: self.stack.depth(),
            arguments: Vec::new(),
            noted_births_before,
        });
    }

    /// Ends the declarations under way in this call and in any that an error has ended. Gives the last one's arguments.
    pub(super) fn end_declarations(&mut self) -> Vec<Place> {
        let (depth, mut arguments) = (self.stack.depth(), Vec::new());
        while let Some(declaration) = self.births.declarations.pop_if(|it| it.depth >= depth) {
            self.world.notes_births =
                declaration.noted_births_before || self.constraints.as_ref().is_none_or(|it| it.compares_objects());
            arguments = declaration.arguments;
        }
        arguments
    }
}
