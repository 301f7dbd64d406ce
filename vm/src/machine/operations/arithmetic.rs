//! `+ - * / % **`. A result may overflow to infinity, but one that is undefined raises.

use holdfast_compiler::bytecode::tree::BinaryOp;
use holdfast_runtime::expr::Binary;

use crate::error::{Error, Fallible, error};
use crate::machine::Vm;
use crate::memory::{Value, View, small_whole_number};
use crate::world::format_number;

/// `a % b` with the sign of `b`, or NaN if there is none.
#[inline(always)]
pub(crate) fn floored_remainder(a: f64, b: f64) -> f64 {
    let whole = |number| small_whole_number(number, 1 << 52);
    if let (Some(_), Some(1..)) = (whole(a), whole(b)) {
        // Adding 2^52 rounds the quotient to a whole number. The rest is exact, and quicker than dividing integers.
        const SHIFT: f64 = (1u64 << 52) as f64;
        let rest = a - (a / b + SHIFT - SHIFT) * b;
        return rest + f64::from_bits(b.to_bits() * u64::from(rest < 0.0));
    }
    general_remainder(a, b)
}

#[inline(never)]
fn general_remainder(a: f64, b: f64) -> f64 {
    Binary::Mod.apply(a, b)
}

fn on_numbers(op: BinaryOp, a: f64, b: f64) -> Fallible<Value> {
    let result = match op {
        BinaryOp::Div | BinaryOp::Mod if b == 0.0 => return Err(error!(Arithmetic, "division by zero")),
        BinaryOp::Pow if a == 0.0 && b < 0.0 => {
            return Err(error!(Arithmetic, "division by zero: 0 has no negative power"));
        }
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Mod => floored_remainder(a, b),
        BinaryOp::Pow => a.powf(b),
    };
    if result.is_nan() {
        let (a, sign, b) = (format_number(a), op.sign(), format_number(b));
        return Err(error!(Arithmetic, "`{sign}` has no result for {a} and {b}"));
    }
    Ok(Value::not_nan(result))
}

impl Vm {
    pub(crate) fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Fallible<Value> {
        match (a.view(), b.view()) {
            (View::Number(a), View::Number(b)) => on_numbers(op, a, b),
            (View::String(a), View::String(b)) if op == BinaryOp::Add => {
                self.world.check_string(a.text.len() + b.text.len())?;
                Ok(self.world.heap.new_joined_string(&[a.text, b.text], a.characters + b.characters))
            }
            (View::List(a), View::List(b)) if op == BinaryOp::Add => {
                self.world.check_items(a.len() + b.len())?;
                let items = self.world.read_all(a).values().chain(self.world.read_all(b).values()).collect();
                self.world.new_list(items)
            }
            (View::String(string), View::Number(count)) | (View::Number(count), View::String(string))
                if op == BinaryOp::Mul =>
            {
                let count = self.world.whole_number(Value::number(count), "a number of repeats")? as usize;
                self.world.check_string(string.text.len().saturating_mul(count))?;
                Ok(self.world.heap.new_joined_string(&[&string.text.repeat(count)], string.characters * count))
            }
            (View::Instance(instance), _) if let Some(code) = instance.class().operator(op) => {
                self.call_code(code, a, &[b])
            }
            _ => Err(self.bad_operands(op, a, b)),
        }
    }

    #[cold]
    fn bad_operands(&self, op: BinaryOp, a: Value, b: Value) -> Box<Error> {
        let sign = op.sign();
        let error = error!(Type, "cannot apply `{sign}` to {} and {}", self.world.a_type(a), self.world.a_type(b));
        match (a.view(), b.view()) {
            (View::Instance(_), _) if !matches!(op, BinaryOp::Mod | BinaryOp::Pow) => {
                error.with_help(format!("define `fn {sign}(other)` in `{}`", self.world.type_name(a)))
            }
            (_, View::Instance(instance)) if instance.class().operator(op).is_some() => {
                error.with_help(format!("the `{sign}` of a class applies when its object stands on the left"))
            }
            (View::Nil, _) | (_, View::Nil) => {
                error.with_note("a variable or field holds nil until it is given a value")
            }
            (View::String(_), _) | (_, View::String(_)) if op == BinaryOp::Add => {
                error.with_help("to put a value in text, write \"{value}\" or `str(value)`")
            }
            (View::String(_), _) | (_, View::String(_)) => error.with_help("`num(text)` reads a number from text"),
            _ => error,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn operand() -> impl Strategy<Value = f64> {
        prop_oneof![
            (-20..20).prop_map(f64::from),
            (-80..80).prop_map(|quarters| f64::from(quarters) / 4.0),
            (0..1i64 << 54).prop_map(|whole| whole as f64),
            proptest::num::f64::ANY,
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_quick_remainder_is_the_solvers(a in operand(), b in operand()) {
            let (quick, general) = (floored_remainder(a, b), general_remainder(a, b));
            prop_assert!(quick == general || quick.is_nan() && general.is_nan(), "{quick} is not {general}");
        }
    }

    #[test]
    fn the_remainder_of_whole_numbers_is_that_of_integers() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let [a, b] = [(); 2].map(|()| random.u64(..1 << 52) >> random.u32(..52));
            assert_eq!(floored_remainder(a as f64, b.max(1) as f64).to_bits(), ((a % b.max(1)) as f64).to_bits());
        }
    }
}
