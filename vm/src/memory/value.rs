//! A value in one word: a number as itself, and anything else inside a NaN that no arithmetic on numbers gives.

use std::fmt;
use std::ptr::NonNull;

use holdfast_compiler::bytecode::{Builtin, ClassId, DefinitionId, Intrinsic};

use super::object::{Header, Kind, Object};
use super::{BoundMethod, Closure, Container, Handle, Range, Text};
use crate::error::Error;

const TAG_SHIFT: u32 = 48;
const ADDRESS: u64 = (1 << TAG_SHIFT) - 1;

/// No object: a variety in the next 16 bits, and an index in the low 32.
const IMMEDIATE: u64 = 0xFFFC;
/// Lists and instances have tags of their own, so the interpreter knows them without reading their headers.
const OTHER_OBJECT: u64 = 0xFFFD;
const LIST: u64 = 0xFFFE;
const INSTANCE: u64 = 0xFFFF;

const NIL: u16 = 0;
const BOOL: u16 = 1;
const BUILTIN: u16 = 2;
const CLASS: u16 = 3;
const DEFINITION: u16 = 4;
const HOST_FUNCTION: u16 = 5;
const INTRINSIC: u16 = 6;

/// Any value of the language. `==` and `Hash` go by the bits, which for an object is its identity.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct Value(u64);

/// A value taken apart, for matching.
#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Nil,
    Bool(bool),
    Number(f64),
    String(Text<'a>),
    Range(Range),
    List(Container),
    Map(Container),
    Instance(Container),
    /// Only found among captures and in registers. A script never sees one.
    Box(Container),
    Closure(Closure<'a>),
    BoundMethod(BoundMethod),
    Builtin(Builtin),
    Intrinsic(Intrinsic),
    HostFunction(u32),
    Class(ClassId),
    Definition(DefinitionId),
    Handle(Handle),
    Error(&'a Error),
}

impl Value {
    pub const NIL: Self = Self::immediate(NIL, 0);
    pub const TRUE: Self = Self::immediate(BOOL, 1);

    /// Stands where a map has lost a key. It never leaves the map.
    pub(super) const HOLE: Self = Self::immediate(NIL, 1);

    const fn immediate(variety: u16, index: u32) -> Self {
        Self(IMMEDIATE << TAG_SHIFT | (variety as u64) << 32 | index as u64)
    }

    #[inline(always)]
    pub fn number(number: f64) -> Self {
        Self(if number.is_nan() { f64::NAN.to_bits() } else { number.to_bits() })
    }

    /// As [`Value::number`], for a number already known not to be NaN.
    #[inline(always)]
    pub fn not_nan(number: f64) -> Self {
        debug_assert!(!number.is_nan());
        Self(number.to_bits())
    }

    /// Takes back from the solver a number, or the bits that [`Value::raw`] gave it for any other value.
    #[inline(always)]
    pub fn from_solver(raw: f64) -> Self {
        Self(raw.to_bits())
    }

    #[inline(always)]
    pub fn count(count: usize) -> Self {
        Self::not_nan(count as i64 as f64)
    }

    /// A loop's position, kept in a register without conversion. Its bits read as a tiny number.
    #[inline(always)]
    pub fn position(position: usize) -> Self {
        Self(position as u64)
    }

    #[inline(always)]
    pub fn as_position(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn bool(truth: bool) -> Self {
        Self::immediate(BOOL, truth as u32)
    }

    pub fn builtin(builtin: Builtin) -> Self {
        Self::immediate(BUILTIN, builtin as u32)
    }

    pub fn intrinsic(intrinsic: Intrinsic) -> Self {
        Self::immediate(INTRINSIC, intrinsic as u32)
    }

    pub fn class(id: ClassId) -> Self {
        Self::immediate(CLASS, id.0)
    }

    pub fn definition(id: DefinitionId) -> Self {
        Self::immediate(DEFINITION, id.0)
    }

    pub fn host_function(index: u32) -> Self {
        Self::immediate(HOST_FUNCTION, index)
    }

    #[inline(always)]
    pub(super) fn from_object(object: Object, kind: Kind) -> Self {
        let tag = match kind {
            Kind::Instance => INSTANCE,
            Kind::List => LIST,
            _ => OTHER_OBJECT,
        };
        Self(tag << TAG_SHIFT | object.0.as_ptr().expose_provenance() as u64)
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0
    }

    /// The number, or some NaN if it is anything else. Arithmetic can run first and test its result once.
    #[inline(always)]
    pub fn raw(self) -> f64 {
        f64::from_bits(self.0)
    }

    #[inline(always)]
    pub fn is_nil(self) -> bool {
        self == Self::NIL
    }

    #[inline(always)]
    pub fn is_number(self) -> bool {
        self.0 >> TAG_SHIFT < IMMEDIATE
    }

    #[inline(always)]
    pub fn is_object(self) -> bool {
        self.0 >> TAG_SHIFT >= OTHER_OBJECT
    }

    #[inline(always)]
    pub fn as_number(self) -> Option<f64> {
        self.is_number().then_some(self.raw())
    }

    /// The position that it names, if it is a whole number from 0 and below `length`.
    #[inline(always)]
    pub fn as_index(self, length: usize) -> Option<usize> {
        small_whole_number(self.raw(), length as u64).map(|index| index as usize)
    }

    #[inline(always)]
    pub fn as_bool(self) -> Option<bool> {
        (self.0 | 1 == Self::TRUE.0).then_some(self == Self::TRUE)
    }

    #[inline(always)]
    pub fn as_list(self) -> Option<Container> {
        // SAFETY: the tag says that it is a list.
        (self.0 >> TAG_SHIFT == LIST).then(|| unsafe { self.container_unchecked() })
    }

    #[inline(always)]
    pub fn as_instance(self) -> Option<Container> {
        // SAFETY: the tag says that it is an instance.
        (self.0 >> TAG_SHIFT == INSTANCE).then(|| unsafe { self.container_unchecked() })
    }

    #[inline(always)]
    pub fn as_map(self) -> Option<Container> {
        self.as_object().filter(|object| object.kind() == Kind::Map).map(Container)
    }

    /// A box, instance, list or map.
    #[inline]
    pub fn as_container(self) -> Option<Container> {
        self.as_object().filter(|object| object.kind().holds_places()).map(Container)
    }

    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        self.as_object().filter(|object| object.kind() == Kind::String).map(|object| object.text().text)
    }

    #[inline(always)]
    pub fn as_closure(&self) -> Option<Closure<'_>> {
        self.as_object().filter(|object| object.kind() == Kind::Closure).map(Object::closure)
    }

    pub fn is_callable(self) -> bool {
        use View::*;
        matches!(self.view(), Closure(_) | BoundMethod(_) | Builtin(_) | Intrinsic(_) | HostFunction(_) | Class(_))
    }

    pub fn as_handle(self) -> Option<Handle> {
        self.as_object().filter(|object| object.kind() == Kind::Handle).map(Object::read)
    }

    #[inline(always)]
    pub(super) fn as_object(self) -> Option<Object> {
        // SAFETY: the tag says that it is an object.
        self.is_object().then(|| unsafe { self.object_unchecked() })
    }

    /// # Safety
    /// It must be an object.
    #[inline(always)]
    unsafe fn object_unchecked(self) -> Object {
        let header = std::ptr::with_exposed_provenance_mut::<Header>((self.0 & ADDRESS) as usize);
        // SAFETY: `from_object` stored an address that is not null.
        Object(unsafe { NonNull::new_unchecked(header) })
    }

    /// # Safety
    /// It must be a box, instance, list or map.
    #[inline(always)]
    pub unsafe fn container_unchecked(self) -> Container {
        // SAFETY: the caller's promise.
        Container(unsafe { self.object_unchecked() })
    }

    /// # Safety
    /// It must be a closure.
    #[inline(always)]
    pub unsafe fn closure_unchecked<'a>(self) -> Closure<'a> {
        // SAFETY: the caller's promise.
        unsafe { self.object_unchecked() }.closure()
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        if self.is_number() {
            return View::Number(self.raw());
        }
        let Some(object) = self.as_object() else {
            let index = self.0 as u32;
            return match (self.0 >> 32) as u16 {
                NIL => View::Nil,
                BOOL => View::Bool(index == 1),
                BUILTIN => View::Builtin(Builtin::ALL[index as usize]),
                INTRINSIC => View::Intrinsic(Intrinsic::ALL[index as usize]),
                CLASS => View::Class(ClassId(index)),
                DEFINITION => View::Definition(DefinitionId(index)),
                _ => View::HostFunction(index),
            };
        };
        match object.kind() {
            Kind::Box => View::Box(Container(object)),
            Kind::Instance => View::Instance(Container(object)),
            Kind::List => View::List(Container(object)),
            Kind::Map => View::Map(Container(object)),
            Kind::String => View::String(object.text()),
            Kind::Range => View::Range(object.read()),
            Kind::Closure => View::Closure(object.closure()),
            Kind::BoundMethod => View::BoundMethod(object.read()),
            Kind::Handle => View::Handle(object.read()),
            Kind::Error => View::Error(object.error()),
            Kind::Free => unreachable!("a value outlived its object"),
        }
    }
}

/// The number, if it is whole, not negative, and below `limit`, which is at most 2^52.
#[inline(always)]
pub(crate) fn small_whole_number(number: f64, limit: u64) -> Option<u64> {
    // Adding 2^52 leaves such a number in the low bits, which is quicker than a conversion that saturates.
    const SHIFT: f64 = (1u64 << 52) as f64;
    let shifted = number + SHIFT;
    let whole = shifted.to_bits().wrapping_sub(SHIFT.to_bits());
    (whole < limit && shifted - SHIFT == number).then_some(whole)
}

impl Default for Value {
    fn default() -> Self {
        Self::NIL
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.view() {
            View::Nil => f.write_str("nil"),
            View::Bool(truth) => truth.fmt(f),
            View::Number(number) => number.fmt(f),
            View::String(string) => string.text.fmt(f),
            _ => write!(f, "{:#x}", self.0),
        }
    }
}
