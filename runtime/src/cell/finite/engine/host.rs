//! The search's side of the [`Context`]: remembered calls, regular ticks, and what real solvers gave up on.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::hash_key;
use crate::cell::{Context, Refusal, Stop};
use crate::expr::Variadic;

/// A unit of work is a few nanoseconds: one term, table entry or node.
const WORK_BETWEEN_TICKS: u64 = 20_000;

/// A call may run any amount of the host's code, so it counts for much.
const WORK_OF_A_CALL: usize = 100;

/// The remembered calls are forgotten at this many, to keep memory flat.
const MOST_REMEMBERED_CALLS: usize = 1 << 16;

/// Lives for one question, because a function may read other places and answer differently the next time.
pub struct Host<'a> {
    context: &'a mut dyn Context,
    /// Branches taken.
    pub steps: u64,
    /// Why a solver of real unknowns could not say whether some finite values fit.
    pub gave_up: Option<Refusal>,
    /// The work done so far, and the total at which a search is to give up.
    pub work: u64,
    pub allowance: u64,
    next_tick: u64,
    /// When, by the context's clock, a search is to give up, and how much more work it may then do.
    deadline: Option<f64>,
    grace: u64,
    /// The total of work at which that is used up, once the time has come.
    end: u64,
    calls: FxHashMap<(u32, SmallVec<[u64; 3]>), f64>,
}

impl<'a> Host<'a> {
    pub fn new(context: &'a mut dyn Context) -> Self {
        let (allowance, next_tick) = (u64::MAX, WORK_BETWEEN_TICKS);
        Self {
            context,
            steps: 0,
            gave_up: None,
            work: 0,
            allowance,
            next_tick,
            deadline: None,
            grace: 0,
            end: u64::MAX,
            calls: FxHashMap::default(),
        }
    }

    #[inline(always)]
    pub fn spend(&mut self, work: usize) -> Result<(), Stop> {
        self.work += work as u64;
        if self.work < self.next_tick { Ok(()) } else { self.look_up() }
    }

    #[cold]
    fn look_up(&mut self) -> Result<(), Stop> {
        self.next_tick = self.work + WORK_BETWEEN_TICKS;
        if self.deadline.take_if(|deadline| self.context.seconds() >= *deadline).is_some() {
            self.end = self.work + self.grace;
        }
        self.context.tick(self.steps)
    }

    pub fn is_exhausted(&self) -> bool {
        self.work > self.allowance || self.is_late()
    }

    /// Tells roughly how much memory the search holds, or is about to.
    pub fn hold(&mut self, bytes: usize) -> Result<(), Stop> {
        self.context.working_memory(bytes)
    }

    pub fn is_late(&self) -> bool {
        self.work >= self.end
    }

    /// Gives searches this long from now.
    pub fn limit_time(&mut self, seconds: f64) {
        (self.deadline, self.grace, self.end) = (Some(self.context.seconds() + seconds), 0, u64::MAX);
    }

    /// Lets searches do this much work beyond the time limit, or from now if that has passed.
    pub fn grant_grace(&mut self, work: u64) {
        self.end = if self.is_late() { self.work + work } else { self.end };
        self.grace = work;
    }

    pub fn not_proved(&mut self, label: &[f64], best: f64, floor: f64) {
        self.context.not_proved(label, best, floor);
    }
}

impl Context for Host<'_> {
    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        self.spend(WORK_BETWEEN_TICKS as usize)
    }

    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        if let Some(function) = Variadic::Call(function).function() {
            return Ok(function.apply(operands));
        }
        let key = (function, operands.iter().map(|operand| hash_key(*operand)).collect());
        if let Some(&result) = self.calls.get(&key) {
            return Ok(result);
        }
        self.spend(WORK_OF_A_CALL)?;
        let result = self.context.call(function, operands)?;
        if self.calls.len() == MOST_REMEMBERED_CALLS {
            self.calls.clear();
        }
        self.calls.insert(key, result);
        Ok(result)
    }
}
