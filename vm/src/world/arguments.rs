//! Matches arguments to parameters, and checks their number and types.

use holdfast_compiler::bytecode::Symbol;

use super::World;
use crate::error::{Error, Fallible, counted, error};
use crate::memory::{Code, Value};

impl World {
    /// Puts arguments in the order of a function's parameters, where the last of them have these names.
    pub fn order_arguments(&self, code: &Code, values: &[Value], names: &[Symbol]) -> Fallible<Vec<Value>> {
        let positions = self.argument_positions(code, values.len(), names)?;
        let mut ordered = vec![Value::NIL; values.len()];
        positions.iter().zip(values).for_each(|(&position, &value)| ordered[position as usize] = value);
        Ok(ordered)
    }

    /// Which parameter each of `count` arguments is for. Fails unless each parameter gets exactly one.
    pub fn argument_positions(&self, code: &Code, count: usize, names: &[Symbol]) -> Fallible<Vec<u32>> {
        let function = &code.function;
        let title = || if function.name.is_empty() { "this function".into() } else { format!("`{}`", function.name) };
        let positions = self.match_names(&function.parameters, count, names, "parameter", title)?;
        if count != code.arity {
            let parameters: Vec<_> = function.parameters.iter().map(|&name| self.program().name(name)).collect();
            let error = wrong_count(&title(), code.arity, code.arity, count);
            return Err(match parameters.as_slice() {
                [] => error,
                _ => error.with_help(format!("it takes `{}`", parameters.join("`, `"))),
            });
        }
        Ok(positions)
    }

    /// The index in `known` that each argument fills, by position and then by name.
    pub fn match_names(
        &self,
        known: &[Symbol],
        count: usize,
        names: &[Symbol],
        noun: &str,
        title: impl Fn() -> String,
    ) -> Fallible<Vec<u32>> {
        let program = self.program();
        let mut positions: Vec<u32> = (0..(count - names.len()) as u32).collect();
        for &name in names {
            let text = program.name(name);
            let Some(position) = known.iter().position(|&candidate| candidate == name) else {
                let known = known.iter().map(|&name| program.name(name));
                return Err(error!(Type, "{} has no {noun} `{text}`", title()).suggesting(text, known));
            };
            if positions.contains(&(position as u32)) {
                return Err(error!(Type, "{} is given `{text}` twice", title()));
            }
            positions.push(position as u32);
        }
        Ok(positions)
    }

    #[cold]
    pub fn bad_argument(&self, function: &str, wanted: &str, given: Value) -> Box<Error> {
        error!(Type, "`{function}` needs {wanted}, but was given {}", self.a_type(given))
    }

    #[inline]
    pub fn number_argument(&self, function: &str, value: Value) -> Fallible<f64> {
        value.as_number().ok_or_else(|| self.bad_argument(function, "a number", value))
    }

    #[inline]
    pub fn string_argument<'a>(&self, function: &str, value: &'a Value) -> Fallible<&'a str> {
        value.as_str().ok_or_else(|| self.bad_argument(function, "a string", *value))
    }

    /// The positions that `slice(start, end)` takes of `length`. Either may count from the end, or lie beyond one.
    pub fn slice_range(&self, arguments: &[Value], length: usize) -> Fallible<std::ops::Range<usize>> {
        let position = |value: Value| -> Fallible<usize> {
            let number = self.whole_number(value, "an end of a slice")?;
            Ok(((if number < 0.0 { number + length as f64 } else { number }) as usize).min(length))
        };
        let start = position(arguments[0])?;
        Ok(start..arguments.get(1).map_or(Ok(length), |&end| position(end))?.max(start))
    }
}

/// Fails unless `name` was given from `least` to `most` arguments.
#[inline]
pub(crate) fn check_count(name: &str, (least, most): (usize, usize), given: usize) -> Fallible<()> {
    if (least..=most).contains(&given) { Ok(()) } else { Err(wrong_count(&format!("`{name}`"), least, most, given)) }
}

#[cold]
pub(crate) fn wrong_count(title: &str, least: usize, most: usize, given: usize) -> Box<Error> {
    let takes = match (least, most) {
        (0, 0) => "no arguments".to_owned(),
        _ if least == most => counted(most, "argument"),
        (0, _) => format!("at most {}", counted(most, "argument")),
        (_, usize::MAX) => format!("at least {}", counted(least, "argument")),
        _ => format!("{least} or {most} arguments"),
    };
    error!(Type, "{title} takes {takes}, but was given {given}")
}
