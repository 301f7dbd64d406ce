//! `try` and `during` blocks, and an error's way out through them.

use holdfast_compiler::bytecode::{FunctionKind, Offset, Op, Reg, Span};

use super::Vm;
use crate::error::{Error, Fallible, TraceLine};
use crate::memory::{Marker, Signals, Value};

/// A long trace keeps this many of its innermost calls, and as many of its outermost.
const TRACE_ENDS: usize = 10;

/// A block that is open.
pub(crate) struct Block {
    /// Of the call that opened it.
    depth: usize,
    exit: Exit,
}

enum Exit {
    Catch {
        handler: *const Op,
        error: Reg,
    },
    /// The handle of its constraint.
    During(Value),
}

impl Block {
    pub fn mark(&self, marker: &mut Marker) {
        if let Exit::During(token) = self.exit {
            marker.mark(token);
        }
    }
}

impl Vm {
    /// The source of the instruction that is running. Within a constructor's own steps, that is the call of the class.
    #[inline]
    pub(crate) fn current_span(&self) -> Span {
        self.stack.frames().iter().rev().find_map(|frame| frame.span()).unwrap_or_default()
    }

    /// Whether an error raised now would be caught, unless it ends the script.
    pub(super) fn is_trying(&self) -> bool {
        self.blocks.iter().any(|block| matches!(block.exit, Exit::Catch { .. }))
    }

    pub(super) fn open_try(&mut self, to: Offset, error: Reg) {
        let handler = self.stack.current().pc.wrapping_offset(to.get() as isize);
        self.blocks.push(Block { depth: self.stack.depth(), exit: Exit::Catch { handler, error } });
    }

    pub(super) fn open_during(&mut self, constraint: Value) -> Fallible<()> {
        let token = self.during_begin(constraint)?;
        self.blocks.push(Block { depth: self.stack.depth(), exit: Exit::During(token) });
        self.run_handlers()
    }

    pub(super) fn close_block(&mut self) -> Fallible<()> {
        match self.blocks.pop() {
            Some(Block { exit: Exit::During(token), .. }) => self.rooted(&[token], |vm| vm.set_enabled(token, false)),
            _ => Ok(()),
        }
    }

    /// Closes blocks, down to the first `floor` of them, until one catches the error. The script then goes on there.
    #[cold]
    pub(super) fn catch(&mut self, mut error: Box<Error>, floor: usize) -> Fallible<()> {
        self.locate(&mut error);
        while let Some(block) = self.blocks[floor..].last() {
            self.stack.unwind_to(block.depth);
            if let Exit::Catch { handler, error: register } = block.exit
                && !error.kind.is_stop()
            {
                self.blocks.pop();
                self.end_declarations();
                self.stack.current().pc = handler;
                self.stack.registers().set(register, self.world.heap.new_error(error));
                return Ok(());
            }
            // An interrupted session goes on, so the constraint of a `during` must really be removed.
            let interrupt = self.world.signals.take(Signals::INTERRUPT);
            let closed = self.close_block();
            self.world.signals.raise(interrupt);
            match closed {
                Err(later) if later.kind.is_stop() && !error.kind.is_stop() => error = later,
                _ => {}
            }
        }
        Err(error)
    }

    /// Gives an error its span and trace, unless it has them.
    fn locate(&self, error: &mut Error) {
        if !error.trace.is_empty() {
            return;
        }
        let frames = self.stack.frames();
        let (outer, inner) = frames.split_at(frames.len().saturating_sub(TRACE_ENDS));
        let (outermost, middle) = outer.split_at(outer.len().min(TRACE_ENDS));
        let line = |frame: &super::stack::Frame| {
            let function = match &*frame.code.function {
                function if function.kind == FunctionKind::Module => "",
                function if function.name.is_empty() => "fn",
                function => &function.name,
            };
            Some(TraceLine { span: frame.span()?, function: function.to_owned(), skipped: 0 })
        };
        error.trace.extend(inner.iter().rev().filter_map(line));
        if let Some(last) = error.trace.last_mut() {
            last.skipped = middle.len();
        }
        error.trace.extend(outermost.iter().rev().filter_map(line));
        error.span = error.span.or(error.trace.first().map(|line| line.span));
    }
}
