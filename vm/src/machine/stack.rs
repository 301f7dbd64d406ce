//! The registers and frames of the calls under way.
//!
//! Both are reserved whole and touched only as they are used, so nothing moves and the interpreter can keep plain
//! pointers into them. Registers are not cleared for each call. Instead, every register below `ready` holds a value
//! that is safe to mark, however stale: a collection marks them all, after lowering `ready` to what the frames use.

#![allow(unsafe_code)]

use holdfast_compiler::bytecode::{Offset, Op, Reg, Span};

use crate::error::{Error, Fallible, error};
use crate::memory::{Code, Value};
use crate::world::{Linked, out_of_memory};

const MAX_DEPTH: usize = 200_000;
const MAX_REGISTERS: usize = 4 << 20;
/// How many more registers are made ready at a time.
const GROWTH: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The instruction after the one that is running. The interpreter stores it before it calls out.
    pub pc: *const Op,
    pub base: *mut Value,
    pub code: &'static Code,
}

impl Frame {
    fn end(&self) -> *mut Value {
        self.base.wrapping_add(self.code.registers)
    }

    /// The source of the running instruction, unless the VM wrote it.
    pub fn span(&self) -> Option<Span> {
        let next = (self.pc.addr() - self.code.ops.as_ptr().addr()) / size_of::<Op>();
        self.code.function.spans.get(next.saturating_sub(1)).copied()
    }
}

pub(crate) struct Stack {
    /// The running call. There is always one: the first stands for the host.
    pub(super) frame: *mut Frame,
    pub(super) last_frame: *mut Frame,
    pub(super) ready: *mut Value,
    first_frame: *mut Frame,
    first_register: *mut Value,
    max_bytes: usize,
    _storage: (Vec<Frame>, Vec<Value>),
}

impl Stack {
    pub fn new(linked: &Linked, max_bytes: usize) -> Self {
        let (mut frames, mut registers) = (Vec::with_capacity(MAX_DEPTH + 1), Vec::with_capacity(MAX_REGISTERS));
        let first_register: *mut Value = registers.as_mut_ptr();
        frames.push(Frame { pc: linked.halt.ops.as_ptr(), base: first_register, code: linked.halt });
        let first_frame = frames.as_mut_ptr();
        Self {
            frame: first_frame,
            last_frame: first_frame.wrapping_add(MAX_DEPTH),
            ready: first_register,
            first_frame,
            first_register,
            max_bytes,
            _storage: (frames, registers),
        }
    }

    /// The outermost first.
    pub(super) fn frames(&self) -> &[Frame] {
        // SAFETY: every frame up to the running one has been written.
        unsafe { std::slice::from_raw_parts(self.first_frame, self.depth() + 1) }
    }

    pub(super) fn depth(&self) -> usize {
        (self.frame.addr() - self.first_frame.addr()) / size_of::<Frame>()
    }

    #[inline(always)]
    pub(super) fn current(&mut self) -> &mut Frame {
        // SAFETY: there is always a running frame.
        unsafe { &mut *self.frame }
    }

    /// Drops the calls above `depth`.
    pub(super) fn unwind_to(&mut self, depth: usize) {
        assert!(depth <= self.depth());
        self.frame = self.first_frame.wrapping_add(depth);
    }

    /// The running call's registers, as a window onto the stack.
    #[inline(always)]
    pub(super) fn registers(&mut self) -> Registers {
        Registers(self.current().base)
    }

    #[inline]
    pub(super) fn jump(&mut self, to: Offset) {
        self.current().pc = self.current().pc.wrapping_offset(to.get() as isize);
    }

    /// Starts a call whose `R[0]` is the first register of `window`.
    #[inline]
    pub(super) fn push(&mut self, code: &'static Code, window: Registers) -> Fallible<()> {
        if self.frame == self.last_frame {
            return Err(too_deep());
        }
        let frame = Frame { pc: code.ops.as_ptr(), base: window.0, code };
        self.make_ready(frame.end())?;
        // SAFETY: it is not the last frame.
        unsafe {
            self.frame = self.frame.add(1);
            self.frame.write(frame);
        }
        Ok(())
    }

    /// Lays out a call from Rust above the running one, and starts the frame that it returns into.
    #[inline]
    pub(super) fn push_halt(&mut self, halt: &'static Code, first: Value, arguments: &[Value]) -> Fallible<Registers> {
        let window = Registers(self.current().end());
        self.make_ready(window.0.wrapping_add(1 + arguments.len()))?;
        self.push(halt, window)?;
        window.set(0, first);
        for (index, &argument) in arguments.iter().enumerate() {
            // SAFETY: these registers have just been made ready.
            unsafe { window.0.add(1 + index).write(argument) };
        }
        Ok(window)
    }

    #[inline]
    fn make_ready(&mut self, end: *mut Value) -> Fallible<()> {
        if end > self.ready { self.grow(end) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, end: *mut Value) -> Fallible<()> {
        let wanted = end.wrapping_add(GROWTH);
        if wanted > self.first_register.wrapping_add(MAX_REGISTERS) {
            return Err(too_deep());
        }
        if self.bytes() > self.max_bytes {
            return Err(out_of_memory(self.max_bytes));
        }
        // SAFETY: both ends lie within the registers, and zero bits are the number 0.
        unsafe { self.ready.write_bytes(0, wanted.offset_from_unsigned(self.ready)) };
        self.ready = wanted;
        Ok(())
    }

    /// The memory in use, which counts towards the limit.
    pub fn bytes(&self) -> usize {
        size_of_val(self.frames()) + (self.ready.addr() - self.first_register.addr())
    }

    /// Forgets the registers that no frame covers, and gives the rest for marking.
    pub fn trim(&mut self) -> &[Value] {
        self.ready = self.frames().iter().map(Frame::end).max().unwrap_or(self.first_register);
        // SAFETY: every frame's registers were ready when it started.
        unsafe { std::slice::from_raw_parts(self.first_register, self.ready.offset_from_unsigned(self.first_register)) }
    }
}

fn too_deep() -> Box<Error> {
    error!(Limit, "calls are nested too deeply").with_help("check that the recursion has a case that ends it")
}

/// Registers from some `R[0]` up. Their numbers come from the compiler, which keeps them within the frame.
#[derive(Clone, Copy)]
pub(super) struct Registers(pub *mut Value);

impl Registers {
    #[inline(always)]
    pub fn get(self, register: Reg) -> Value {
        // SAFETY: the register is within the frame.
        unsafe { *self.0.add(register as usize) }
    }

    #[inline(always)]
    pub fn set(self, register: Reg, value: Value) {
        // SAFETY: the register is within the frame.
        unsafe { *self.0.add(register as usize) = value }
    }

    /// The window whose `R[0]` is `register`.
    #[inline(always)]
    pub fn from(self, register: Reg) -> Self {
        Self(self.0.wrapping_add(register as usize))
    }

    /// The first `count` registers. A call from Rust starts above the frame, so it leaves them alone.
    #[inline(always)]
    pub fn row<'a>(self, count: usize) -> &'a [Value] {
        // SAFETY: the registers are within the frame.
        unsafe { std::slice::from_raw_parts(self.0, count) }
    }

    #[inline(always)]
    pub fn arguments<'a>(self, count: usize) -> &'a [Value] {
        self.from(1).row(count)
    }
}
