//! Marks what a script can still reach. Objects never move, and nothing recurses.

use super::object::{Kind, Object};
use super::{BoundMethod, Container, Value};
use crate::Vm;

/// The objects that are marked but not yet looked into.
#[derive(Default)]
pub(crate) struct Marker {
    pending: Vec<Object>,
}

impl Marker {
    #[inline]
    pub fn mark(&mut self, value: Value) {
        if let Some(object) = value.as_object()
            && !object.header().marked.replace(true)
        {
            assert!(object.kind() != Kind::Free, "a value outlived its object");
            self.pending.push(object);
        }
    }

    #[inline]
    pub fn mark_all(&mut self, values: &[Value]) {
        values.iter().for_each(|&value| self.mark(value));
    }

    #[inline]
    fn mark_contents(&mut self, object: Object) {
        self.mark_all(object.tail_values());
        match object.kind() {
            Kind::List => self.mark_all(Container(object).vector()),
            Kind::Map => {
                self.mark_all(Container(object).vector());
                self.mark_all(&Container(object).map_body().keys);
            }
            Kind::BoundMethod => self.mark(object.read::<BoundMethod>().receiver),
            _ => {}
        }
    }
}

impl Vm {
    /// Frees everything unreachable, now. Only for where script code could run, and collection is not paused.
    pub(crate) fn collect(&mut self) {
        let mut marker = Marker::default();
        marker.mark_all(self.stack.trim());
        marker.mark_all(&self.temporaries);
        self.blocks.iter().for_each(|block| block.mark(&mut marker));
        self.shown.keys().for_each(|shape| marker.mark(shape.value()));
        self.purity_roots(&mut marker);
        self.linked.mark(&mut marker);
        self.bridge.roots(&mut marker);
        while let Some(object) = marker.pending.pop() {
            marker.mark_contents(object);
            if object.header().hook.get() != 0 || object.kind() == Kind::Handle {
                self.bridge.trace(Value::from_object(object, object.kind()), &mut marker);
            }
        }
        self.after_marking();
        self.heap.sweep(self.bridge.bytes() + self.stack.bytes());
    }

    /// Stops collection until the matching [`Vm::resume_collection`].
    #[inline]
    pub(crate) fn pause_collection(&mut self) {
        self.collection_pauses += 1;
    }

    #[inline]
    pub(crate) fn resume_collection(&mut self) {
        self.collection_pauses -= 1;
        if self.collection_pauses == 0 && self.heap.collection_is_due() {
            self.heap.sound_alarm();
        }
    }

    #[inline]
    pub(crate) fn without_collection<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.pause_collection();
        let result = work(self);
        self.resume_collection();
        result
    }

    /// Keeps `values` alive during `work`, along with whatever it pushes on `temporaries`.
    #[inline]
    pub(crate) fn rooted<T>(&mut self, values: &[Value], work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.temporaries.len();
        self.temporaries.extend_from_slice(values);
        let result = work(self);
        self.temporaries.truncate(before);
        result
    }
}
