//! Classes: their parents, the layout of their fields, and the bare names that mean `self`'s.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::scopes::FrameKind;
use super::{Binding, Resolver};
use crate::bytecode::{self, ClassId, Field, GlobalKind, Span};
use crate::diagnostic::Diagnostic;
use crate::limits::{MAX_INHERITANCE_DEPTH, MAX_VARIABLES};
use crate::syntax::ast::{Class, Function, Member, Name, Variable, VariableKind};

/// The class whose body the walk is in.
pub struct ClassScope {
    pub id: ClassId,
    pub members: Members,
    pub inherited: Members,
    /// In a field's default, that field's slot: it and the fields after it have no values yet.
    pub first_unfilled: Option<u16>,
}

/// Fields and methods, inherited ones included.
pub type Members = FxHashMap<Rc<str>, Binding>;

impl Resolver<'_> {
    pub(super) fn declare_classes(&mut self, classes: &[(ClassId, &Class)]) {
        let children = classes.iter().filter_map(|&(id, class)| Some((id, class.parent.as_ref()?)));
        children.clone().for_each(|(id, parent)| self.link_parent(id, parent));
        // Every chain that is too long is cut, but one error says it all.
        let cuts: Vec<_> = children.filter(|&(id, _)| self.cut_long_ancestry(id)).collect();
        if let Some((_, parent)) = cuts.first() {
            let label = format!("past the limit of {MAX_INHERITANCE_DEPTH} classes");
            self.report(Diagnostic::new("this chain of classes is too long", parent.span, label));
        }
        let mut parents_first = classes.to_vec();
        parents_first.sort_by_cached_key(|&(id, _)| self.program.ancestry(id).count());
        for (id, class) in parents_first {
            self.lay_out(id, class);
        }
    }

    fn class_mut(&mut self, id: ClassId) -> &mut bytecode::Class {
        Rc::make_mut(&mut self.program.classes[id.index()])
    }

    fn link_parent(&mut self, id: ClassId, name: &Name) {
        let parent = self.parent_named(id, name).filter(|&parent| self.check_no_cycle(id, parent, name.span));
        self.class_mut(id).parent = parent;
        if parent.is_none() {
            self.orphans.insert(id);
        }
    }

    fn parent_named(&mut self, id: ClassId, name: &Name) -> Option<ClassId> {
        let Some(&global) = self.resolution.top_level.get(&name.text).or(self.surroundings.earlier.get(&name.text))
        else {
            self.report_unknown(name);
            return None;
        };
        let global = &self.program.globals[global.index()];
        if let GlobalKind::Class(parent) = global.kind {
            return Some(parent);
        }
        let child = self.program.name(self.program.class(id).name);
        let error = Diagnostic::new(format!("`{child}` cannot extend `{}`", name.text), name.span, "not a class");
        self.report(error.label(global.span, "declared here"));
        None
    }

    fn check_no_cycle(&mut self, id: ClassId, parent: ClassId, span: Span) -> bool {
        let class = self.program.class(id);
        let ancestry = || self.program.ancestry(parent).take(MAX_INHERITANCE_DEPTH);
        if !ancestry().any(|ancestor| Rc::ptr_eq(ancestor, class)) {
            return true;
        }
        let cycle: Vec<_> = [class].into_iter().chain(ancestry()).map(|class| self.program.name(class.name)).collect();
        let message = format!("a class cannot inherit from itself: {}", cycle.join(" extends "));
        self.report(Diagnostic::new(message, span, "this closes the cycle"));
        false
    }

    /// This also cuts any cycle too long to have been seen as one.
    fn cut_long_ancestry(&mut self, id: ClassId) -> bool {
        let is_too_long = self.program.ancestry(id).nth(MAX_INHERITANCE_DEPTH).is_some();
        if is_too_long {
            self.class_mut(id).parent = None;
            self.orphans.insert(id);
        }
        is_too_long
    }

    fn members(&self, id: ClassId) -> Members {
        let name = |symbol: bytecode::Symbol| self.program.names()[symbol.index()].clone();
        let slots = self.program.class(id).fields.iter().zip(0..u16::MAX);
        let mut members: Members =
            slots.map(|(field, slot)| (name(field.name), Binding::Field { slot, is_var: field.is_var })).collect();
        for &(method, function) in self.program.ancestry(id).flat_map(|class| &class.methods) {
            members.entry(name(method)).or_insert(Binding::Method(function));
        }
        members
    }

    fn lay_out(&mut self, id: ClassId, class: &Class) {
        let parent = self.program.class(id).parent;
        let inherited = parent.map(|parent| self.members(parent)).unwrap_or_default();
        self.class_mut(id).fields = parent.map(|parent| self.program.class(parent).fields.clone()).unwrap_or_default();
        for slot in (0..u16::MAX).take(self.program.class(id).fields.len()) {
            if parent.is_some_and(|parent| self.program.is_input_field(parent, slot)) {
                self.program.input_fields.insert((id, slot));
            }
        }
        let mut declared = FxHashMap::default();
        let mut init = None;
        for member in &class.members {
            if let Member::Field(Variable { name, .. }) | Member::Method(name, _) = member
                && let Some(first) = declared.insert(&name.text, name.span)
            {
                self.report_duplicate(name, first);
                continue;
            }
            match member {
                Member::Field(field) => self.add_field(id, field, inherited.get(&field.name.text)),
                Member::Method(name, function) => self.add_method(id, name, function, inherited.get(&name.text)),
                Member::Constraint(_, span) => {
                    let function = self.reserve_function(*span, &[]);
                    self.class_mut(id).constraints.push(function);
                }
                Member::Init(span, _) => {
                    if let Some(first) = init.replace(*span) {
                        let error = Diagnostic::new("a class can have only one `init`", *span, "the second");
                        self.report(error.label(first, "the first").help("join them into one block"));
                    }
                    self.class_mut(id).init = Some(self.reserve_function(*span, &[]));
                }
            }
        }
    }

    fn add_field(&mut self, id: ClassId, variable: &Variable, inherited: Option<&Binding>) {
        let Variable { name, kind, value, .. } = variable;
        let (is_var, is_input) = (variable.is_mutable(), *kind == VariableKind::Input);
        let default = value.as_ref().map(|_| self.reserve_function(name.span, &[]));
        let field = Field { name: self.program.intern(&name.text), span: name.span, is_var, default };
        let count = self.program.class(id).fields.len();
        let slot = match inherited {
            None if count < MAX_VARIABLES => {
                self.class_mut(id).fields.push(field);
                count as u16
            }
            None => {
                let label = format!("past the limit of {MAX_VARIABLES}");
                return self.report(Diagnostic::new("this class has too many fields", name.span, label));
            }
            // A `var` may become an input, but not the other way round: the parent's constraints rely on it.
            Some(&Binding::Field { slot, is_var: was_var })
                if was_var == is_var && (is_input || !self.program.is_input_field(id, slot)) =>
            {
                self.class_mut(id).fields[usize::from(slot)] = field;
                slot
            }
            Some(&inherited) => return self.report_changed_kind(id, name, inherited),
        };
        if is_input {
            self.program.input_fields.insert((id, slot));
        }
    }

    fn add_method(&mut self, id: ClassId, name: &Name, function: &Function, inherited: Option<&Binding>) {
        if let Some(&field @ Binding::Field { .. }) = inherited {
            self.report_changed_kind(id, name, field);
        }
        if name.text.starts_with(['+', '-', '*', '/', '=']) && function.parameters.len() != 1 {
            let error = Diagnostic::new("an operator takes one parameter", name.span, "its left side is `self`");
            self.report(error.help(format!("write `fn {}(other)`", name.text)));
        }
        let method = (self.program.intern(&name.text), self.reserve_function(name.span, &function.parameters));
        self.class_mut(id).methods.push(method);
    }

    fn report_changed_kind(&mut self, id: ClassId, name: &Name, inherited: Binding) {
        let (kind, keyword) = match inherited {
            Binding::Field { slot, .. } if self.program.is_input_field(id, slot) => ("an `input` field", "input"),
            Binding::Field { is_var: true, .. } => ("a `var` field", "var"),
            Binding::Field { .. } => ("a `let` field", "let"),
            _ => ("a method", "fn"),
        };
        let error = Diagnostic::new(format!("`{}` is inherited as {kind}", name.text), name.span, "declared otherwise");
        self.report(error.help(format!("declare it with `{keyword}`, or give it another name")));
    }

    pub(super) fn class_body(&mut self, class: &Class) {
        let Some(Binding::Global(global)) = self.resolution.binding(&class.name) else { return };
        let GlobalKind::Class(id) = self.program.globals[global.index()].kind else { return };
        let inherited = self.program.class(id).parent.map(|parent| self.members(parent)).unwrap_or_default();
        self.class = Some(ClassScope { id, members: self.members(id), inherited, first_unfilled: None });
        self.frame.is_deferred = true;
        for member in &class.members {
            match member {
                Member::Field(field) => self.field_default(field),
                Member::Method(_, function) => self.function(None, function),
                Member::Constraint(constraint, _) => self.stated_constraint(constraint),
                Member::Init(_, body) => self.in_frame(FrameKind::Block, |this| this.block(body)),
            }
        }
        self.frame.is_deferred = false;
        self.class = None;
    }

    fn field_default(&mut self, field: &Variable) {
        let (Some(value), Some(class)) = (&field.value, &mut self.class) else { return };
        if let Some(&Binding::Field { slot, .. }) = class.members.get(&field.name.text) {
            class.first_unfilled = Some(slot);
        }
        self.in_frame(FrameKind::Implicit, |this| this.expression(value));
        if let Some(class) = &mut self.class {
            class.first_unfilled = None;
        }
    }

    pub(super) fn is_orphan(&self, mut id: ClassId) -> bool {
        while let Some(parent) = self.program.class(id).parent {
            id = parent;
        }
        self.orphans.contains(&id)
    }
}
