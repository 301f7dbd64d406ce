//! Declares a file's top-level names before anything is walked, so that they are visible throughout it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Binding, Names, Resolver};
use crate::bytecode::{
    Builtin, Class, ClassId, ConstraintDefinition, ConstraintLine, DefinitionId, Function, FunctionId, Global,
    GlobalId, GlobalKind, Intrinsic, Span, Symbol,
};
use crate::diagnostic::{Diagnostic, did_you_mean};
use crate::syntax::ast::{Definition, Expr, ExprKind, Name, Stmt, StmtKind, VariableKind};

impl Resolver<'_> {
    pub(super) fn declare_top_level(&mut self, statements: &[Stmt]) {
        let mut modules = self.surroundings.imports.iter();
        let mut classes = Vec::new();
        for statement in statements {
            match &statement.kind {
                StmtKind::Variable(variable) => {
                    let kind = if variable.is_mutable() { GlobalKind::Var } else { GlobalKind::Let };
                    let global = self.declare_global(&variable.name, kind);
                    self.pending.insert(global);
                    if variable.kind == VariableKind::Input {
                        self.program.inputs.insert(global);
                    }
                }
                StmtKind::Unpack(kind, names, _) => {
                    for name in names {
                        let global = self.declare_global(
                            name,
                            if *kind == VariableKind::Var { GlobalKind::Var } else { GlobalKind::Let },
                        );
                        self.pending.insert(global);
                    }
                }
                StmtKind::Function(name, function) => {
                    let id = self.reserve_function(name.span, &function.parameters);
                    self.declare_global(name, GlobalKind::Function(id));
                }
                StmtKind::Class(class) => {
                    let id = ClassId(self.program.classes.len() as u32);
                    let name = self.program.intern(&class.name.text);
                    self.program.classes.push(Rc::new(Class { name, span: statement.span, ..Class::default() }));
                    self.declare_global(&class.name, GlobalKind::Class(id));
                    classes.push((id, class));
                }
                StmtKind::Definition(definition) => self.declare_definition(definition, statement.span),
                StmtKind::Import { names, path, .. } => match (modules.next().and_then(Option::as_deref), path) {
                    (Some(module), Some(path)) => names.iter().for_each(|name| self.import(name, module, path)),
                    _ => self.excused_names.extend(names.iter().map(|name| name.text.clone())),
                },
                _ => {}
            }
        }
        self.declare_classes(&classes);
    }

    /// Keeps a place in the program for a function. Calls need its parameters before it has any code.
    pub(super) fn reserve_function(&mut self, span: Span, parameters: &[Name]) -> FunctionId {
        let id = FunctionId(self.program.functions.len() as u32);
        let parameters = self.symbols(parameters);
        self.program.functions.push(Rc::new(Function { parameters, ..Function::default() }));
        self.resolution.reserved.insert(span.start, id);
        id
    }

    fn symbols(&mut self, names: &[Name]) -> Vec<Symbol> {
        names.iter().map(|name| self.program.intern(&name.text)).collect()
    }

    fn declare_global(&mut self, name: &Name, kind: GlobalKind) -> GlobalId {
        let global = GlobalId(self.program.globals.len() as u32);
        let symbol = self.program.intern(&name.text);
        self.program.globals.push(Global { name: symbol, kind, span: name.span });
        self.bind(name, Binding::Global(global));
        self.name_global(name, global);
        global
    }

    fn name_global(&mut self, name: &Name, global: GlobalId) {
        let earlier = self.surroundings.earlier.get(&name.text).filter(|_| !self.surroundings.may_redeclare);
        match self.resolution.top_level.get(&name.text).or(earlier) {
            _ if name.text.is_empty() => {}
            Some(&first) if first != global && !name.may_repeat() => {
                self.report_duplicate(name, self.program.globals[first.index()].span)
            }
            _ => drop(self.resolution.top_level.insert(name.text.clone(), global)),
        }
    }

    fn import(&mut self, name: &Name, module: &Names, path: &str) {
        if let Some(&global) = module.get(&name.text) {
            return self.name_global(name, global);
        }
        if self.errors.is_full() || !self.excused_names.insert(name.text.clone()) {
            return;
        }
        let message = format!("\"{path}\" does not declare `{}`", name.text);
        let help = match Builtin::from_name(&name.text).is_some() || Intrinsic::from_name(&name.text).is_some() {
            true => Some(format!("`{}` is built in, and needs no import", name.text)),
            false => did_you_mean(&name.text, module.keys().map(|key| &**key)),
        };
        self.report(Diagnostic { help, ..Diagnostic::new(message, name.span, "not at that file's top level") });
    }

    fn declare_definition(&mut self, definition: &Definition, span: Span) {
        let positions: FxHashMap<&str, u32> = definition.parameters.iter().map(|name| &*name.text).zip(0..).collect();
        let lines = definition.lines.iter().map(|line| ConstraintLine {
            span: line.span,
            outputs: line.targets.iter().filter_map(|target| self.output(target, &positions)).collect(),
            function: self.reserve_function(line.span, &definition.parameters),
        });
        let lines = lines.collect();
        let (name, parameters) = (self.program.intern(&definition.name.text), self.symbols(&definition.parameters));
        let id = DefinitionId(self.program.definitions.len() as u32);
        self.program.definitions.push(Rc::new(ConstraintDefinition { name, span, parameters, lines }));
        self.declare_global(&definition.name, GlobalKind::Definition(id));
    }

    fn output(&mut self, target: &Expr, positions: &FxHashMap<&str, u32>) -> Option<u32> {
        let name = if let ExprKind::Name(name) = &target.kind { &*name.text } else { "" };
        let position = positions.get(name).copied();
        if position.is_none() && !self.errors.is_full() {
            let message = "a line of a constraint can only assign its parameters";
            let help = did_you_mean(name, positions.keys().copied());
            self.report(Diagnostic { help, ..Diagnostic::new(message, target.span, "not a parameter") });
        }
        position
    }
}
