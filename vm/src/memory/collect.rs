//! Marks what a script can still reach. Objects never move, and nothing recurses.

use super::object::{Kind, Object};
use super::{BoundMethod, Container, Value};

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

    /// Marks all that the marked objects lead to. `trace` is given each handle, and each container that has a hook.
    #[inline]
    pub fn spread(&mut self, mut trace: impl FnMut(Value, &mut Self)) {
        while let Some(object) = self.pending.pop() {
            self.mark_contents(object);
            if object.header().hook.get() != 0 || object.kind() == Kind::Handle {
                trace(Value::from_object(object, object.kind()), self);
            }
        }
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
