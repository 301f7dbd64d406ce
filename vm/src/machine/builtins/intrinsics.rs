//! The built-in functions that a program reaches through globals, and the syntax that compiles to calls of them.

use holdfast_compiler::bytecode::Intrinsic;
use holdfast_compiler::bytecode::tree::BinaryOp;
use holdfast_runtime::expr::Function;

use crate::constraints::{Listing, Machine, function_of, subjects, test_of};
use crate::error::{Fallible, counted, error};
use crate::lettering::text_width;
use crate::machine::Vm;
use crate::memory::Value;
use crate::world::{check_count, format_number};

/// The fewest and the most arguments.
fn arity(intrinsic: Intrinsic) -> (usize, usize) {
    use Intrinsic::*;
    match intrinsic {
        Now => (0, 0),
        Sorted | TextWidth => (1, 2),
        Zip => (1, usize::MAX),
        NoOverlap | Format | Unpack | DeclareInput | SolveFor => (2, 2),
        Clamp | Interpolate | Steps => (3, 3),
        Cumulative => (4, 4),
        _ => (1, 1),
    }
}

impl Vm {
    pub(in crate::machine) fn call_intrinsic(&mut self, intrinsic: Intrinsic, arguments: &[Value]) -> Fallible<Value> {
        use Intrinsic::*;
        let name = intrinsic.name();
        check_count(name, arity(intrinsic), arguments.len())?;
        let first = arguments.first().copied().unwrap_or_default();
        let number = |vm: &Self, index: usize| vm.world.number_argument(name, arguments[index]);
        let result = match intrinsic {
            _ if let Some(function) = function_of(intrinsic) => function.apply(&[number(self, 0)?]),
            _ if let Some(test) = test_of(intrinsic) => return self.test_lists(intrinsic, test, arguments),
            BestSolutions => return self.best_solutions(first),
            Sign => f64::from(number(self, 0)? > 0.0) - f64::from(number(self, 0)? < 0.0),
            Clamp => clamp(number(self, 0)?, number(self, 1)?, number(self, 2)?)?,
            Product => self.numbers(name, first)?.into_iter().product(),
            Interpolate => self.interpolate(number(self, 0)?, arguments[1], arguments[2])?,
            TextWidth => {
                let is_bold = arguments.get(1).map_or(Ok(false), |&it| self.world.truth(it))?;
                text_width(self.world.string_argument(name, &first)?, is_bold)
            }
            Mean => return self.mean(first),
            Steps => return self.steps(number(self, 0)?, number(self, 1)?, arguments[2]),
            Sorted => return self.sorted_copy(first, arguments.get(1).copied()),
            Reversed => {
                let items = self.items_for(name, first)?.into_iter().rev().collect();
                return self.world.new_list(items);
            }
            Enumerate | Zip => return self.without_collection(|vm| vm.rows(intrinsic, arguments)),
            Format => return self.world.format(first, arguments[1].as_str().unwrap_or_default()),
            Unpack => return self.unpack(first, arguments[1].raw() as usize),
            Now => {
                self.begin_declaration();
                return Ok(Value::NIL);
            }
            DeclareInput => return self.declare_input(first).map(|()| Value::NIL),
            SolveFor => return self.solve_for(first, arguments[1]).map(|()| Value::NIL),
            _ => return Err(error!(Type, "`{name}` cannot be called here")),
        };
        if result.is_nan() {
            return Err(error!(Arithmetic, "`{name}` has no result for {}", self.world.describe(first)));
        }
        Ok(Value::not_nan(result))
    }

    fn best_solutions(&mut self, places: Value) -> Fallible<Value> {
        self.world.forbid_if_pure("ask the solver about a place")?;
        self.without_collection(|vm| subjects(vm, places).and_then(|it| vm.list_solutions(&it, Listing::Best)))
    }

    /// The items of anything that `for` takes. They are not rooted.
    fn items_for(&mut self, name: &str, sequence: Value) -> Fallible<Vec<Value>> {
        self.world.check_sequence(sequence).map_err(|_| self.world.bad_argument(name, "a list", sequence))?;
        self.items(sequence)
    }

    pub(super) fn numbers(&mut self, name: &str, sequence: Value) -> Fallible<Vec<f64>> {
        self.check_many(name, sequence)?;
        let items = self.items(sequence)?;
        let not_one = |item| error!(Type, "`{name}` needs numbers, but one item is {}", self.world.a_type(item));
        items.into_iter().map(|item| item.as_number().ok_or_else(|| not_one(item))).collect()
    }

    /// Objects are added and divided by their own operators.
    fn mean(&mut self, sequence: Value) -> Fallible<Value> {
        self.check_many("mean", sequence)?;
        let items = self.items(sequence)?;
        if let Some(&odd) = items.iter().find(|item| !item.is_number() && item.as_instance().is_none()) {
            return Err(error!(Type, "`mean` needs numbers, but one item is {}", self.world.a_type(odd)));
        }
        if items.is_empty() {
            return Err(error!(Index, "`mean` needs at least one item, but was given none"));
        }
        let total = self.sum(sequence)?;
        self.rooted(&[total], |vm| vm.binary(BinaryOp::Div, total, Value::count(items.len())))
    }

    fn interpolate(&mut self, x: f64, xs: Value, ys: Value) -> Fallible<f64> {
        let (xs, ys) = (self.numbers("interpolate", xs)?, self.numbers("interpolate", ys)?);
        if xs.len() != ys.len() || xs.len() < 2 {
            let (across, up) = (xs.len(), ys.len());
            return Err(error!(
                Index,
                "`interpolate` needs two lists of one length, at least 2, but these have {across} and {up} items"
            ));
        }
        if let Some(pair) = xs.windows(2).find(|pair| pair[0] >= pair[1]) {
            let (before, after) = (format_number(pair[0]), format_number(pair[1]));
            return Err(error!(Arithmetic, "the first list of `interpolate` must rise, but {after} follows {before}"));
        }
        Ok(Function::Interpolate.apply(&[vec![x], xs, ys].concat()))
    }

    fn steps(&mut self, from: f64, to: f64, count: Value) -> Fallible<Value> {
        let count = self.world.whole_number(count, "the number of steps")?;
        if count < 0.0 || !(to - from).is_finite() {
            return Err(error!(Arithmetic, "`steps` needs finite ends, and a count that is not negative"));
        }
        self.world.check_items(count as usize)?;
        let at = |index: usize| match index as f64 {
            0.0 => from,
            index if index == count - 1.0 => to,
            index => from + (to - from) * index / (count - 1.0),
        };
        self.world.new_list((0..count as usize).map(|index| Value::number(at(index))).collect())
    }

    fn sorted_copy(&mut self, sequence: Value, function: Option<Value>) -> Fallible<Value> {
        let items = self.items_for("sorted", sequence)?;
        let copy = self.world.new_list(items)?.as_list().expect("it was made as a list");
        let sorted = self.rooted(&[copy.value()], |vm| vm.sorted(copy, function))?;
        self.world.new_list(sorted)
    }

    /// `zip` stops at the shortest of its sequences. `enumerate` has the positions for its first.
    fn rows(&mut self, intrinsic: Intrinsic, sequences: &[Value]) -> Fallible<Value> {
        let columns = sequences.iter().map(|&it| self.items_for(intrinsic.name(), it)).collect::<Fallible<Vec<_>>>()?;
        let mut rows = Vec::new();
        for index in 0..columns.iter().map(Vec::len).min().unwrap_or(0) {
            self.world.poll()?;
            let position = (intrinsic == Intrinsic::Enumerate).then(|| Value::count(index));
            rows.push(self.world.new_list(position.into_iter().chain(columns.iter().map(|it| it[index])).collect())?);
        }
        self.world.new_list(rows)
    }

    fn unpack(&mut self, value: Value, count: usize) -> Fallible<Value> {
        match value.as_list().map(|list| self.world.read_len(list)) {
            Some(length) if length == count => Ok(value),
            Some(length) => {
                Err(error!(Index, "cannot take a list of {} apart into {count} names", counted(length, "item")))
            }
            None => Err(error!(Type, "cannot take {} apart into {count} names", self.world.a_type(value))
                .with_help("only a list has parts; for the keys and values of a map, loop over its `.items()`")),
        }
    }
}

fn clamp(x: f64, low: f64, high: f64) -> Fallible<f64> {
    if low > high {
        let (low, high) = (format_number(low), format_number(high));
        return Err(error!(Arithmetic, "`clamp` takes the lower limit first, but was given {low} and {high}"));
    }
    Ok(x.max(low).min(high))
}
