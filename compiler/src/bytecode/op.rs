//! The instructions, eight bytes each.

use std::fmt;

use super::{Builtin, ClassId, FunctionId, GlobalId, Query, StringId, Symbol};

/// A register of the running function.
pub type Reg = u16;

/// An index into [`Program::numbers`](super::Program::numbers) that is small enough to be an operand. A number further
/// along is loaded into a register instead.
pub type NumberId = u16;

/// A 24-bit index. Make one from a [`Symbol`], [`FunctionId`] or [`ClassId`] with `into()`.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct U24([u8; 3]);

impl U24 {
    /// No table may grow beyond this, which the limit on source size ensures.
    pub const MAX: u32 = (1 << 24) - 1;

    pub fn new(index: u32) -> Self {
        assert!(index <= Self::MAX, "index {index} does not fit an instruction");
        let [a, b, c, _] = index.to_le_bytes();
        Self([a, b, c])
    }

    #[inline(always)]
    pub fn get(self) -> u32 {
        u32::from_le_bytes([self.0[0], self.0[1], self.0[2], 0])
    }
}

macro_rules! narrows {
    ($($id:ty),*) => {$(
        impl From<$id> for U24 {
            fn from(id: $id) -> Self {
                Self::new(id.0)
            }
        }
    )*};
}
narrows!(Symbol, FunctionId, ClassId);

impl fmt::Debug for U24 {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// The distance of a jump, counted from the instruction after it. The default, 0, stands in until it is patched.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Offset([u8; 3]);

impl Offset {
    /// The offset that takes the instruction at index `jump` to index `target`, if they are within 2^23 of each other.
    pub fn between(jump: usize, target: usize) -> Option<Self> {
        let distance = target as i64 - jump as i64 - 1;
        let [a, b, c, ..] = distance.to_le_bytes();
        (-(1 << 23)..1 << 23).contains(&distance).then_some(Self([a, b, c]))
    }

    #[inline(always)]
    pub fn get(self) -> i32 {
        i32::from_le_bytes([0, self.0[0], self.0[1], self.0[2]]) >> 8
    }
}

impl fmt::Debug for Offset {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.get().fmt(f)
    }
}

/// One instruction. `R` is the registers, `N` the program's numbers, `G` its globals and `C` the running closure's
/// captures. `a > b` is written as `b < a`, `a != b` as `not (a == b)`. A 24-bit operand always stands first, where the
/// VM reads it in one load.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
#[rustfmt::skip]
pub enum Op {
    /// `R[dst] := R[src]`
    Move { dst: Reg, src: Reg },
    /// `R[dst] := nil`
    LoadNil { dst: Reg },
    /// `R[dst] := value`
    LoadBool { dst: Reg, value: bool },
    /// `R[dst] := N[number]`
    LoadNumber { dst: Reg, number: u32 },
    /// `R[dst] := strings[string]`
    LoadString { dst: Reg, string: StringId },
    /// `R[dst] := builtin`, as a value
    LoadBuiltin { dst: Reg, builtin: Builtin },

    /// `G[global] := R[src]`, for the `var` or `let` statement that declares it
    DefineGlobal { src: Reg, global: GlobalId },
    /// `R[dst] := G[global]`, of any kind
    GetGlobal { dst: Reg, global: GlobalId },
    /// `G[global] = R[src]`; known to be a `var`
    SetGlobal { src: Reg, global: GlobalId },
    /// `R[dst] := a new box holding R[src]`, for the `var` with the symbol `name`
    NewBox { name: U24, dst: Reg, src: Reg },
    /// `R[dst] := the value in R[boxed]`; known to be a box
    GetBox { dst: Reg, boxed: Reg },
    /// `the value in R[boxed] = R[src]`; known to be a box
    SetBox { boxed: Reg, src: Reg },
    /// `R[dst] := C[index]`: a constant's value, or a `var`'s box itself
    GetCapture { dst: Reg, index: u16 },
    /// `R[dst] := the value in C[index]`; known to be a box
    GetCapturedVar { dst: Reg, index: u16 },
    /// `the value in C[index] = R[src]`; known to be a box
    SetCapturedVar { index: u16, src: Reg },
    /// `R[dst] := a closure of function`, copying what its `captures` list
    Closure { dst: Reg, function: FunctionId },

    /// `R[dst] := R[object].name`; the name of a method gives it bound to the object
    GetField { name: U24, dst: Reg, object: Reg },
    /// `R[object].name = R[src]`; raises for a `let` field
    SetField { name: U24, object: Reg, src: Reg },
    /// `R[dst] := field number slot of R[object]`; known to have it, as `self` is
    GetSlot { dst: Reg, object: Reg, slot: u16 },
    /// `field number slot of R[object] = R[src]`; known to have it, and as a `var`
    SetSlot { object: Reg, slot: u16, src: Reg },
    /// `R[dst] := R[object][R[index]]`
    GetIndex { dst: Reg, object: Reg, index: Reg },
    /// `R[object][R[index]] = R[src]`
    SetIndex { object: Reg, index: Reg, src: Reg },
    /// Makes every store of the function's `assignments[list]` in one step. Locals that live in registers are not
    /// listed: they are moved afterwards, so that a failure changes nothing.
    AssignAll { list: u32 },

    /// `R[dst] := R[a] + R[b]`
    Add { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] - R[b]`
    Sub { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] * R[b]`
    Mul { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] / R[b]`
    Div { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] % R[b]`
    Mod { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] ** R[b]`
    Pow { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] + N[b]`
    AddNumber { dst: Reg, a: Reg, b: NumberId },
    /// `R[dst] := R[a] - N[b]`
    SubNumber { dst: Reg, a: Reg, b: NumberId },
    /// `R[dst] := R[a] * N[b]`
    MulNumber { dst: Reg, a: Reg, b: NumberId },
    /// `R[dst] := R[a] / N[b]`
    DivNumber { dst: Reg, a: Reg, b: NumberId },
    /// `R[dst] := R[a] % N[b]`
    ModNumber { dst: Reg, a: Reg, b: NumberId },
    /// `R[dst] := N[a] + R[b]`
    NumberAdd { dst: Reg, a: NumberId, b: Reg },
    /// `R[dst] := N[a] - R[b]`
    NumberSub { dst: Reg, a: NumberId, b: Reg },
    /// `R[dst] := N[a] * R[b]`
    NumberMul { dst: Reg, a: NumberId, b: Reg },
    /// `R[dst] := N[a] / R[b]`
    NumberDiv { dst: Reg, a: NumberId, b: Reg },
    /// `R[dst] := -R[src]`
    Negate { dst: Reg, src: Reg },
    /// `R[dst] := not R[src]`; raises unless it is a boolean
    Not { dst: Reg, src: Reg },
    /// `R[dst] := R[a] == R[b]`
    Eq { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] != R[b]`
    Ne { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] < R[b]`
    Lt { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] <= R[b]`
    Le { dst: Reg, a: Reg, b: Reg },
    /// `R[dst] := R[a] in R[b]`
    In { dst: Reg, a: Reg, b: Reg },

    /// Jumps, in either direction
    Jump { to: Offset },
    /// Jumps if `R[test]` is true; raises unless it is a boolean. `and` and `or` test both their operands this way.
    JumpIf { to: Offset, test: Reg },
    /// Jumps if `R[test]` is false; raises unless it is a boolean
    JumpUnless { to: Offset, test: Reg },
    /// Jumps if `R[test] == nil`
    JumpIfNil { to: Offset, test: Reg },
    /// Jumps unless `R[test] == nil`
    JumpUnlessNil { to: Offset, test: Reg },
    /// Jumps if `R[a] == R[b]`
    JumpIfEq { to: Offset, a: Reg, b: Reg },
    /// Jumps unless `R[a] == R[b]`
    JumpUnlessEq { to: Offset, a: Reg, b: Reg },
    /// Jumps if `R[a] < R[b]`
    JumpIfLt { to: Offset, a: Reg, b: Reg },
    /// Jumps unless `R[a] < R[b]`
    JumpUnlessLt { to: Offset, a: Reg, b: Reg },
    /// Jumps if `R[a] <= R[b]`
    JumpIfLe { to: Offset, a: Reg, b: Reg },
    /// Jumps unless `R[a] <= R[b]`
    JumpUnlessLe { to: Offset, a: Reg, b: Reg },
    /// Jumps if `R[a] == N[b]`
    JumpIfEqNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps unless `R[a] == N[b]`
    JumpUnlessEqNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps if `R[a] < N[b]`
    JumpIfLtNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps unless `R[a] < N[b]`
    JumpUnlessLtNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps if `R[a] <= N[b]`
    JumpIfLeNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps unless `R[a] <= N[b]`
    JumpUnlessLeNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps if `R[a] > N[b]`
    JumpIfGtNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps unless `R[a] > N[b]`
    JumpUnlessGtNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps if `R[a] >= N[b]`
    JumpIfGeNumber { to: Offset, a: Reg, b: NumberId },
    /// Jumps unless `R[a] >= N[b]`
    JumpUnlessGeNumber { to: Offset, a: Reg, b: NumberId },

    /// Starts `for i in R[base]..R[base + 1]`, and jumps past the loop if that is empty. `R[base]` is `i` itself.
    /// The layout is `RangeStart; body; RangeNext`.
    RangeStart { to: Offset, base: Reg, inclusive: bool },
    /// `R[base] += 1`, and jumps back to the body if that is still in the range
    RangeNext { to: Offset, base: Reg },
    /// Starts a loop over the sequence `R[base]`, keeping its position in `R[base + 1]`, and jumps to the `ForNext`.
    /// The layout is `ForStart; body; ForNext`.
    ForStart { to: Offset, base: Reg },
    /// If the sequence has another item, `R[base + 2] := item` and jumps back to the body
    ForNext { to: Offset, base: Reg },

    /// `R[base] := R[base](count arguments)`
    Call { base: Reg, count: u16 },
    /// As `Call`, where the last arguments have the names in the program's `argument_names[names]`. A method is called
    /// with names by `GetField` and then this.
    CallNamed { names: U24, base: Reg, count: u16 },
    /// Calls a function that captures nothing and is known to take as many arguments as stand after `R[base]`. For a
    /// top-level function or a module, `R[base]` need not be set. For `super.method(...)` it is `self`.
    CallFunction { base: Reg, function: FunctionId },
    /// `R[base] := builtin(count arguments)`; `R[base]` need not be set
    CallBuiltin { builtin: Builtin, base: Reg, count: u16 },
    /// `R[base] := class(count arguments)`; `R[base]` need not be set
    Construct { class: U24, base: Reg, count: u16 },
    /// `R[base] := R[base].name(count arguments)`: a method, a built-in method, or a field that holds a function
    Invoke { name: U24, base: Reg, count: u16 },
    /// `R[dst] := the method function, bound to R[object]`; for any use of `super` that `CallFunction` does not fit
    BindMethod { function: U24, dst: Reg, object: Reg },
    /// Returns `R[src]`
    Return { src: Reg },
    /// Returns nil
    ReturnNil,

    /// `R[dst] := [R[first], ...]`, of `count` items, which may be 0
    NewList { dst: Reg, first: Reg, count: u16 },
    /// Adds `count` items from `R[first]` to `R[list]`; known to be a list still being built, by a long literal or a
    /// comprehension
    Append { list: Reg, first: Reg, count: u16 },
    /// `R[dst] := {}`; a literal's entries follow by `SetIndex`
    NewMap { dst: Reg },
    /// `R[dst] := R[start]..R[end]`, or `..=`
    NewRange { inclusive: bool, dst: Reg, start: Reg, end: Reg },
    /// `R[dst] := str(R[first]) + ...`, of `count` parts
    Interpolate { dst: Reg, first: Reg, count: u16 },
    /// `R[dst] := the number R[src] as text with so many decimals`
    FormatFixed { dst: Reg, src: Reg, decimals: u16 },

    /// Opens a block. An error raised inside it closes the block, is put in `R[error]`, and jumps to the handler.
    Try { to: Offset, error: Reg },
    /// Adds the constraint `R[constraint]` and opens a block, whose closing removes it. An error closes it too.
    During { constraint: Reg },
    /// Closes the innermost `Try` or `During` block. `break`, `continue` and `return` need one for each that they leave.
    EndBlock,
    /// Raises `R[src]`
    Throw { src: Reg },

    /// Adds the constraint `R[constraint]`; `R[dst] :=` its handle
    Always { dst: Reg, constraint: Reg },
    /// Solves once with the constraint `R[constraint]`
    Once { constraint: Reg },
    /// `R[dst] :=` the handle of `watch`. `R[subject]` is an expression closure and `R[body]` a block closure, both
    /// without parameters.
    Watch { dst: Reg, subject: Reg, body: Reg },
    /// As `Watch`, for `when`
    When { dst: Reg, subject: Reg, body: Reg },
    /// `R[dst] := query(...)`, where `R[arguments]` is a closure whose tree is the list of arguments
    Query { query: Query, dst: Reg, arguments: Reg },

    /// `field number slot of R[0] := R[src]`. Only in the constructors that the VM writes for itself.
    InitSlot { slot: u16, src: Reg },
    /// Adds the class constraints of the new `R[0]`. Only in the constructors that the VM writes for itself.
    Constrain { constructor: u32 },
    /// Hands control back to Rust. Only where the VM has put it, under each call that Rust makes.
    Halt,
}

const _: () = assert!(size_of::<Op>() == 8);

impl Op {
    /// Where this instruction jumps, for patching.
    #[rustfmt::skip]
    pub fn offset_mut(&mut self) -> Option<&mut Offset> {
        use Op::*;
        match self {
            Jump { to } | JumpIf { to, .. } | JumpUnless { to, .. } | JumpIfNil { to, .. } | JumpUnlessNil { to, .. }
            | JumpIfEq { to, .. } | JumpUnlessEq { to, .. } | JumpIfLt { to, .. } | JumpUnlessLt { to, .. }
            | JumpIfLe { to, .. } | JumpUnlessLe { to, .. } | JumpIfEqNumber { to, .. } | JumpUnlessEqNumber { to, .. }
            | JumpIfLtNumber { to, .. } | JumpUnlessLtNumber { to, .. }
            | JumpIfLeNumber { to, .. } | JumpUnlessLeNumber { to, .. }
            | JumpIfGtNumber { to, .. } | JumpUnlessGtNumber { to, .. }
            | JumpIfGeNumber { to, .. } | JumpUnlessGeNumber { to, .. }
            | RangeStart { to, .. } | RangeNext { to, .. } | ForStart { to, .. } | ForNext { to, .. }
            | Try { to, .. } => Some(to),
            _ => None,
        }
    }
}
