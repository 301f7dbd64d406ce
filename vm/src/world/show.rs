//! Values as text.

use std::fmt::Write;

use holdfast_compiler::bytecode::Span;

use super::World;
use super::number::{fixed, write_number};
use crate::error::{Fallible, error};
use crate::memory::{Container, ContainerKind, Handle, HandleKind, ShortText, Value, View};

/// About how much of a value a message quotes.
const BRIEF_BYTES: usize = 60;
const LONGEST_EXCERPT: usize = 100;
/// A larger buffer is not kept for the next text.
const LARGEST_SCRATCH: usize = 1 << 16;

impl World {
    /// What `str(value)` gives.
    pub fn display(&mut self, value: Value) -> Fallible<String> {
        let mut text = String::new();
        self.write_display(&mut text, value)?;
        Ok(text)
    }

    /// The value as it would print inside a list, so with a string in quotes.
    pub fn quote(&mut self, value: Value) -> Fallible<String> {
        let mut text = String::new();
        self.write_quoted(&mut text, value)?;
        Ok(text)
    }

    /// As [`World::quote`], cut short for a message. It logs no reads.
    pub fn describe(&self, value: Value) -> String {
        let mut text = String::new();
        let whole = Printer::new(self, &mut text, BRIEF_BYTES).value(value).is_ok();
        if !whole || text.len() > BRIEF_BYTES {
            text.truncate(text.floor_char_boundary(BRIEF_BYTES));
            text.push_str("...");
        }
        text
    }

    /// Source text on one line, cut short if it is long.
    pub fn excerpt(&self, span: Span) -> String {
        let words: Vec<_> = self.program().text(span).split_whitespace().take(LONGEST_EXCERPT).collect();
        let text = words.join(" ");
        match text.char_indices().nth(LONGEST_EXCERPT) {
            Some((end, _)) => format!("{} ...", &text[..end]),
            None => text,
        }
    }

    /// The parts of an interpolated string, shown and joined.
    #[inline(never)]
    pub fn interpolate(&mut self, parts: &[Value]) -> Fallible<Value> {
        match parts.iter().try_fold(ShortText::default(), |text, &part| text.then(ShortText::of(part)?)) {
            Some(text) => Ok(self.heap.new_short_string(text)),
            None => self.join(parts, ""),
        }
    }

    pub fn join(&mut self, parts: &[Value], separator: &str) -> Fallible<Value> {
        self.with_joined(parts, separator, |world, text| world.new_string(text))
    }

    /// Lends `work` the text of `parts` with a separator between them.
    #[inline]
    pub fn with_joined<T>(
        &mut self,
        parts: &[Value],
        separator: &str,
        work: impl FnOnce(&mut Self, &mut String) -> Fallible<T>,
    ) -> Fallible<T> {
        let mut text = std::mem::take(&mut self.scratch);
        for (index, &part) in parts.iter().enumerate() {
            if index > 0 && !separator.is_empty() {
                text.push_str(separator);
            }
            self.write_display(&mut text, part)?;
            self.check_string(text.len())?;
        }
        let result = work(self, &mut text);
        if text.capacity() <= LARGEST_SCRATCH {
            text.clear();
            self.scratch = text;
        }
        result
    }

    /// `"{value:.N}"`
    pub fn format_fixed(&mut self, value: Value, decimals: u16) -> Fallible<Value> {
        match value.as_number() {
            Some(number) => self.new_string(&fixed(number, decimals.into())),
            None => Err(error!(Type, "`:.{decimals}` needs a number, but this is {}", self.a_type(value))),
        }
    }

    #[inline]
    fn write_display(&mut self, out: &mut String, value: Value) -> Fallible<()> {
        if let Some(text) = value.as_str() {
            out.push_str(text);
        } else if let Some(number) = value.as_number() {
            write_number(out, number);
        } else {
            self.write_quoted(out, value)?;
        }
        Ok(())
    }

    fn write_quoted(&mut self, out: &mut String, value: Value) -> Fallible<()> {
        let mut printer = Printer::new(self, out, usize::MAX);
        let result = printer.value(value);
        for container in printer.to_log {
            self.read_all(container);
        }
        result
    }
}

struct Printer<'a> {
    world: &'a World,
    out: &'a mut String,
    /// It writes nothing more once the text is longer than this.
    enough: usize,
    /// The containers that it is inside, the outermost first.
    open: Vec<Container>,
    /// The containers that it has read and pure mode cares about.
    to_log: indexmap::IndexSet<Container, rustc_hash::FxBuildHasher>,
}

impl<'a> Printer<'a> {
    fn new(world: &'a World, out: &'a mut String, enough: usize) -> Self {
        Self { world, out, enough, open: Vec::new(), to_log: Default::default() }
    }

    fn value(&mut self, value: Value) -> Fallible<()> {
        let (world, program) = (self.world, self.world.program());
        match value.view() {
            View::Nil => self.out.push_str("nil"),
            View::Bool(truth) => self.out.push_str(if truth { "true" } else { "false" }),
            View::Number(number) => write_number(self.out, number),
            View::String(string) => self.string(string.text),
            View::Range(range) => {
                write_number(self.out, range.start);
                self.out.push_str(if range.inclusive { "..=" } else { ".." });
                write_number(self.out, range.end);
            }
            View::List(list) => self.contents(list, '[', ']')?,
            View::Map(map) => self.contents(map, '{', '}')?,
            View::Instance(instance) => {
                self.out.push_str(world.type_name(value));
                // Objects often point back at their owners, which should not make them unprintable.
                if self.open.contains(&instance) {
                    self.out.push_str("(...)");
                } else {
                    self.contents(instance, '(', ')')?;
                }
            }
            View::Box(variable) => self.named("var", world.variable_name(variable)),
            View::Closure(closure) => self.named("fn", &closure.code.function.name),
            View::BoundMethod(method) => self.named("fn", &method.code.function.name),
            View::Builtin(builtin) => self.named("fn", builtin.name()),
            View::Intrinsic(intrinsic) => self.named("fn", intrinsic.name()),
            View::HostFunction(index) => self.named("fn", &world.host_names[index as usize]),
            View::Class(id) => self.named("class", program.name(program.class(id).name)),
            View::Definition(id) => self.named("constraint", program.name(program.definitions[id.index()].name)),
            View::Handle(Handle { kind: HandleKind::Constraint, span, .. }) => self.named(&world.excerpt(span), ""),
            View::Handle(_) => self.named(world.type_name(value), ""),
            View::Error(error) => self.out.push_str(&error.to_string()),
        }
        world.check_string(self.out.len())
    }

    fn named(&mut self, keyword: &str, name: &str) {
        self.out.extend(["<", keyword, if name.is_empty() { "" } else { " " }, name, ">"]);
    }

    fn string(&mut self, text: &str) {
        self.out.push('"');
        for character in text.chars().take(self.enough) {
            match character {
                '"' | '\\' => self.out.extend(['\\', character]),
                '\n' => self.out.push_str("\\n"),
                '\t' => self.out.push_str("\\t"),
                _ if character.is_control() => _ = write!(self.out, "\\u{{{:x}}}", character as u32),
                _ => self.out.push(character),
            }
        }
        self.out.push('"');
    }

    fn contents(&mut self, container: Container, opening: char, closing: char) -> Fallible<()> {
        self.world.check_nesting(self.open.len(), "show")?;
        if self.world.is_older_than_run(container) {
            self.to_log.insert(container);
        }
        self.open.push(container);
        self.out.push(opening);
        for (index, item) in container.values().enumerate() {
            if self.out.len() > self.enough {
                break;
            }
            self.world.poll()?;
            if index > 0 {
                self.out.push_str(", ");
            }
            self.label(container, index)?;
            self.value(item)?;
        }
        self.out.push(closing);
        self.open.pop();
        Ok(())
    }

    /// The key or field name before a value, if it has one.
    fn label(&mut self, container: Container, index: usize) -> Fallible<()> {
        match container.kind() {
            ContainerKind::Map => self.value(container.key(index as u32))?,
            ContainerKind::Instance => {
                self.out.push_str(self.world.program().name(container.class().declaration.fields[index].name));
            }
            ContainerKind::List | ContainerKind::Box => return Ok(()),
        }
        self.out.push_str(": ");
        Ok(())
    }
}
