//! Remembers a place for longer than one statement.

use super::{Container, ContainerKind, Key, Marker, Place};

/// A [`Place`] is a position, and the entries of a map shift when one is removed. This finds an entry by its key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Bookmark {
    Slot(Place),
    Entry(Container, Key),
}

impl Bookmark {
    pub fn new(place: Place) -> Self {
        match place.container.kind() {
            ContainerKind::Map => Self::Entry(place.container, Key::new(place.container.key(place.index))),
            _ => Self::Slot(place),
        }
    }

    /// `None` while its list or map does not have it.
    #[inline]
    pub fn place(self) -> Option<Place> {
        match self {
            Self::Slot(place) => place.exists().then_some(place),
            Self::Entry(map, key) => map.position(key.value()).map(|index| map.place(index)),
        }
    }

    pub fn mark(self, marker: &mut Marker) {
        match self {
            Self::Slot(place) => marker.mark(place.container.value()),
            Self::Entry(map, key) => marker.mark_all(&[map.value(), key.value()]),
        }
    }
}
