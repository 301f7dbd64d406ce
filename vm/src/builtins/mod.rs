//! The built-in functions, and the methods of lists, maps and strings.
//!
//! Like the operations, they log what they read in pure mode and expect their arguments to be reachable from a root.

mod functions;
mod lists;
mod methods;
mod sort;
mod strings;

pub(crate) use methods::Method;

use crate::Vm;
use crate::error::{Error, Fallible, error};
use crate::machine::wrong_count;
use crate::memory::Value;

/// Fails unless `name` was given from `least` to `most` arguments.
#[inline]
pub(crate) fn check_count(name: &str, (least, most): (usize, usize), given: usize) -> Fallible<()> {
    if (least..=most).contains(&given) { Ok(()) } else { Err(wrong_count(&format!("`{name}`"), least, most, given)) }
}

impl Vm {
    #[cold]
    fn bad_argument(&self, function: &str, wanted: &str, given: Value) -> Box<Error> {
        error!(Type, "`{function}` needs {wanted}, but was given {}", self.a_type(given))
    }

    #[inline]
    fn number_argument(&self, function: &str, value: Value) -> Fallible<f64> {
        value.as_number().ok_or_else(|| self.bad_argument(function, "a number", value))
    }

    #[inline]
    fn string_argument<'a>(&self, function: &str, value: Value) -> Fallible<&'a str> {
        value.as_str().ok_or_else(|| self.bad_argument(function, "a string", value))
    }

    /// The positions that `slice(start, end)` takes of `length`. Either may count from the end, or lie beyond one.
    fn slice_range(&self, arguments: &[Value], length: usize) -> Fallible<std::ops::Range<usize>> {
        let position = |value: Value| -> Fallible<usize> {
            let number = self.whole_number(value, "an end of a slice")?;
            Ok(((if number < 0.0 { number + length as f64 } else { number }) as usize).min(length))
        };
        let start = position(arguments[0])?;
        Ok(start..arguments.get(1).map_or(Ok(length), |&end| position(end))?.max(start))
    }
}
