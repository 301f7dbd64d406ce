//! Runs a routine as batches of like instructions, over addresses that it has on lease.

use std::cell::Cell;
use std::ops::Range;

use super::kernels::{Kernel, Layout, kernel_for};
use super::routine::{Instruction, Op, Routine};
use crate::constraints::places::{Address, Lease, Places};

struct Batch {
    kernel: Kernel,
    op: Op,
    /// How many of its addresses stand ahead of those of the instructions.
    leading: u8,
    /// Its stretches of the addresses and, for the values that it replaces, of the registers.
    addresses: Range<u32>,
    saved: Range<u32>,
}

impl Batch {
    #[inline(always)]
    fn parts<'a>(&self, addresses: &'a [Address], registers: &'a [Cell<f64>]) -> (&'a [Address], &'a [Cell<f64>]) {
        let wide = |range: &Range<u32>| range.start as usize..range.end as usize;
        (&addresses[wide(&self.addresses)], &registers[wide(&self.saved)])
    }
}

pub(super) struct PlanCode {
    batches: Box<[Batch]>,
    /// Its registers are the routine's, and then one for what each instruction replaced.
    lease: Lease,
    has_steps: bool,
}

/// Where a run has stopped, with so many batches done.
pub(super) enum Halt {
    /// The solver must run this step, and then the run may go on.
    AtStep { step: usize, batches: usize },
    /// A result is not finite, a guard has failed or the lease has ended. The caller must undo the run.
    Failed { batches: usize },
}

impl PlanCode {
    pub fn new(routine: &Routine, places: &mut Places) -> Self {
        let (mut batches, mut locations, mut first) = (Vec::new(), Vec::new(), 0);
        while first < routine.instructions.len() {
            let (run, layout) = next_run(&routine.instructions[first..]);
            let (op, start) = (run[0].op, locations.len() as u32);
            let (leading, own) = layout.split(run[0].inputs.len());
            let operands = run.iter().flat_map(|it| std::iter::once(&it.output).chain(&it.inputs[own.clone()]));
            locations.extend(run[0].inputs[leading.clone()].iter().chain(operands));
            let saved = (routine.registers.len() + first) as u32;
            let (addresses, saved) = (start..locations.len() as u32, saved..saved + run.len() as u32);
            batches.push(Batch { kernel: kernel_for(op, layout), op, leading: leading.len() as u8, addresses, saved });
            first += run.len();
        }
        let has_steps = batches.iter().any(|batch| matches!(batch.op, Op::Step(_)));
        let registers = routine.first_values().chain(std::iter::repeat_n(0.0, routine.instructions.len()));
        Self { batches: batches.into(), lease: places.lease(registers, &locations), has_steps }
    }

    /// False for good once a slot that it uses has moved or gone.
    #[inline(always)]
    pub fn can_run(&self) -> bool {
        self.lease.stands()
    }

    #[inline(always)]
    pub fn has_steps(&self) -> bool {
        self.has_steps
    }

    /// Fills the first registers.
    #[inline(always)]
    pub fn load(&self, values: impl IntoIterator<Item = f64>) {
        self.lease.registers().iter().zip(values).for_each(|(register, value)| register.set(value));
    }

    /// Runs all but the first `done` batches.
    #[inline(always)]
    pub fn run(&self, done: usize, places: &Places) -> Result<(), Halt> {
        let addresses = places.addresses(&self.lease).ok_or(Halt::Failed { batches: done })?;
        for (batch, batches) in self.batches[done..].iter().zip(done + 1..) {
            let (addresses, saved) = batch.parts(addresses, self.lease.registers());
            if !(batch.kernel)(addresses, saved, &batch.op) {
                return Err(match batch.op {
                    Op::Step(step) => Halt::AtStep { step: step as usize, batches },
                    _ => Halt::Failed { batches },
                });
            }
        }
        Ok(())
    }

    /// Puts back what the first so many batches of the last run replaced.
    pub fn undo(&self, batches: usize, places: &Places) {
        let Some(addresses) = places.addresses(&self.lease) else { return };
        for batch in self.batches.iter().take(batches) {
            let (addresses, saved) = batch.parts(addresses, self.lease.registers());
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
