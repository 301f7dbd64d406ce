//! One function under construction: its instructions, registers, jumps and captures.

use rustc_hash::FxHashMap;

use crate::bytecode::{Function, FunctionKind, Offset, Op, Reg, Span};
use crate::diagnostic::Diagnostic;
use crate::limits::MAX_VARIABLES;
use crate::resolve::LocalId;

/// A place in the code, which may be jumped to before it is placed.
#[derive(Clone, Copy)]
pub struct Label(usize);

#[derive(Clone, Copy)]
pub struct Loop {
    pub next_pass: Label,
    pub end: Label,
    /// How many `try` and `during` blocks were open when it began.
    pub open_blocks: usize,
}

/// Where the function finds a local variable.
#[derive(Clone, Copy)]
pub enum Home {
    Register(Reg),
    Capture(u16),
}

/// Registers are used as a stack: variables at the bottom, unfinished results above them.
#[derive(Default)]
pub struct Builder {
    pub function: Function,
    pub captured: Vec<LocalId>,
    pub innermost_loop: Option<Loop>,
    /// How many `try` and `during` blocks are open.
    pub open_blocks: usize,
    /// The locals in sight of the function's tree, with their numbers.
    pub tree_locals: FxHashMap<LocalId, u32>,
    pub tree_local_count: u32,
    /// Where the last statement of a function's block is, which may be meant as its result.
    pub last_statement: Option<Span>,
    homes: FxHashMap<LocalId, Home>,
    first_free: Reg,
    labels: Vec<usize>,
    jumps: Vec<(usize, Label)>,
}

impl Builder {
    pub fn new(name: String, kind: FunctionKind, span: Span) -> Self {
        let function = Function { name, kind, span, registers: 1, ..Function::default() };
        Self { function, first_free: 1, tree_local_count: 1, ..Self::default() }
    }

    pub fn first_free(&self) -> Reg {
        self.first_free
    }

    /// Past the limit it hands out the same register again, and [`Builder::finish`] fails.
    pub fn allocate(&mut self) -> Reg {
        let register = self.first_free;
        self.first_free += Reg::from(usize::from(register) <= MAX_VARIABLES);
        self.function.registers = self.function.registers.max(self.first_free.into());
        register
    }

    pub fn free_from(&mut self, register: Reg) {
        self.first_free = register;
    }

    /// Frees the registers from `mark` on, and gives the one for a result: `wanted`, or else the first of those.
    pub fn result(&mut self, mark: Reg, wanted: Option<Reg>) -> Reg {
        self.free_from(mark);
        wanted.unwrap_or_else(|| self.allocate())
    }

    pub fn declare(&mut self, local: LocalId, register: Reg) {
        self.homes.insert(local, Home::Register(register));
    }

    /// Declares a parameter, or with register 0 the function's `self` or own name.
    pub fn declare_input(&mut self, local: LocalId, register: Reg) {
        self.declare(local, register);
        self.tree_locals.insert(local, register.into());
        self.tree_local_count = u32::from(register) + 1;
    }

    /// A variable that the function has not declared is captured.
    pub fn home(&mut self, local: LocalId) -> Home {
        *self.homes.entry(local).or_insert_with(|| {
            self.captured.push(local);
            Home::Capture((self.captured.len() - 1) as u16)
        })
    }

    pub fn emit(&mut self, op: Op, span: Span) {
        self.function.code.push(op);
        self.function.spans.push(span);
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        Label(self.labels.len() - 1)
    }

    /// Makes the label stand for the next instruction.
    pub fn place(&mut self, label: Label) {
        self.labels[label.0] = self.function.code.len();
    }

    pub fn jump(&mut self, target: Label, span: Span, op: impl FnOnce(Offset) -> Op) {
        self.jumps.push((self.function.code.len(), target));
        self.emit(op(Offset::default()), span);
    }

    pub fn goto(&mut self, target: Label, span: Span) {
        self.jump(target, span, |to| Op::Jump { to });
    }

    /// Closes the code with a return and fills in the jumps.
    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        let span = self.function.span;
        let returns = matches!(self.function.code.last(), Some(Op::Return { .. } | Op::ReturnNil));
        let jumps_to_end = self.jumps.iter().any(|(_, label)| self.labels[label.0] == self.function.code.len());
        if self.function.kind != FunctionKind::Constraint && (!returns || jumps_to_end) {
            self.emit(Op::ReturnNil, Span { start: self.function.spans.last().unwrap_or(&span).start, ..span });
        }
        let too_large = |label: String| {
            Diagnostic::new("this function is too large", Span { end: span.start, ..span }, label)
                .help("split it up, or keep its values in a list")
        };
        if self.captured.len().max(self.function.registers as usize) > MAX_VARIABLES {
            return Err(too_large(format!("it holds more than {MAX_VARIABLES} values at once")));
        }
        for &(at, label) in &self.jumps {
            let distance = Offset::between(at, self.labels[label.0]);
            let distance = distance.ok_or_else(|| too_large("one of its blocks is too long".into()))?;
            *self.function.code[at].offset_mut().expect("only jumps are recorded") = distance;
        }
        Ok(())
    }
}
