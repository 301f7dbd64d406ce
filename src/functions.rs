//! The functions that reach outside the language: files, JSON and random numbers.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::ops::RangeInclusive;
use std::path::Path;
use std::rc::Rc;

use holdfast_vm::{Data, Effects, Error, ErrorKind};

use crate::files::table::{DecimalMark, Hints, Reading, Table};
use crate::files::{FileAccess, replace, text};
use crate::warning::Pending;
use crate::{Options, json};

/// No larger file is read whole, since no string could hold it.
const MAX_FILE_BYTES: usize = 256 << 20;
/// A longer run of digits is a card number or the like, which a number would round.
const MAX_EXACT_DIGITS: usize = 15;

type Outcome<T = Data> = Result<T, Box<Error>>;
type Body = Box<dyn FnMut(&[Data]) -> Outcome>;

/// A function for [`holdfast_vm::Vm::register`].
pub struct Function {
    pub name: &'static str,
    pub arity: RangeInclusive<usize>,
    pub effects: Effects,
    pub body: Body,
}

/// What the functions of one script share.
struct World {
    files: FileAccess,
    max_memory: usize,
    random: fastrand::Rng,
    warnings: Pending,
}

pub fn standard(options: &Options, warnings: &Pending) -> [Function; 7] {
    let world = Rc::new(RefCell::new(World {
        files: options.files.clone(),
        max_memory: options.max_memory.unwrap_or(usize::MAX),
        random: fastrand::Rng::with_seed(options.seed),
        warnings: warnings.clone(),
    }));
    let function = |name, arity, effects, body: fn(&mut World, Arguments) -> Outcome| {
        let world = world.clone();
        let body = Box::new(move |values: &[Data]| body(&mut world.borrow_mut(), Arguments { name, values }));
        Function { name, arity, effects, body }
    };
    [
        function("read_text", 1..=1, Effects::Impure, read_text),
        function("write_text", 2..=2, Effects::Impure, write_text),
        function("read_csv", 1..=2, Effects::Impure, read_csv),
        function("parse_json", 1..=1, Effects::Pure, parse_json),
        function("to_json", 1..=1, Effects::Pure, to_json),
        function("random", 0..=1, Effects::Impure, random),
        function("seed_random", 1..=1, Effects::Impure, seed_random),
    ]
}

#[derive(Clone, Copy)]
struct Arguments<'a> {
    name: &'static str,
    values: &'a [Data],
}

impl<'a> Arguments<'a> {
    fn needs(self, what: &str) -> Box<Error> {
        Error::new(ErrorKind::Type, format!("`{}` needs {what}", self.name))
    }

    fn string(self, index: usize, role: &str) -> Outcome<&'a str> {
        self.values[index].as_str().ok_or_else(|| self.needs(&format!("a string as its {role}")))
    }

    fn whole_number(self, least: u64) -> Outcome<u64> {
        let fits = |number: &f64| number.fract() == 0.0 && (least as f64..=2f64.powi(53)).contains(number);
        let number = self.values[0].as_number().filter(fits);
        Ok(number.ok_or_else(|| self.needs(&format!("a whole number from {least} to 2 ** 53")))? as u64)
    }
}

fn io_error(verb: &str, path: &str, cause: &io::Error) -> Box<Error> {
    Error::new(ErrorKind::Io, format!("cannot {verb} \"{path}\": {}", text::reason(cause)))
}

fn read_text(world: &mut World, arguments: Arguments) -> Outcome {
    let path = arguments.string(0, "path")?;
    let most = MAX_FILE_BYTES.min(world.max_memory);
    let text = world.files.readable(Path::new(path)).and_then(|real| text::read(&real, most));
    text.map(Data::String).map_err(|cause| match cause.kind() {
        io::ErrorKind::FileTooLarge if most == world.max_memory => too_large(path),
        _ => io_error("read", path, &cause),
    })
}

fn too_large(path: &str) -> Box<Error> {
    Error::new(ErrorKind::Memory, format!("reading \"{path}\" would take the script past its memory limit"))
}

fn write_text(world: &mut World, arguments: Arguments) -> Outcome {
    let (path, text) = (arguments.string(0, "path")?, arguments.string(1, "text")?);
    let written = world.files.writable(Path::new(path)).and_then(|real| replace::write(&real, text));
    written.map(|()| Data::Nil).map_err(|cause| io_error("write", path, &cause))
}

fn read_csv(world: &mut World, arguments: Arguments) -> Outcome {
    let path = arguments.string(0, "path")?;
    let decimal = match arguments.values.get(1).map(Data::as_str) {
        None => None,
        Some(Some(".")) => Some(DecimalMark::Point),
        Some(Some(",")) => Some(DecimalMark::Comma),
        Some(_) => return Err(arguments.needs("\".\" or \",\" as its decimal mark")),
    };
    let file = world.files.readable(Path::new(path)).and_then(File::open);
    let table = file.and_then(|file| Table::open(file, Hints { decimal, encoding: None }, &|_| false));
    table.and_then(|table| records(table, world.max_memory)).map_err(|cause| match cause.kind() {
        io::ErrorKind::FileTooLarge => too_large(path),
        _ => io_error("read", path, &cause),
    })
}

/// A map for each row, from the headings to the cells.
fn records(mut table: Table, max_bytes: usize) -> io::Result<Data> {
    let headings = table.headings().to_vec();
    let mut seen = std::collections::HashSet::new();
    if let Some(twice) = headings.iter().find(|heading| !heading.is_empty() && !seen.insert(*heading)) {
        return Err(text::invalid(format!("two columns are headed `{twice}`")));
    }
    let named: Vec<_> = headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty()).collect();
    table.learn_decimal_mark(named.iter().map(|&(column, _)| column));
    let bytes_for_each: usize = headings.iter().map(|heading| heading.len() + size_of::<(Data, Data)>()).sum();
    let (mut row, mut records, mut bytes) = (csv::StringRecord::new(), Vec::new(), 0);
    while table.next_row(&mut row)? {
        bytes += bytes_for_each + row.as_slice().len();
        if bytes > max_bytes {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let entries = table.check_width(&row).and_then(|()| {
            let entry =
                |&(column, heading): &(usize, &String)| Ok((heading.as_str().into(), cell(&mut table, &row[column])?));
            named.iter().map(entry).collect()
        });
        let entries = entries.map_err(|reason| text::invalid(format!("in row {}, {reason}", table.row_number)))?;
        records.push(Data::Map(entries));
    }
    Ok(Data::List(records))
}

fn cell(table: &mut Table, text: &str) -> Result<Data, String> {
    let text = text.trim();
    let is_code = text.bytes().all(|byte| byte.is_ascii_digit())
        && (text.len() > MAX_EXACT_DIGITS || (text.len() > 1 && text.starts_with('0')));
    Ok(match table.number(text) {
        _ if text.is_empty() => Data::Nil,
        Reading::Number(number) if !is_code => Data::Number(number),
        Reading::Ambiguous { with_point, with_comma } => {
            let advice = "give \".\" or \",\" after the path to say which is the decimal mark";
            return Err(format!("`{text}` could be {with_point} or {with_comma}; {advice}"));
        }
        _ => text.to_ascii_lowercase().parse().map_or_else(|_| text.into(), Data::Bool),
    })
}

fn parse_json(world: &mut World, arguments: Arguments) -> Outcome {
    let text = arguments.string(0, "text")?;
    if json::count_values(text) > world.max_memory / size_of::<Data>() {
        return Err(Error::new(ErrorKind::Memory, "parsing this JSON would take the script past its memory limit"));
    }
    let data =
        json::parse(text).map_err(|cause| Error::new(ErrorKind::Type, format!("this text is not JSON: {cause}")))?;
    json::check_rounding(text).into_iter().for_each(|warning| world.warnings.push(warning));
    Ok(data)
}

fn to_json(_: &mut World, arguments: Arguments) -> Outcome {
    let mut lost = Vec::new();
    let json = json::from_data(&arguments.values[0], &mut lost);
    match lost.first() {
        Some(loss) => Err(Error::new(ErrorKind::Type, format!("JSON cannot hold {loss}"))),
        None => Ok(json.to_string().into()),
    }
}

fn random(world: &mut World, arguments: Arguments) -> Outcome {
    Ok(Data::Number(match arguments.values {
        [] => world.random.f64(),
        _ => world.random.u64(..arguments.whole_number(1)?) as f64,
    }))
}

fn seed_random(world: &mut World, arguments: Arguments) -> Outcome {
    world.random.seed(arguments.whole_number(0)?);
    Ok(Data::Nil)
}
