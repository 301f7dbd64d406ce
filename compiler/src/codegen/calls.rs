//! Code for calls. Where the callee is known now, the instruction names it and nothing is looked up.

use super::Generator;
use super::functions::Work;
use crate::bytecode::{Builtin, ClassId, FunctionId, GlobalKind, Intrinsic, Op, Reg, Span, U24};
use crate::resolve::Binding;
use crate::syntax::ast::{Argument, Expr, ExprKind, Name};

enum Callee {
    /// Whatever is in the base register.
    Value,
    Function(FunctionId),
    Builtin(Builtin),
    Class(ClassId),
    /// A method of what is in the base register.
    Method(U24),
}

impl Generator<'_> {
    /// The result is in the first free register.
    pub(super) fn call(&mut self, callee: &Expr, arguments: &[Argument], span: Span) -> Reg {
        let base = self.code.first_free();
        if let ExprKind::Name(name) = &callee.kind
            && let Binding::Query(query) = self.binding(name)
        {
            let arguments = self.push_closure(Work::Query(arguments), span);
            return self.produce(base, None, span, |dst| Op::Query { query, dst, arguments });
        }
        if self.is_best_solutions(callee) {
            return self.call_intrinsic(Intrinsic::BestSolutions, span, |this| {
                this.push_closure(Work::Query(arguments), span);
            });
        }
        let names: Vec<_> =
            arguments.iter().flat_map(|a| &a.name).map(|name| self.program.intern(&name.text)).collect();
        let known = if names.is_empty() { self.known_callee(callee, arguments.len()) } else { None };
        let callee = known.unwrap_or_else(|| {
            self.push(callee);
            Callee::Value
        });
        let first = self.code.first_free();
        for argument in arguments {
            match self.resolution.is_formula(argument) {
                true => self.push_formula(&argument.value),
                false => self.push(&argument.value),
            };
        }
        let count = self.code.first_free() - first;
        let op = match callee {
            Callee::Value if names.is_empty() => Op::Call { base, count },
            Callee::Value => {
                self.program.argument_names.push(names.into());
                Op::CallNamed { names: U24::new(self.program.argument_names.len() as u32 - 1), base, count }
            }
            Callee::Function(function) => Op::CallFunction { base, function },
            Callee::Builtin(builtin) => Op::CallBuiltin { builtin, base, count },
            Callee::Class(class) => Op::Construct { class: class.into(), base, count },
            Callee::Method(name) => Op::Invoke { name, base, count },
        };
        self.produce(base, None, span, |_| op)
    }

    /// Sets up the base register, if there is a quicker way to call this than as a value. A call with the wrong number
    /// of arguments goes the slow way, which raises.
    fn known_callee(&mut self, callee: &Expr, count: usize) -> Option<Callee> {
        let this = Expr::new(ExprKind::SelfValue, callee.span);
        let fits = |generator: &Self, function| generator.program.function(function).parameters.len() == count;
        let (known, receiver) = match &callee.kind {
            ExprKind::Field(object, name) => (Callee::Method(self.symbol(name)), Some(&**object)),
            ExprKind::Super(name) if fits(self, self.inherited(name)) => {
                (Callee::Function(self.inherited(name)), Some(&this))
            }
            ExprKind::Name(name) => match self.binding(name) {
                Binding::Method(_) => (Callee::Method(self.symbol(name)), Some(&this)),
                Binding::Builtin(builtin) => (Callee::Builtin(builtin), None),
                Binding::Global(global) => match self.program.globals[global.index()].kind {
                    GlobalKind::Function(function) if fits(self, function) => (Callee::Function(function), None),
                    GlobalKind::Class(class) => (Callee::Class(class), None),
                    _ => return None,
                },
                _ => return None,
            },
            _ => return None,
        };
        match receiver {
            Some(receiver) => self.push(receiver),
            None => self.code.allocate(),
        };
        Some(known)
    }

    /// The method that `super.name` means.
    pub(super) fn inherited(&self, name: &Name) -> FunctionId {
        let Binding::Method(function) = self.binding(name) else { unreachable!("only methods follow `super`") };
        function
    }
}
