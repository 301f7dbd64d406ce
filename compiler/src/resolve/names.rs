//! Looks a name up: locals, then `self`'s members, the file's top level, earlier chunks, the host and the built-ins.

use super::scopes::{FrameKind, LocalKind};
use super::{Binding, Resolver};
use crate::bytecode::{Builtin, GlobalId, GlobalKind, Intrinsic, Query, Span};
use crate::diagnostic::{Diagnostic, did_you_mean};
use crate::syntax::ast::Name;

/// A name that cannot be assigned to or moved by a solve.
pub struct Constant {
    /// Such as "a parameter".
    pub what: &'static str,
    pub declaration: Option<Span>,
    pub help: Option<&'static str>,
}

impl Constant {
    /// Adds the declaration and the advice to an error about it.
    pub fn explain(self, mut error: Diagnostic) -> Diagnostic {
        if let Some(span) = self.declaration {
            error = error.label(span, "declared here");
        }
        Diagnostic { help: self.help.map(String::from), ..error }
    }
}

/// Standard host functions that a script of version 0.1 could not know of, so that, like intrinsics, they give way even
/// to a variable declared further down.
const YIELDING_HOST_NAMES: [&str; 1] = ["write_csv"];

const USE_VAR: Option<&str> = Some("declare it with `var` to let it change");
const COPY_IT: Option<&str> = Some("copy it into a `var`, and change that");

impl Resolver<'_> {
    /// Finds and records what a name means, or reports that it means nothing.
    pub(super) fn use_name(&mut self, name: &Name, is_called: bool) -> Option<Binding> {
        let binding = self.local(name).or_else(|| self.member(name)).or_else(|| self.outer(&name.text, is_called));
        let binding = binding.or_else(|| self.intrinsic(&name.text, is_called));
        match binding {
            Some(binding) => self.bind(name, binding),
            None => self.report_unknown(name),
        }
        binding
    }

    fn local(&mut self, name: &Name) -> Option<Binding> {
        let local = self.scopes.find(&name.text)?;
        if local.kind == LocalKind::Var && local.level != self.frame.level {
            self.resolution.boxed.insert(local.id);
        }
        Some(Binding::Local(local.id))
    }

    fn member(&self, name: &Name) -> Option<Binding> {
        let class = self.class.as_ref()?;
        let first_unfilled = class.first_unfilled.filter(|_| self.frame.kind == FrameKind::Implicit);
        match *class.members.get(&name.text)? {
            Binding::Field { slot, .. } if first_unfilled.is_some_and(|first| slot >= first) => None,
            member => Some(member),
        }
    }

    fn outer(&self, name: &str, is_called: bool) -> Option<Binding> {
        let own = self.resolution.top_level.get(name).copied();
        if let Some(global) = own.filter(|global| !self.pending.contains(global)) {
            return Some(Binding::Global(global));
        }
        if let Some(&global) = self.surroundings.earlier.get(name) {
            return Some(Binding::Global(global));
        }
        // A function may use a variable declared below it, but that does not take `max(...)` away from it.
        let later = own.filter(|_| self.frame.is_deferred).map(Binding::Global);
        let provided = self.provided(name);
        if is_called && !YIELDING_HOST_NAMES.contains(&name) { provided.or(later) } else { later.or(provided) }
    }

    fn provided(&self, name: &str) -> Option<Binding> {
        (self.surroundings.host.get(name).copied().map(Binding::Global))
            .or_else(|| Builtin::from_name(name).map(Binding::Builtin))
            .or_else(|| Query::from_name(name).map(Binding::Query))
            .or_else(|| (name == "pi").then_some(Binding::Pi))
    }

    /// An intrinsic gives way to every declaration in sight. Unless it is called, it also gives way to one that comes
    /// too late, since that is then the likelier meaning.
    fn intrinsic(&mut self, name: &str, is_called: bool) -> Option<Binding> {
        let intrinsic = Intrinsic::from_name(name)?;
        let is_declared = self.resolution.top_level.contains_key(name)
            || self.class.as_ref().is_some_and(|class| class.members.contains_key(name));
        (is_called || !is_declared).then(|| Binding::Global(self.program.intrinsic_global(intrinsic)))
    }

    /// The name of what a binding means, if that is a built-in that takes places.
    pub(super) fn takes_places(&self, binding: Binding) -> Option<&'static str> {
        match binding {
            Binding::Query(query) => Some(query.name()),
            Binding::Global(global) => {
                self.program.intrinsic(global).filter(|&found| found == Intrinsic::BestSolutions).map(Intrinsic::name)
            }
            _ => None,
        }
    }

    pub(super) fn report_unknown(&mut self, name: &Name) {
        let Name { text, span } = name;
        let may_be_inherited = self.class.as_ref().is_some_and(|class| self.is_orphan(class.id));
        if text.is_empty() || may_be_inherited || self.excused_names.contains(text) || self.errors.is_full() {
            return;
        }
        let error = if self.class.as_ref().is_some_and(|class| class.members.contains_key(text)) {
            Diagnostic::new(format!("`{text}` has no value yet"), *span, "a default may only read earlier fields")
                .help("change the order of the fields, or relate them with `always`")
        } else if let Some(global) = self.resolution.top_level.get(text) {
            Diagnostic::new(format!("`{text}` is used before its declaration"), *span, "used here")
                .label(self.program.globals[global.index()].span, "declared here")
        } else {
            let error = Diagnostic::new(format!("unknown name `{text}`"), *span, "not declared");
            Diagnostic { help: self.suggestion(text), ..error }
        };
        self.report(error);
    }

    fn suggestion(&self, name: &str) -> Option<String> {
        match name {
            "null" | "None" | "undefined" => return Some("write `nil`".into()),
            "this" => return Some("write `self`".into()),
            _ => {}
        }
        let globals = [&self.resolution.top_level, self.surroundings.earlier, self.surroundings.host];
        let members = self.class.iter().flat_map(|class| class.members.keys());
        let declared = globals.into_iter().flat_map(|names| names.keys()).chain(members).map(|name| &**name);
        let built_in = (Builtin::ALL.iter().map(|builtin| builtin.name()))
            .chain(Query::ALL.iter().map(|query| query.name()))
            .chain(Intrinsic::NAMES.iter().copied())
            .chain(["pi", "nil", "true", "false", "break", "continue", "return"]);
        did_you_mean(name, self.scopes.names().chain(declared).chain(built_in))
    }

    /// What makes a resolved name constant, if anything does.
    pub(super) fn constant(&self, name: &Name, binding: Binding) -> Option<Constant> {
        let (what, declaration, help) = match binding {
            Binding::Local(_) => {
                let local = self.scopes.find(&name.text)?;
                let (what, help) = match local.kind {
                    LocalKind::Var => return None,
                    LocalKind::Let => ("a constant", USE_VAR),
                    LocalKind::Parameter => ("a parameter", COPY_IT),
                    LocalKind::LoopVariable => ("a loop variable", COPY_IT),
                    LocalKind::CaughtError => ("a caught error", COPY_IT),
                    LocalKind::Function => ("a function", None),
                };
                (what, Some(local.span), help)
            }
            Binding::Global(global) => return self.constant_global(global),
            Binding::Field { is_var: true, .. } => return None,
            Binding::Field { .. } => ("a `let` field", None, USE_VAR),
            Binding::Method(_) => ("a method", None, None),
            Binding::Builtin(_) | Binding::Query(_) | Binding::Pi => {
                ("built in", None, Some("declare a variable of your own with `var`"))
            }
        };
        Some(Constant { what, declaration, help })
    }

    fn constant_global(&self, global: GlobalId) -> Option<Constant> {
        let global = &self.program.globals[global.index()];
        let (what, help) = match global.kind {
            GlobalKind::Var => return None,
            GlobalKind::Let => ("a constant", USE_VAR),
            GlobalKind::Function(_) => ("a function", None),
            GlobalKind::Class(_) => ("a class", None),
            GlobalKind::Definition(_) => ("a constraint", None),
            GlobalKind::Host => ("built in", Some("declare a variable of your own with `var`")),
        };
        Some(Constant { what, declaration: (global.kind != GlobalKind::Host).then_some(global.span), help })
    }
}
