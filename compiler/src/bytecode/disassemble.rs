//! Shows bytecode as text.

use std::fmt::Write;

use super::{CaptureSource, ClassId, Function, FunctionId, Op, Program, Reg, Symbol, Target, U24};

/// Lists every function of a program, each instruction beside its line number.
pub fn disassemble(program: &Program) -> String {
    let line_starts: Vec<Vec<u32>> = program
        .sources
        .iter()
        .map(|source| source.text.match_indices('\n').map(|(newline, _)| newline as u32 + 1).collect())
        .collect();
    let mut text = String::new();
    for (id, function) in program.functions.iter().enumerate() {
        let listing = Listing { program, function };
        let _ = writeln!(text, "{}{}", if id == 0 { "" } else { "\n" }, listing.heading(FunctionId(id as u32)));
        for (index, (&op, span)) in function.code.iter().zip(&function.spans).enumerate() {
            let line = line_starts[span.file.index()].partition_point(|&start| start <= span.start) + 1;
            let debug = format!("{op:?}");
            let name = debug.split(' ').next().unwrap_or_default();
            let row = format!("{index:>5}  line {line:<4} {name:<19} {}", listing.meaning(op, index));
            let _ = writeln!(text, "{}", row.trim_end());
        }
    }
    text
}

struct Listing<'a> {
    program: &'a Program,
    function: &'a Function,
}

impl Listing<'_> {
    fn heading(&self, id: FunctionId) -> String {
        let function = self.function;
        let mut heading = if function.code.is_empty() {
            let source: Vec<_> = self.program.text(function.span).split_whitespace().collect();
            format!("tree #{}: {}", id.0, source.join(" "))
        } else {
            let parameters = join(function.parameters.iter().map(|&name| self.program.name(name).to_owned()));
            format!("fn {}({parameters}), {} registers", self.function_name(id), function.registers)
        };
        for (index, capture) in function.captures.iter().enumerate() {
            let source = match capture.source {
                CaptureSource::Register(register) => format!("r{register}"),
                CaptureSource::Capture(outer) => format!("c{outer}"),
            };
            let kind = if capture.is_var { "var" } else { "let" };
            let _ = write!(heading, "\n  c{index} is {kind} {}, from {source}", self.program.name(capture.name));
        }
        heading
    }

    fn function_name(&self, id: FunctionId) -> String {
        format!("{}#{}", self.program.function(id).name, id.0)
    }

    fn name(&self, symbol: U24) -> &str {
        self.program.name(Symbol(symbol.get()))
    }

    fn assignment(&self, list: u32) -> String {
        let stores = &self.function.assignments[list as usize];
        let targets = join(stores.iter().map(|(target, _)| match *target {
            Target::Global(global) => self.program.name(self.program.globals[global.index()].name).to_owned(),
            Target::Box(boxed) => format!("*r{boxed}"),
            Target::Field { object, name } => format!("r{object}.{}", self.program.name(name)),
            Target::Index { object, index } => format!("r{object}[r{index}]"),
        }));
        format!("{targets} = {}", join(stores.iter().map(|(_, src)| format!("r{src}"))))
    }

    #[rustfmt::skip]
    fn meaning(&self, mut op: Op, at: usize) -> String {
        use Op::*;
        let program = self.program;
        let to = op.offset_mut().map_or(0, |offset| at as i64 + 1 + i64::from(offset.get()));
        let n = |number: u16| program.numbers[number as usize];
        let global = |id: super::GlobalId| program.name(program.globals[id.index()].name);
        let row = |first: Reg, count: u16| join((0..u32::from(count)).map(|i| format!("r{}", u32::from(first) + i)));
        let arguments = |base: Reg, count: u16| row(base.saturating_add(1), count);
        let dots = |inclusive: bool| if inclusive { "..=" } else { ".." };
        let sign = sign(op);
        match op {
            Move { dst, src } => format!("r{dst} = r{src}"),
            LoadNil { dst } => format!("r{dst} = nil"),
            LoadBool { dst, value } => format!("r{dst} = {value}"),
            LoadNumber { dst, number } => format!("r{dst} = {}", program.numbers[number as usize]),
            LoadString { dst, string } => format!("r{dst} = {:?}", program.strings[string.index()]),
            LoadBuiltin { dst, builtin } => format!("r{dst} = {}", builtin.name()),
            DefineGlobal { src, global: id } | SetGlobal { src, global: id } => format!("{} = r{src}", global(id)),
            GetGlobal { dst, global: id } => format!("r{dst} = {}", global(id)),
            NewBox { name, dst, src } => format!("r{dst} = box {}(r{src})", self.name(name)),
            GetBox { dst, boxed } => format!("r{dst} = *r{boxed}"),
            SetBox { boxed, src } => format!("*r{boxed} = r{src}"),
            GetCapture { dst, index } => format!("r{dst} = c{index}"),
            GetCapturedVar { dst, index } => format!("r{dst} = *c{index}"),
            SetCapturedVar { index, src } => format!("*c{index} = r{src}"),
            Closure { dst, function } => format!("r{dst} = {}", self.function_name(function)),
            GetField { name, dst, object } => format!("r{dst} = r{object}.{}", self.name(name)),
            SetField { name, object, src } => format!("r{object}.{} = r{src}", self.name(name)),
            GetSlot { dst, object, slot } => format!("r{dst} = r{object}.{slot}"),
            SetSlot { object, slot, src } => format!("r{object}.{slot} = r{src}"),
            InitSlot { slot, src } => format!("r0.{slot} = r{src}"),
            GetIndex { dst, object, index } => format!("r{dst} = r{object}[r{index}]"),
            SetIndex { object, index, src } => format!("r{object}[r{index}] = r{src}"),
            AssignAll { list } => self.assignment(list),
            Add { dst, a, b } | Sub { dst, a, b } | Mul { dst, a, b } | Div { dst, a, b } | Mod { dst, a, b }
            | Pow { dst, a, b } | Eq { dst, a, b } | Ne { dst, a, b } | Lt { dst, a, b } | Le { dst, a, b }
            | In { dst, a, b } => format!("r{dst} = r{a} {sign} r{b}"),
            AddNumber { dst, a, b } | SubNumber { dst, a, b } | MulNumber { dst, a, b } | DivNumber { dst, a, b }
            | ModNumber { dst, a, b } => format!("r{dst} = r{a} {sign} {}", n(b)),
            NumberAdd { dst, a, b } | NumberSub { dst, a, b } | NumberMul { dst, a, b } | NumberDiv { dst, a, b }
                => format!("r{dst} = {} {sign} r{b}", n(a)),
            Negate { dst, src } => format!("r{dst} = -r{src}"),
            Not { dst, src } => format!("r{dst} = not r{src}"),
            Jump { .. } => format!("-> {to}"),
            JumpIf { test, .. } | JumpUnless { test, .. } | JumpIfNil { test, .. } | JumpUnlessNil { test, .. }
                => format!("r{test} -> {to}"),
            JumpIfEq { a, b, .. } | JumpUnlessEq { a, b, .. } | JumpIfLt { a, b, .. } | JumpUnlessLt { a, b, .. }
            | JumpIfLe { a, b, .. } | JumpUnlessLe { a, b, .. } => format!("r{a}, r{b} -> {to}"),
            JumpIfEqNumber { a, b, .. } | JumpUnlessEqNumber { a, b, .. } | JumpIfLtNumber { a, b, .. }
            | JumpUnlessLtNumber { a, b, .. } | JumpIfLeNumber { a, b, .. } | JumpUnlessLeNumber { a, b, .. }
            | JumpIfGtNumber { a, b, .. } | JumpUnlessGtNumber { a, b, .. } | JumpIfGeNumber { a, b, .. }
            | JumpUnlessGeNumber { a, b, .. } => format!("r{a}, {} -> {to}", n(b)),
            RangeStart { base, inclusive, .. } => format!("r{base}{}r{} else -> {to}", dots(inclusive), base + 1),
            RangeNext { base, .. } | ForStart { base, .. } => format!("r{base} -> {to}"),
            ForNext { base, .. } => format!("r{} in r{base} -> {to}", base + 2),
            Call { base, count } => format!("r{base} = r{base}({})", arguments(base, count)),
            CallNamed { names, base, count } => {
                let names = program.argument_names[names.get() as usize].iter();
                let names = join(names.map(|&name| program.name(name).to_owned()));
                format!("r{base} = r{base}({}) naming {names}", arguments(base, count))
            }
            CallFunction { base, function } => {
                let count = program.function(function).parameters.len() as u16;
                format!("r{base} = {}({})", self.function_name(function), arguments(base, count))
            }
            CallBuiltin { builtin, base, count } => format!("r{base} = {}({})", builtin.name(), arguments(base, count)),
            Construct { class, base, count } => {
                let name = program.name(program.class(ClassId(class.get())).name);
                format!("r{base} = {name}({})", arguments(base, count))
            }
            Invoke { name, base, count } => format!("r{base} = r{base}.{}({})", self.name(name), arguments(base, count)),
            BindMethod { function, dst, object }
                => format!("r{dst} = r{object}.{}", self.function_name(FunctionId(function.get()))),
            Return { src } | Throw { src } => format!("r{src}"),
            NewList { dst, first, count } => format!("r{dst} = [{}]", row(first, count)),
            Append { list, first, count } => format!("r{list} += [{}]", row(first, count)),
            NewMap { dst } => format!("r{dst} = {{}}"),
            NewRange { inclusive, dst, start, end } => format!("r{dst} = r{start}{}r{end}", dots(inclusive)),
            Interpolate { dst, first, count } => format!("r{dst} = {}", row(first, count)),
            FormatFixed { dst, src, decimals } => format!("r{dst} = r{src}:.{decimals}"),
            Try { error, .. } => format!("catch r{error} -> {to}"),
            During { constraint } | Once { constraint } => format!("r{constraint}"),
            Always { dst, constraint } => format!("r{dst} = r{constraint}"),
            Watch { dst, subject, body } | When { dst, subject, body } => format!("r{dst} = r{subject} then r{body}"),
            Query { query, dst, arguments } => format!("r{dst} = {}(r{arguments})", query.name()),
            ReturnNil | EndBlock | Constrain { .. } | Halt => String::new(),
        }
    }
}

fn sign(op: Op) -> &'static str {
    match op {
        Op::Add { .. } | Op::AddNumber { .. } | Op::NumberAdd { .. } => "+",
        Op::Sub { .. } | Op::SubNumber { .. } | Op::NumberSub { .. } => "-",
        Op::Mul { .. } | Op::MulNumber { .. } | Op::NumberMul { .. } => "*",
        Op::Div { .. } | Op::DivNumber { .. } | Op::NumberDiv { .. } => "/",
        Op::Mod { .. } | Op::ModNumber { .. } => "%",
        Op::Pow { .. } => "**",
        Op::Eq { .. } => "==",
        Op::Ne { .. } => "!=",
        Op::Lt { .. } => "<",
        Op::Le { .. } => "<=",
        Op::In { .. } => "in",
        _ => "",
    }
}

fn join(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}
