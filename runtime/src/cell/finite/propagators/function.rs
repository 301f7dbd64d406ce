//! A result that is any function of some variables: narrowed by ranges, and tried value by value once few are left.

use smallvec::SmallVec;

use crate::cell::finite::engine::{
    Atom, Event, Expense, Halt, Host, Interval, Outcome, Propagator, Question, Side, Status, Store, Var,
};
use crate::cell::finite::evaluate::Evaluator;
use crate::cell::{Context, Goal, Stop};
use crate::expr::interval::{Image, binary_image, binary_preimage, unary_image, unary_preimage};
use crate::expr::{Binary, Expr, Unary};

/// Combinations of values are tried when there are no more than this.
const FEW_COMBINATIONS: f64 = 32.0;

/// The limit when one pass settles the matter, because a single operand is open and the result is known.
const LAST_PASS_COMBINATIONS: f64 = 4096.0;

/// Notes a change that rests on gaps too, and not only on bounds.
const BY_VALUES: u32 = 1;

/// In the expressions here, slot `n` is the function's operand `n`.
pub enum Operation {
    Unary(Unary),
    Binary(Binary),
    Call(u32),
    Value(Expr),
    Truth(Expr),
    Cost(Goal),
}

impl Operation {
    pub fn image(&self, store: &Store, operands: &[Var]) -> Image {
        match *self {
            Self::Unary(op) => unary_image(op, store.range(operands[0])),
            Self::Binary(op) => binary_image(op, store.range(operands[0]), store.range(operands[1])),
            _ => Image { range: Interval::ALL, total: false },
        }
    }

    fn apply(&self, operands: &[f64], evaluator: &mut Evaluator, host: &mut Host) -> Result<f64, Stop> {
        Ok(match self {
            Self::Unary(op) => op.apply(operands[0]),
            Self::Binary(op) => op.apply(operands[0], operands[1]),
            Self::Call(function) => host.call(*function, operands)?,
            Self::Value(expr) => evaluator.value(expr, operands, host)?,
            Self::Truth(expr) => f64::from(evaluator.holds(expr, operands, host)?),
            Self::Cost(goal) => evaluator.cost(goal, operands, host)?.value,
        })
    }
}

pub struct Function {
    operation: Operation,
    operands: Vec<Var>,
    result: Var,
    /// Whether the function has to be defined. Otherwise operands where it is not leave the result free.
    strict: bool,
    evaluator: Evaluator,
}

/// Visits every combination of the values that `vars` have left.
pub fn combinations(store: &Store, vars: &[Var], mut visit: impl FnMut(&[f64]) -> Outcome) -> Outcome {
    let mut values: SmallVec<[f64; 8]> = vars.iter().map(|&var| store.low(var) + 0.0).collect();
    let dial = |position: usize| (position, store.values(vars[position]).skip(1));
    let mut dials: SmallVec<[_; 2]> = (0..vars.len()).filter(|&at| !store.is_fixed(vars[at])).map(dial).collect();
    'next: loop {
        visit(&values)?;
        for turning in &mut dials {
            let position = turning.0;
            if let Some(value) = turning.1.next() {
                values[position] = value;
                continue 'next;
            }
            *turning = dial(position);
            values[position] = store.low(vars[position]) + 0.0;
        }
        return Ok(());
    }
}

impl Function {
    pub fn new(operation: Operation, operands: Vec<Var>, result: Var, strict: bool) -> Self {
        Self { operation, operands, result, strict, evaluator: Evaluator::default() }
    }

    fn narrow_ranges(&self, store: &mut Store) -> Outcome {
        let image = self.operation.image(store, &self.operands);
        if !self.strict && !image.total {
            return Ok(());
        }
        store.narrow(self.result, image.range)?;
        let result = store.range(self.result);
        match (&self.operation, &self.operands[..]) {
            (&Operation::Unary(op), &[a]) => store.narrow(a, unary_preimage(op, store.range(a), result)),
            (Operation::Binary(Binary::Mod), &[a, b]) => narrow_to_remainders(store, a, b, result),
            (&Operation::Binary(op), &[a, b]) => {
                let [first, second] = binary_preimage(op, store.range(a), store.range(b), result);
                store.narrow(a, first)?;
                store.narrow(b, second)
            }
            _ => Ok(()),
        }
    }

    fn try_values(&mut self, store: &mut Store, host: &mut Host, open: &[usize]) -> Outcome {
        let mut kept: SmallVec<[_; 2]> = open.iter().map(|&at| store.no_support(self.operands[at])).collect();
        let (mut results, mut result_is_free, mut fits) = (store.no_support(self.result), false, false);
        combinations(store, &self.operands, |values| {
            let result = self.operation.apply(values, &mut self.evaluator, host)?;
            if store.contains(self.result, result) {
                store.support(self.result, &mut results, result);
            } else if result.is_nan() && !self.strict {
                result_is_free = true;
            } else {
                return Ok(());
            }
            fits = true;
            open.iter().zip(&mut kept).for_each(|(&at, kept)| store.support(self.operands[at], kept, values[at]));
            Ok(())
        })?;
        if !fits {
            return Err(Halt::Fail);
        }
        open.iter().zip(&kept).try_for_each(|(&at, kept)| store.keep(self.operands[at], kept))?;
        if result_is_free { Ok(()) } else { store.keep(self.result, &results) }
    }
}

/// Moves each end of a whole dividend in to the nearest value whose remainder lies in `remainders`.
fn narrow_to_remainders(store: &mut Store, dividend: Var, divisor: Var, remainders: Interval) -> Outcome {
    let (Interval { low, high }, modulus) = (store.range(dividend), store.low(divisor));
    let whole = store.is_whole(dividend) && store.is_whole(divisor) && store.size(dividend).is_finite();
    if !whole || !store.is_fixed(divisor) || modulus <= 0.0 {
        return Ok(());
    }
    let step = |from: f64, to: f64| (to - from).rem_euclid(modulus);
    if !remainders.contains(low.rem_euclid(modulus)) {
        store.set_low(dividend, low + step(low.rem_euclid(modulus), remainders.low))?;
    }
    if !remainders.contains(high.rem_euclid(modulus)) {
        store.set_high(dividend, high - step(remainders.high, high.rem_euclid(modulus)))?;
    }
    Ok(())
}

impl Propagator for Function {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        // A whole formula is dear to run, so it waits for operands to be fixed.
        let event = match self.operation {
            Operation::Value(_) | Operation::Truth(_) | Operation::Cost(_) => Event::Fixed,
            _ => Event::Removal,
        };
        self.operands.iter().map(|&var| event(var)).chain([Event::Removal(self.result)]).collect()
    }

    fn expense(&self) -> Expense {
        if let Operation::Unary(_) | Operation::Binary(_) = self.operation { Expense::Low } else { Expense::Medium }
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        self.narrow_ranges(store)?;
        let (mut open, mut count) = (SmallVec::<[usize; 8]>::new(), 1.0);
        for (position, &var) in self.operands.iter().enumerate().filter(|&(_, &var)| !store.is_fixed(var)) {
            count *= store.size(var);
            if count > LAST_PASS_COMBINATIONS {
                return Ok(Status::Watching);
            }
            open.push(position);
        }
        let last_pass = match open[..] {
            [] => true,
            [only] => store.is_fixed(self.result) && store.keeps_gaps(self.operands[only]),
            _ => false,
        };
        if last_pass || count <= FEW_COMBINATIONS {
            store.note(BY_VALUES);
            self.try_values(store, host, &open)?;
        }
        Ok(if last_pass { Status::Done } else { Status::Watching })
    }

    fn explain(&self, store: &Store, Question { atom, at, note }: Question, atoms: &mut Vec<Atom>) {
        // A value was tried on its own, whatever others its variable had.
        let owner = store.owner(atom.var());
        let uses = self.operands.iter().chain([&self.result]).filter(|&&var| var == owner || var == atom.var());
        let tried = (owner != atom.var() && uses.count() == 1).then_some(owner);
        for &var in self.operands.iter().chain([&self.result]) {
            match note {
                BY_VALUES if Some(var) == tried => {}
                BY_VALUES => store.describe(var, at, atoms),
                _ => atoms.extend(Side::both(var).map(|side| store.known_at(side, at))),
            }
        }
    }
}
