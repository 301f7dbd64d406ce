//! The functions that reach outside the language: files, JSON and random numbers.

mod tables;

use std::cell::{Cell, RefCell};
use std::io;
use std::ops::RangeInclusive;
use std::path::Path;
use std::rc::Rc;

use holdfast_vm::{Data, Effects, Error, ErrorKind};

use crate::files::{FileAccess, replace, text};
use crate::warning::Pending;
use crate::{Options, json};

/// No larger file is read whole, since no string could hold it.
const MAX_FILE_BYTES: usize = 256 << 20;

/// What these give is data, which a solve should not change.
pub const LOADERS: [&str; 2] = ["read_csv", "parse_json"];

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
    link: Link,
}

impl World {
    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        if self.link.skips_writes.get() { Ok(()) } else { replace::write(path, bytes) }
    }
}

/// What a script's functions share with its host.
#[derive(Clone, Default)]
pub struct Link {
    pub warnings: Pending,
    /// Set while source is run again, and must not repeat what it did to files.
    pub skips_writes: Rc<Cell<bool>>,
}

pub fn standard(options: &Options, link: &Link) -> [Function; 8] {
    let world = Rc::new(RefCell::new(World {
        files: options.files.clone(),
        max_memory: options.max_memory.unwrap_or(usize::MAX),
        random: fastrand::Rng::with_seed(options.seed),
        link: link.clone(),
    }));
    let function = |name, arity, effects, body: fn(&mut World, Arguments) -> Outcome| {
        let world = world.clone();
        let body = Box::new(move |values: &[Data]| body(&mut world.borrow_mut(), Arguments { name, values }));
        Function { name, arity, effects, body }
    };
    [
        function("read_text", 1..=1, Effects::Impure, read_text),
        function("write_text", 2..=2, Effects::Impure, write_text),
        function("read_csv", 1..=2, Effects::Impure, tables::read_csv),
        function("write_csv", 2..=3, Effects::Impure, tables::write_csv),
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
    let written = world.files.writable(Path::new(path)).and_then(|real| world.write(&real, text.as_bytes()));
    written.map(|()| Data::Nil).map_err(|cause| io_error("write", path, &cause))
}

fn parse_json(world: &mut World, arguments: Arguments) -> Outcome {
    let text = arguments.string(0, "text")?;
    if json::count_values(text) > world.max_memory / size_of::<Data>() {
        return Err(Error::new(ErrorKind::Memory, "parsing this JSON would take the script past its memory limit"));
    }
    let data =
        json::parse(text).map_err(|cause| Error::new(ErrorKind::Type, format!("this text is not JSON: {cause}")))?;
    json::check_rounding(text).into_iter().for_each(|warning| world.link.warnings.push(warning));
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
