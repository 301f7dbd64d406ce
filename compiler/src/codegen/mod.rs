//! A resolved syntax tree to instructions and constraint trees.

mod assignments;
mod builder;
mod calls;
mod clauses;
mod conditions;
mod expressions;
mod functions;
mod intrinsics;
mod loops;
mod operators;
mod statements;
mod trees;
mod warnings;

use rustc_hash::FxHashMap;

use crate::bytecode::{FunctionId, FunctionKind, GlobalId, Intrinsic, Op, Program, Reg, Span};
use crate::diagnostic::Diagnostic;
use crate::resolve::{Binding, LocalId, Resolution};
use crate::syntax::ast::{Expr, ExprKind, Name, Stmt, StmtKind};
use builder::Builder;
use functions::Closure;
use statements::Destination;

/// A file that is free of errors.
pub struct TopLevel<'a> {
    pub statements: &'a [Stmt],
    /// The modules to run first, each with the statement that imports it.
    pub imports: &'a [(FunctionId, Span)],
    pub span: Span,
    /// Whether a final expression is the result.
    pub is_repl: bool,
}

/// Fills in the file's functions and gives the one that runs its top level, with any warnings. It fails only on a
/// function too large for the instructions' operands.
pub fn generate(
    program: &mut Program,
    resolution: &Resolution,
    file: &TopLevel,
) -> Result<(FunctionId, Vec<Diagnostic>), Diagnostic> {
    let name = program.sources[file.span.file.index()].name.to_string();
    let mut generator = Generator {
        program,
        resolution,
        code: Builder::new(name, FunctionKind::Module, file.span),
        lambdas: FxHashMap::default(),
        formulas: FxHashMap::default(),
        constant_locals: FxHashMap::default(),
        constant_globals: FxHashMap::default(),
        error: None,
        warnings: Vec::new(),
    };
    for &(function, span) in file.imports {
        let base = generator.code.allocate();
        generator.code.emit(Op::CallFunction { base, function }, span);
        generator.code.free_from(base);
    }
    let has_result = file.is_repl && file.statements.last().is_some_and(is_worth_showing);
    generator.statements(
        file.statements,
        if has_result { Destination::Return } else { Destination::Discard },
        file.span,
    );
    let builder = std::mem::take(&mut generator.code);
    let entry = generator.finish(builder, None).function;
    let warnings =
        warnings::one_for_each_line(generator.warnings, &generator.program.sources[file.span.file.index()].text);
    generator.error.map_or(Ok((entry, warnings)), Err)
}

/// The handle of a constraint or handler is not what the person who stated it asked to see.
fn is_worth_showing(statement: &Stmt) -> bool {
    matches!(&statement.kind, StmtKind::Expr(value) if !matches!(value.kind, ExprKind::Always(_) | ExprKind::Handler(_)))
}

struct Generator<'a> {
    program: &'a mut Program,
    resolution: &'a Resolution,
    /// The function being written.
    code: Builder,
    /// Lambdas by where they start. One that stands in both a function's code and its tree is compiled once.
    lambdas: FxHashMap<u32, Closure>,
    /// Likewise the arguments that are passed as formulas.
    formulas: FxHashMap<u32, Closure>,
    /// Each `let` whose value is a number known now.
    constant_locals: FxHashMap<LocalId, f64>,
    constant_globals: FxHashMap<GlobalId, f64>,
    error: Option<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Generator<'_> {
    fn binding(&self, name: &Name) -> Binding {
        self.resolution.binding(name).expect("every name in a file without errors is resolved")
    }

    fn is_best_solutions(&self, callee: &Expr) -> bool {
        matches!(&callee.kind, ExprKind::Name(name) if matches!(self.binding(name), Binding::Global(global)
            if self.program.intrinsic(global) == Some(Intrinsic::BestSolutions)))
    }
}

/// A value that is ready for an instruction. A number is loaded only if no instruction can take it as it is.
#[derive(Clone, Copy)]
enum Operand {
    Register(Reg),
    Number(f64),
}
