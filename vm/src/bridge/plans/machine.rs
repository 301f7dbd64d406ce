//! Runs compiled plans: batches of like instructions over the addresses of slots.
//!
//! Going straight to a slot, with no look-up and no tag to strip, is what makes a hot plan about as fast as a
//! hand-written loop. It is sound because code never runs after its slots have gone or moved. It lives in a cached
//! plan, which is outdated when one of its constraints is removed or a list moves its items; or in a rehearsal, which
//! any change outdates.

use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

use super::compile::{Instruction, Location, Op, Routine};
use super::kernels::{Address, Kernel, Layout, kernel_for};

struct Batch {
    kernel: Kernel,
    op: Op,
    /// How many of its addresses stand ahead of those of the instructions.
    leading: u8,
    /// Its stretches of `PlanCode::addresses` and, for the values that it replaces, of `PlanCode::cells`.
    addresses: Range<u32>,
    saved: Range<u32>,
}

pub(in crate::bridge) struct PlanCode {
    batches: Box<[Batch]>,
    addresses: Box<[Address]>,
    /// The registers, then what each instruction replaced. Shared ownership, unlike a box, lets the addresses stay
    /// valid when the code is moved.
    cells: Rc<[Cell<f64>]>,
    has_steps: bool,
}

/// Where a run gave up.
pub(in crate::bridge) struct Stop {
    pub batches: usize,
    pub is_at_a_step: bool,
}

impl PlanCode {
    pub fn new(routine: &Routine) -> Self {
        let saved = std::iter::repeat_n(&None, routine.instructions.len());
        let cells: Rc<[_]> = routine.registers.iter().chain(saved).map(|it| Cell::new(it.unwrap_or(0.0))).collect();
        let address = |location: &Location| match *location {
            Location::Place(place) => Address(place.container.slot_address(place.index).cast()),
            Location::Register(register) => Address(cells[register as usize].as_ptr()),
        };
        let (mut batches, mut addresses, mut first) = (Vec::new(), Vec::new(), 0);
        while first < routine.instructions.len() {
            let (run, layout) = next_run(&routine.instructions[first..]);
            let (op, start) = (run[0].op, addresses.len() as u32);
            let (leading, own) = layout.split(run[0].inputs.len());
            let operands = run.iter().flat_map(|it| std::iter::once(&it.output).chain(&it.inputs[own.clone()]));
            addresses.extend(run[0].inputs[leading.clone()].iter().chain(operands).map(address));
            let saved = (routine.registers.len() + first) as u32;
            let (addresses, saved) = (start..addresses.len() as u32, saved..saved + run.len() as u32);
            batches.push(Batch { kernel: kernel_for(op, layout), op, leading: leading.len() as u8, addresses, saved });
            first += run.len();
        }
        let has_steps = batches.iter().any(|batch| matches!(batch.op, Op::Step(_)));
        Self { batches: batches.into(), addresses: addresses.into(), cells, has_steps }
    }

    #[inline(always)]
    pub fn has_steps(&self) -> bool {
        self.has_steps
    }

    #[inline(always)]
    fn parts_of(&self, batch: &Batch) -> (&[Address], &[Cell<f64>]) {
        let wide = |range: &Range<u32>| range.start as usize..range.end as usize;
        (&self.addresses[wide(&batch.addresses)], &self.cells[wide(&batch.saved)])
    }

    #[inline(always)]
    pub fn set_register(&self, register: usize, value: f64) {
        self.cells[register].set(value);
    }

    /// After a failure, the caller must undo the run.
    #[inline(always)]
    pub fn run(&self, mut step: impl FnMut(usize) -> bool) -> Result<(), Stop> {
        for (index, batch) in self.batches.iter().enumerate() {
            let (addresses, saved) = self.parts_of(batch);
            if !(batch.kernel)(addresses, saved, &batch.op) {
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
            let (addresses, saved) = self.parts_of(batch);
            let operands = &addresses[usize::from(batch.leading)..];
            let outputs = operands.iter().step_by(operands.len() / saved.len());
            outputs.zip(saved).for_each(|(output, old)| _ = output.replace(old.get()));
        }
    }
}

/// The instructions of the next batch, and how their addresses are laid out.
fn next_run(instructions: &[Instruction]) -> (&[Instruction], Layout) {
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
    let run = &instructions[..1 + (1..).take_while(belongs).count()];
    let is_fan = || {
        let shared = &run[0].inputs[1..];
        run.iter().all(|it| it.inputs[1..] == *shared && !shared.contains(&it.output))
    };
    match op {
        _ if is_chain => (run, Layout::Chain),
        Op::Arithmetic(..) if run.len() > 1 && is_fan() => (run, Layout::Fan),
        _ => (run, Layout::Plain),
    }
}
