//! Runs compiled plans: batches of like instructions over the addresses of slots.
//!
//! Going straight to a slot, with no look-up and no tag to strip, is what makes a hot plan about as fast as a
//! hand-written loop. It is sound because code never runs after its slots have gone or moved. It lives in a cached
//! plan, which is outdated when one of its constraints is removed or a list moves its items; or in a rehearsal, which
//! any change outdates; or in a module, where it has only its own registers.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::rc::Rc;

use holdfast_runtime::expr::{ROUNDING_FLOOR, TOLERANCE};

use super::compile::{Arithmetic, Instruction, Location, Op, Routine};

#[derive(Clone, Copy)]
struct Address(*mut f64);

impl Address {
    #[inline(always)]
    fn get(self) -> f64 {
        // SAFETY: see above.
        unsafe { self.0.read() }
    }

    /// Gives the value that was there. One that is no valid value is undone before anything else can see it.
    #[inline(always)]
    fn replace(self, value: f64) -> f64 {
        // SAFETY: see above.
        unsafe { self.0.replace(value) }
    }
}

/// Runs a batch, keeping each value that it replaces. Returns 0 if every result is finite.
type Kernel = fn(&Batch, &[Cell<f64>]) -> u64;

struct Batch {
    kernel: Kernel,
    op: Op,
    /// For each instruction its output and inputs. In a chain each takes its first input from the one before, so only
    /// the first has it, ahead of all else.
    addresses: Box<[Address]>,
    is_chain: bool,
    /// Where in `PlanCode::saved` its instructions are.
    first: u32,
    count: u32,
}

pub(in crate::bridge) struct PlanCode {
    batches: Box<[Batch]>,
    /// Shared ownership, unlike a box, lets the addresses stay valid when the code is moved.
    registers: Rc<[Cell<f64>]>,
    saved: Box<[Cell<f64>]>,
    has_steps: bool,
}

/// Where a run gave up.
pub(in crate::bridge) struct Stop {
    pub batches: usize,
    pub is_at_a_step: bool,
}

impl PlanCode {
    pub fn new(routine: &Routine) -> Self {
        let registers: Rc<[Cell<f64>]> = routine.registers.iter().map(|it| Cell::new(it.unwrap_or(0.0))).collect();
        let address = |location: &Location| match *location {
            Location::Place(place) => Address(place.container.slot_address(place.index).cast()),
            Location::Register(register) => Address(registers[register as usize].as_ptr()),
        };
        let (mut batches, mut first) = (Vec::new(), 0);
        while first < routine.instructions.len() {
            let (run, is_chain) = next_run(&routine.instructions[first..]);
            let skipped = usize::from(is_chain);
            let operands = run.iter().flat_map(|it| std::iter::once(&it.output).chain(&it.inputs[skipped..]));
            let addresses = run[0].inputs[..skipped].iter().chain(operands).map(address).collect();
            let (op, count) = (run[0].op, run.len() as u32);
            batches.push(Batch {
                kernel: kernel_for(op, is_chain),
                op,
                addresses,
                is_chain,
                first: first as u32,
                count,
            });
            first += run.len();
        }
        let has_steps = batches.iter().any(|batch| matches!(batch.op, Op::Step(_)));
        Self { batches: batches.into(), saved: vec![Cell::new(0.0); first].into(), registers, has_steps }
    }

    #[inline(always)]
    pub fn has_steps(&self) -> bool {
        self.has_steps
    }

    #[inline(always)]
    pub fn register(&self, register: usize) -> f64 {
        self.registers[register].get()
    }

    #[inline(always)]
    pub fn set_register(&self, register: usize, value: f64) {
        self.registers[register].set(value);
    }

    /// After a failure, the caller must undo the run unless it has only set registers.
    #[inline(always)]
    pub fn run(&self, mut step: impl FnMut(usize) -> bool) -> Result<(), Stop> {
        for (index, batch) in self.batches.iter().enumerate() {
            if (batch.kernel)(batch, &self.saved) != 0 {
                match batch.op {
                    Op::Step(number) if step(number as usize) => {}
                    op => return Err(Stop { batches: index + 1, is_at_a_step: matches!(op, Op::Step(_)) }),
                }
            }
        }
        Ok(())
    }

    /// Puts back what the first so many batches of the last run replaced.
    pub fn undo(&self, batches: usize) {
        for batch in self.batches.iter().take(batches) {
            let operands = &batch.addresses[usize::from(batch.is_chain)..];
            let outputs = operands.iter().step_by(operands.len() / batch.count as usize);
            outputs.zip(&self.saved[batch.first as usize..]).for_each(|(output, old)| _ = output.replace(old.get()));
        }
    }
}

/// The instructions of the next batch, and whether they form a chain.
fn next_run(instructions: &[Instruction]) -> (&[Instruction], bool) {
    let op = instructions[0].op;
    let continues = |index: usize| {
        let feeds = |next: &Instruction| next.op == op && next.inputs.first() == Some(&instructions[index].output);
        matches!(op, Op::Copy | Op::Arithmetic(..)) && instructions.get(index + 1).is_some_and(feeds)
    };
    let is_chain = continues(0);
    let belongs = |index: &usize| match is_chain {
        true => continues(index - 1),
        false => instructions.get(*index).is_some_and(|it| it.op == op) && !continues(*index),
    };
    (&instructions[..1 + (1..).take_while(belongs).count()], is_chain)
}

/// The loop of every kernel. `WIDTH` is the number of addresses that each instruction has.
#[inline(always)]
fn each<const WIDTH: usize>(
    addresses: &[Address],
    saved: &[Cell<f64>],
    mut compute: impl FnMut(&[Address; WIDTH]) -> f64,
) -> u64 {
    let mut faults = 0;
    for (operands, old) in addresses.as_chunks::<WIDTH>().0.iter().zip(saved) {
        let value = compute(operands);
        old.set(operands[0].replace(value));
        // Only a finite number gives 0, and this needs no branch.
        faults |= (value * 0.0).abs().to_bits();
    }
    faults
}

/// As [`each`], where `compute` is given the first input, which in a chain never leaves its register.
#[inline(always)]
fn from_first<const CHAINED: usize, const PLAIN: usize, const IS_CHAIN: bool>(
    batch: &Batch,
    saved: &[Cell<f64>],
    compute: impl Fn(f64, &[Address]) -> f64,
) -> u64 {
    let saved = &saved[batch.first as usize..];
    if !IS_CHAIN {
        return each::<PLAIN>(&batch.addresses, saved, |it| compute(it[1].get(), &it[2..]));
    }
    let mut value = batch.addresses[0].get();
    each::<CHAINED>(&batch.addresses[1..], saved, |it| {
        value = compute(value, &it[1..]);
        value
    })
}

const NONE: u8 = u8::MAX;

#[inline(always)]
fn apply<const OP: u8>(a: f64, b: f64) -> f64 {
    match OP {
        _ if OP == Arithmetic::Add as u8 => a + b,
        _ if OP == Arithmetic::Sub as u8 => a - b,
        _ if OP == Arithmetic::Mul as u8 => a * b,
        _ if OP == Arithmetic::Div as u8 => a / b,
        _ if OP == Arithmetic::SubFrom as u8 => b - a,
        _ => b / a,
    }
}

fn copy<const IS_CHAIN: bool>(batch: &Batch, saved: &[Cell<f64>]) -> u64 {
    from_first::<1, 2, IS_CHAIN>(batch, saved, |value, _| value);
    0
}

fn arithmetic<const FIRST: u8, const SECOND: u8, const IS_CHAIN: bool>(batch: &Batch, saved: &[Cell<f64>]) -> u64 {
    if SECOND == NONE {
        from_first::<2, 3, IS_CHAIN>(batch, saved, |a, rest| apply::<FIRST>(a, rest[0].get()))
    } else {
        from_first::<3, 4, IS_CHAIN>(batch, saved, |a, rest| {
            apply::<SECOND>(apply::<FIRST>(a, rest[0].get()), rest[1].get())
        })
    }
}

/// Passes only what the solver's own test, which knows the sizes of the terms, is sure to pass.
fn require<const IS_EQUATION: bool>(batch: &Batch, saved: &[Cell<f64>]) -> u64 {
    each::<3>(&batch.addresses, &saved[batch.first as usize..], |it| {
        let (a, b) = (it[1].get(), it[2].get());
        let excess = if IS_EQUATION { (a - b).abs() } else { a - b };
        if excess <= 0.0 || excess - TOLERANCE * a.abs() <= ROUNDING_FLOOR / 2.0 { 0.0 } else { f64::NAN }
    })
}

fn general(batch: &Batch, saved: &[Cell<f64>]) -> u64 {
    let saved = &saved[batch.first as usize..];
    match batch.op {
        Op::Unary(op) => each::<2>(&batch.addresses, saved, |it| op.apply(it[1].get())),
        Op::Binary(op) => each::<3>(&batch.addresses, saved, |it| op.apply(it[1].get(), it[2].get())),
        // A step, which `run` hands to its caller.
        _ => 1,
    }
}

fn kernel_for(op: Op, is_chain: bool) -> Kernel {
    /// Turns an operation that is known only now into a constant, one level of generic arguments at a time.
    macro_rules! with_constant {
        ($op:expr, $name:ident => $body:expr) => {
            with_constant!($op, $name => $body; Add Sub Mul Div SubFrom DivInto)
        };
        ($op:expr, $name:ident => $body:expr; $($variant:ident)*) => {
            match $op { $(Arithmetic::$variant => { const $name: u8 = Arithmetic::$variant as u8; $body })* }
        };
    }
    fn either<const FIRST: u8, const SECOND: u8>(is_chain: bool) -> Kernel {
        if is_chain { arithmetic::<FIRST, SECOND, true> } else { arithmetic::<FIRST, SECOND, false> }
    }
    match op {
        Op::Copy if is_chain => copy::<true>,
        Op::Copy => copy::<false>,
        Op::Arithmetic(first, None) => with_constant!(first, FIRST => either::<FIRST, NONE>(is_chain)),
        Op::Arithmetic(first, Some(second)) => {
            with_constant!(first, FIRST => with_constant!(second, SECOND => either::<FIRST, SECOND>(is_chain)))
        }
        Op::RequireEqual => require::<true>,
        Op::RequireAtMost => require::<false>,
        Op::Unary(_) | Op::Binary(_) | Op::Step(_) => general,
    }
}
