//! The functions that every program starts with.

use std::cmp::Ordering;

use holdfast_compiler::bytecode::Builtin;
use holdfast_compiler::bytecode::tree::BinaryOp;
use rustc_hash::FxHashSet;

use crate::error::{Error, ErrorKind, Fallible, error};
use crate::machine::Vm;
use crate::memory::{Key, Value, View};
use crate::world::check_count;
use crate::world::{NEAR, format_number, parse_number, round_to};

/// The fewest and the most arguments.
fn arity(builtin: Builtin) -> (usize, usize) {
    use Builtin::*;
    match builtin {
        Print => (0, usize::MAX),
        Min | Max | Show => (1, usize::MAX),
        Clock | Time => (0, 0),
        Assert | Round | Advance => (1, 2),
        Near | Atan2 | Hypot => (2, 2),
        _ => (1, 1),
    }
}

impl Vm {
    #[inline(never)]
    pub(crate) fn call_builtin(&mut self, builtin: Builtin, arguments: &[Value]) -> Fallible<Value> {
        use Builtin::*;
        let name = builtin.name();
        check_count(name, arity(builtin), arguments.len())?;
        let first = arguments.first().copied().unwrap_or_default();
        let number = |vm: &Self, index: usize| vm.world.number_argument(name, arguments[index]);
        let result = match builtin {
            Abs => number(self, 0)?.abs(),
            Floor => number(self, 0)?.floor(),
            Ceil => number(self, 0)?.ceil(),
            Round if let Some(&digits) = arguments.get(1) => round_to(
                number(self, 0)?,
                self.world.whole_number(digits, "a number of digits")?.clamp(-400.0, 400.0) as i32,
            ),
            Round => number(self, 0)?.round(),
            Sqrt => number(self, 0)?.sqrt(),
            Exp => number(self, 0)?.exp(),
            Log if first.raw() == 0.0 => f64::NAN,
            Log => number(self, 0)?.ln(),
            Sin => number(self, 0)?.sin(),
            Cos => number(self, 0)?.cos(),
            Tan => number(self, 0)?.tan(),
            Asin => number(self, 0)?.asin(),
            Acos => number(self, 0)?.acos(),
            Atan2 => number(self, 0)?.atan2(number(self, 1)?),
            Hypot => number(self, 0)?.hypot(number(self, 1)?),
            Len => self.length(first)? as f64,
            Num => return self.to_number(first),
            Clock => crate::constraints::Machine::seconds(self),
            Time => self.world.time(),
            Near => return Ok(Value::bool(near(number(self, 0)?, number(self, 1)?))),
            Str if first.as_str().is_some() => return Ok(first),
            Str => return self.world.interpolate(arguments),
            Type => {
                let text = self.world.type_name(first).to_owned();
                return self.world.new_string(&text);
            }
            Min => return self.extreme(name, Ordering::Less, arguments),
            Max => return self.extreme(name, Ordering::Greater, arguments),
            Sum => return self.sum(first),
            All => return self.has_truth(name, first, false).map(|found| Value::bool(!found)),
            Any => return self.has_truth(name, first, true).map(Value::bool),
            AllDifferent => return self.all_different(first).map(Value::bool),
            Print => return self.print(arguments).map(|()| Value::NIL),
            Show => return self.add_to_picture(arguments).map(|()| Value::NIL),
            Assert => return self.assert(first, arguments.get(1).copied()).map(|()| Value::NIL),
            Release => return self.release_checked(first).map(|()| Value::NIL),
            Advance => {
                let longest_step = if arguments.len() > 1 { number(self, 1)? } else { f64::INFINITY };
                return self.advance_checked(number(self, 0)?, longest_step).map(|()| Value::NIL);
            }
        };
        if result.is_nan() {
            return Err(error!(Arithmetic, "`{name}` has no result for {}", self.world.describe(first)));
        }
        Ok(Value::not_nan(result))
    }

    fn print(&mut self, values: &[Value]) -> Fallible<()> {
        self.world.forbid_if_pure("print")?;
        self.has_printed = true;
        self.world.with_joined(values, " ", |world, line| {
            line.push('\n');
            world.shielded(|| self.output.write_all(line.as_bytes()))?.map_err(Error::from_output)
        })
    }

    fn add_to_picture(&mut self, values: &[Value]) -> Fallible<()> {
        self.world.forbid_if_pure("show a shape")?;
        let container = |&value: &Value| {
            value
                .as_container()
                .ok_or_else(|| self.world.bad_argument("show", "shapes, or lists or objects of them", value))
        };
        let span = self.current_span();
        for container in values.iter().map(container).collect::<Fallible<Vec<_>>>()? {
            self.shown.entry(container).or_insert(span);
        }
        Ok(())
    }

    fn assert(&mut self, condition: Value, message: Option<Value>) -> Fallible<()> {
        if self.world.truth(condition)? {
            return Ok(());
        }
        Err(match message {
            Some(message) => Error::new(ErrorKind::Assert, self.world.display(message)?),
            None => error!(Assert, "assertion failed"),
        })
    }

    fn length(&mut self, value: Value) -> Fallible<u64> {
        match value.view() {
            View::List(container) | View::Map(container) => Ok(self.world.read_len(container) as u64),
            View::String(string) => Ok(string.characters as u64),
            View::Range(range) => Ok(range.len()),
            View::Handle(_) => Ok(self.items(value)?.len() as u64),
            _ => Err(self.world.bad_argument("len", "a list, map, string or range", value)),
        }
    }

    fn to_number(&self, value: Value) -> Fallible<Value> {
        if value.is_number() {
            return Ok(value);
        }
        let number = parse_number(self.world.string_argument("num", &value)?);
        number.map(Value::number).ok_or_else(|| error!(Type, "{} is not a number", self.world.describe(value)))
    }

    /// Fails unless the argument of a function over many values is a sequence of them.
    pub(super) fn check_many(&self, function: &str, value: Value) -> Fallible<()> {
        match value.view() {
            View::List(_) | View::Range(_) | View::Handle(_) => Ok(()),
            View::Map(_) => {
                Err(self.world.bad_argument(function, "a list", value).with_help("use `.values()` or `.keys()`"))
            }
            _ => Err(self.world.bad_argument(function, "a list", value)),
        }
    }

    /// The least or greatest of several arguments, or of the items of one.
    fn extreme(&mut self, name: &str, side: Ordering, arguments: &[Value]) -> Fallible<Value> {
        let mut best = None;
        let mut consider = |vm: &mut Self, item: Value| {
            if vm.world.order(item, best.unwrap_or(item))? == Some(side) || best.is_none() {
                best = Some(item);
            }
            Ok(())
        };
        if let &[sequence] = arguments {
            self.check_many(name, sequence)?;
            self.without_collection(|vm| vm.for_each_item(sequence, consider))?;
        } else {
            arguments.iter().try_for_each(|&item| consider(self, item))?;
        }
        best.ok_or_else(|| error!(Index, "`{name}` needs at least one item, but was given none"))
    }

    /// Objects are added with their own `+`, so the sum starts from the first item and not from 0.
    pub(super) fn sum(&mut self, sequence: Value) -> Fallible<Value> {
        self.check_many("sum", sequence)?;
        let root = self.world.temporaries.len();
        let mut total: Option<Value> = None;
        self.rooted(&[Value::NIL], |vm| {
            vm.for_each_item(sequence, |vm, item| {
                let next = match total {
                    Some(total) if !(total.raw() + item.raw()).is_nan() => Value::not_nan(total.raw() + item.raw()),
                    _ if !item.is_number() && item.as_instance().is_none() => {
                        return Err(error!(Type, "`sum` adds numbers, but one item is {}", vm.world.a_type(item)));
                    }
                    Some(total) => vm.binary(BinaryOp::Add, total, item)?,
                    None => item,
                };
                (total, vm.world.temporaries[root]) = (Some(next), next);
                Ok(())
            })
        })?;
        Ok(total.unwrap_or(Value::count(0)))
    }

    /// Whether some item is `wanted`. It looks no further than the first.
    fn has_truth(&mut self, name: &str, sequence: Value, wanted: bool) -> Fallible<bool> {
        self.check_many(name, sequence)?;
        let mut position = 0;
        while let Some(item) = self.next_item(sequence, &mut position)? {
            match item.as_bool() {
                Some(truth) if truth == wanted => return Ok(true),
                Some(_) => {}
                None => {
                    return Err(error!(Type, "`{name}` needs booleans, but one item is {}", self.world.a_type(item)));
                }
            }
        }
        Ok(false)
    }

    fn all_different(&mut self, sequence: Value) -> Fallible<bool> {
        self.check_many("all_different", sequence)?;
        let items = self.items(sequence)?;
        if items.iter().all(|item| !item.is_object() || item.as_str().is_some()) {
            let mut seen = FxHashSet::default();
            return Ok(items.iter().all(|&item| seen.insert(Key::new(item))));
        }
        self.rooted(&items, |vm| {
            for (index, &item) in items.iter().enumerate() {
                vm.world.poll()?;
                for &earlier in &items[..index] {
                    if vm.equal(earlier, item)? {
                        return Ok(false);
                    }
                }
            }
            Ok(true)
        })
    }

    fn release_checked(&mut self, object: Value) -> Fallible<()> {
        self.world.forbid_if_pure("release an object")?;
        let object = object.as_container().ok_or_else(|| self.world.bad_argument("release", "an object", object))?;
        self.change(|constraints, machine| constraints.release(machine, object))
    }

    fn advance_checked(&mut self, duration: f64, longest_step: f64) -> Fallible<()> {
        self.world.forbid_if_pure("advance time")?;
        if !(0.0..f64::INFINITY).contains(&duration) {
            let given = format_number(duration);
            return Err(error!(
                Arithmetic,
                "`advance` needs a finite time that is not negative, but was given {given}"
            ));
        }
        if longest_step <= 0.0 || longest_step.is_nan() {
            let given = format_number(longest_step);
            return Err(error!(Arithmetic, "the longest step of `advance` must be above 0, but is {given}"));
        }
        self.advance(duration, longest_step)
    }
}

fn near(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() / a.abs().max(b.abs()).max(1.0) <= NEAR
}
