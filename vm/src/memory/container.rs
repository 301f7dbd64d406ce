//! The four kinds of object that hold places. Nothing here consults a hook or logs a read.

use holdfast_compiler::bytecode::Symbol;

use super::object::{BoxBody, Kind, Object};
use super::{ClassInfo, Heap, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ContainerKind {
    Box,
    Instance,
    List,
    Map,
}

/// A box, instance, list or map: a row of slots. `==` and `Hash` go by identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Container(pub(super) Object);

/// One slot of a container.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub container: Container,
    pub index: u32,
}

impl Place {
    /// The index that stands for a list's length or a map's keys in the log of reads.
    pub const SHAPE: u32 = u32::MAX;

    #[inline(always)]
    pub fn get(self) -> Value {
        self.container.slots()[self.index as usize]
    }

    #[inline(always)]
    pub fn set(self, value: Value) {
        self.container.set_slot(self.index, value);
    }

    /// False for an item that its list has lost.
    #[inline(always)]
    pub fn exists(self) -> bool {
        (self.index as usize) < self.container.len()
    }

    /// As [`Place::get`], where the shape of a list is its length, and an item that has gone is nil.
    #[inline(always)]
    pub fn value(self) -> Value {
        let is_at_hand = self.container.0.kind() != Kind::Map;
        is_at_hand.then(|| self.container.slot(self.index as usize)).flatten().unwrap_or_else(|| self.rare_value())
    }

    #[inline(never)]
    fn rare_value(self) -> Value {
        match self.container.slot(self.index as usize) {
            Some(value) => value,
            None if self.index == Self::SHAPE => Value::count(self.container.len()),
            None => Value::NIL,
        }
    }
}

/// A change to which slots a list or map has, already checked against its present shape.
#[derive(Clone, Debug)]
pub(crate) enum Reshape {
    Push(Value),
    Pop,
    Insert(u32, Value),
    RemoveAt(u32),
    /// The same items in another order, from `sort` or `reverse`.
    Reorder(Vec<Value>),
    /// A key that the map lacks. A script always adds it at the end.
    InsertKey {
        position: u32,
        key: Value,
        value: Value,
    },
    RemoveKey {
        position: u32,
    },
}

impl Container {
    #[inline(always)]
    pub fn value(self) -> Value {
        Value::from_object(self.0, self.0.kind())
    }

    #[inline(always)]
    pub fn kind(self) -> ContainerKind {
        match self.0.kind() {
            Kind::Box => ContainerKind::Box,
            Kind::Instance => ContainerKind::Instance,
            Kind::List => ContainerKind::List,
            _ => ContainerKind::Map,
        }
    }

    #[inline(always)]
    pub fn place(self, index: u32) -> Place {
        Place { container: self, index }
    }

    /// 0 while no constraint cares about it. Any other number is for `constraints::places` to interpret.
    #[inline(always)]
    pub fn hook(self) -> u32 {
        self.0.header().hook.get()
    }

    #[inline(always)]
    pub fn set_hook(self, hook: u32) {
        self.0.header().hook.set(hook);
    }

    /// The [`Heap::tick`] at which it was made, or at which its `var` statement ran.
    #[inline(always)]
    pub fn age(self) -> u64 {
        self.0.header().age.get()
    }

    pub fn set_age(self, age: u64) {
        self.0.header().age.set(age);
    }

    /// Between marking and sweeping, whether it survives.
    pub fn is_marked(self) -> bool {
        self.0.header().marked.get()
    }

    #[inline(always)]
    fn raw_slots(self) -> (*mut Value, usize) {
        if self.0.kind() <= Kind::Instance {
            (self.0.tail(), self.0.header().count as usize)
        } else {
            if self.0.kind() == Kind::Map {
                self.map_body().close_holes();
            }
            (self.vector().as_mut_ptr(), self.vector().len())
        }
    }

    /// Private, as growth would leave it dangling.
    #[inline(always)]
    fn slots<'a>(self) -> &'a [Value] {
        let (first, count) = self.raw_slots();
        // SAFETY: these are the container's own slots.
        unsafe { std::slice::from_raw_parts(first, count) }
    }

    #[inline(always)]
    pub fn slot(self, index: usize) -> Option<Value> {
        self.slots().get(index).copied()
    }

    /// Each value is fetched when its turn comes, so the container may change on the way.
    #[inline]
    pub fn values(self) -> impl Iterator<Item = Value> {
        (0..).map_while(move |index| self.slot(index))
    }

    pub fn to_vec(self) -> Vec<Value> {
        self.slots().to_vec()
    }

    pub fn places(self) -> impl DoubleEndedIterator<Item = Place> + Clone {
        (0..self.len() as u32).map(move |index| self.place(index))
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        if self.0.kind() == Kind::Map { self.entry_count() } else { self.raw_slots().1 }
    }

    /// Where a slot is.
    ///
    /// # Safety
    /// The address may be used only until the container is collected or, if it is a list or map, reshaped.
    #[inline(always)]
    pub unsafe fn slot_address(self, index: u32) -> *mut Value {
        let (first, count) = self.raw_slots();
        assert!((index as usize) < count, "no such slot");
        first.wrapping_add(index as usize)
    }

    #[inline(always)]
    pub fn set_slot(self, index: u32, value: Value) {
        // SAFETY: `slot_address` checks the index, and the address is used at once.
        unsafe { self.slot_address(index).write(value) }
    }

    /// Where the slots of a box or instance start. An instance's extra words follow them.
    ///
    /// # Safety
    /// It must be a box or instance, and the address may be used only until it is collected.
    #[inline(always)]
    pub unsafe fn inline_slots(self) -> *mut Value {
        self.0.tail()
    }

    /// The values of a list or map.
    #[inline(always)]
    pub(super) fn vector<'a>(self) -> &'a mut Vec<Value> {
        // SAFETY: both bodies start with the vector, and no caller keeps the borrow.
        unsafe { &mut *self.0.body() }
    }

    /// The items of a list, unchecked.
    ///
    /// # Safety
    /// It must be a list, and the borrow must end before anything else uses it.
    #[inline(always)]
    pub unsafe fn items_unchecked<'a>(self) -> &'a mut Vec<Value> {
        self.vector()
    }

    /// The name of a box's variable.
    pub fn name(self) -> Symbol {
        assert_eq!(self.0.kind(), Kind::Box);
        self.0.read::<BoxBody>().name
    }

    /// Whether a slot is a place: anything but a top-level constant or a `let` field.
    #[inline]
    pub fn is_var(self, index: u32) -> bool {
        match self.0.kind() {
            Kind::Box => self.0.read::<BoxBody>().is_var,
            Kind::Instance => self.class().declaration.fields[index as usize].is_var,
            _ => true,
        }
    }

    /// The class of an instance.
    #[inline(always)]
    pub fn class(self) -> &'static ClassInfo {
        assert!(self.0.kind() == Kind::Instance);
        self.0.read()
    }

    /// # Safety
    /// It must be an instance.
    #[inline(always)]
    pub unsafe fn class_unchecked(self) -> &'static ClassInfo {
        self.0.read()
    }

    /// The words that a module keeps in an instance: one more than it has fields if its class has constraints, and otherwise
    /// none. They start as 0, and the collector does not look at them.
    #[inline(always)]
    pub fn extra_words(&self) -> &[std::cell::Cell<u64>] {
        let class = self.class();
        let count = class.blank.len() - class.field_count;
        // SAFETY: the tail is as long as `blank`.
        unsafe { std::slice::from_raw_parts(self.inline_slots().add(class.field_count).cast(), count) }
    }
}

impl Heap {
    /// Changes the shape of a list or map that has no hook.
    #[inline]
    pub fn reshape(&mut self, container: Container, change: Reshape) {
        assert!(container.hook() == 0, "only `places` may reshape a container that has a hook");
        // SAFETY: no address is kept in a container that has no hook.
        unsafe { self.reshape_hooked(container, change) };
    }

    /// Changes the shape of a list or map, and returns the change that undoes it.
    ///
    /// # Safety
    /// The caller must see to it that no address of a slot that has moved or gone is used again.
    pub unsafe fn reshape_hooked(&mut self, container: Container, change: Reshape) -> Reshape {
        assert!(matches!(container.0.kind(), Kind::List | Kind::Map));
        let before = container.0.outside_bytes();
        let values = container.vector();
        let undo = match change {
            Reshape::Push(value) => {
                values.push(value);
                Reshape::Pop
            }
            Reshape::Pop => Reshape::Push(values.pop().expect("the list was checked not to be empty")),
            Reshape::Insert(index, value) => {
                values.insert(index as usize, value);
                Reshape::RemoveAt(index)
            }
            Reshape::RemoveAt(index) => Reshape::Insert(index, values.remove(index as usize)),
            Reshape::Reorder(mut items) => {
                values.swap_with_slice(&mut items);
                Reshape::Reorder(items)
            }
            Reshape::InsertKey { position, key, value } => {
                container.map_body().close_holes();
                container.map_body().insert(position, key, value);
                Reshape::RemoveKey { position }
            }
            Reshape::RemoveKey { position } => {
                container.map_body().close_holes();
                let (key, value) = container.map_body().remove(position);
                Reshape::InsertKey { position, key, value }
            }
        };
        self.charge(container.0.outside_bytes() - before);
        undo
    }
}
