//! A look at a script's values where they lie, for a host that reads many of them often and needs their identity.

use holdfast_compiler::bytecode::tree::Body;
use holdfast_compiler::bytecode::{Class, Source, Span};

use crate::error::Error;
use crate::machine::{PlaceId, Vm};
use crate::memory::Member;
use crate::memory::{Container, ContainerKind, Value, View};

/// One of a script's values. Nothing can run or be collected while it is borrowed.
#[derive(Clone, Copy)]
pub struct ValueRef<'a> {
    vm: &'a Vm,
    value: Value,
}

/// A top-level variable, a field of an object, an item of a list or an entry of a map.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    vm: &'a Vm,
    holder: Container,
    index: u32,
}

impl Vm {
    /// What the script has passed to `show`, in order, each with the call that first did.
    pub fn shown(&self) -> impl Iterator<Item = (ValueRef<'_>, Span)> {
        self.shown.iter().map(|(container, span)| (ValueRef { vm: self, value: container.value() }, *span))
    }

    /// The place of a top-level name.
    pub fn view(&self, name: &str) -> Result<Part<'_>, Box<Error>> {
        Ok(Part { vm: self, holder: self.global_box(name)?, index: 0 })
    }

    /// Handles on the parts that `find` picks out of this machine, which outlast the look.
    pub fn hold_parts(&mut self, find: impl FnOnce(&Self) -> Vec<Part<'_>>) -> Vec<PlaceId> {
        let parts = find(self).into_iter().filter(|part| std::ptr::eq(part.vm, self));
        let places: Vec<_> = parts.map(|part| part.holder.place(part.index)).collect();
        places.into_iter().map(|place| self.held.hold(place)).collect()
    }
}

impl<'a> ValueRef<'a> {
    pub fn is_nil(self) -> bool {
        self.value.is_nil()
    }

    pub fn as_bool(self) -> Option<bool> {
        self.value.as_bool()
    }

    pub fn as_number(self) -> Option<f64> {
        self.value.as_number()
    }

    pub fn as_str(self) -> Option<&'a str> {
        self.vm.world.heap.text_of(self.value)
    }

    /// As `type` in a script.
    pub fn type_name(self) -> &'a str {
        self.vm.world.type_name(self.value)
    }

    /// As a script would quote it, cut short if it is long.
    pub fn describe(self) -> String {
        self.vm.world.describe(self.value)
    }

    /// For a list, map or object, a number that no other has while it lives.
    pub fn identity(self) -> Option<u64> {
        self.value.as_container().map(|_| self.value.bits())
    }

    /// The class of an object and then its ancestors, each with the source that declares it.
    pub fn classes(self) -> impl Iterator<Item = (&'a str, &'a Source)> {
        let program = self.vm.program();
        let own: Option<&Class> = self.value.as_instance().map(|instance| &*instance.class().declaration);
        std::iter::successors(own, |class| class.parent.map(|parent| &*program.classes[parent.index()]))
            .map(|class| (program.name(class.name), &program.sources[class.span.file.index()]))
    }

    /// What a list, map or object holds, in order. Any other value has no parts.
    pub fn parts(self) -> impl DoubleEndedIterator<Item = Part<'a>> + ExactSizeIterator {
        let holder = self.value.as_container();
        (0..holder.map_or(0, |it| it.len() as u32)).map(move |index| Part {
            vm: self.vm,
            holder: holder.expect("only a container has parts"),
            index,
        })
    }

    /// For what a constraint's formula has made: the identity of that formula, the result that this is a part of, and
    /// the result that the formula gives now.
    #[doc(hidden)]
    pub fn formula_results(self) -> Option<(u64, Self, Self)> {
        let (result, slot) = self.vm.constraints().results_behind(self.value.as_container()?)?;
        Some((slot.value().bits(), Self { value: result, ..self }, Self { value: slot.place(0).get(), ..self }))
    }

    /// The source text of an expression function's body.
    #[doc(hidden)]
    pub fn formula_text(self) -> Option<&'a str> {
        let Body::Expr(body) = &self.value.as_closure()?.code.function.tree.as_ref()?.body else { return None };
        self.vm.sources()[body.span.file.index()].text.get(body.span.start as usize..body.span.end as usize)
    }

    /// The first number of a range, and how many it has.
    #[doc(hidden)]
    pub fn as_range(self) -> Option<(f64, u64)> {
        if let View::Range(range) = self.value.view() { Some((range.start, range.len())) } else { None }
    }

    /// An object's field.
    pub fn field(self, name: &str) -> Option<Part<'a>> {
        let holder = self.value.as_instance()?;
        match holder.class().member(self.vm.program().symbol(name)?)? {
            Member::Field(index) => Some(Part { vm: self.vm, holder, index }),
            Member::Method(_) => None,
        }
    }
}

impl<'a> Part<'a> {
    pub fn value(self) -> ValueRef<'a> {
        ValueRef { vm: self.vm, value: self.holder.place(self.index).get() }
    }

    /// Whether it is a place, and not a `let` field.
    pub fn is_var(self) -> bool {
        self.holder.is_var(self.index)
    }

    /// Whether any constraint names it.
    #[doc(hidden)]
    pub fn is_constrained(self) -> bool {
        self.vm.constraints().names(self.holder.place(self.index))
    }

    pub fn field_name(self) -> Option<&'a str> {
        let field = || self.holder.class().declaration.fields[self.index as usize].name;
        (self.holder.kind() == ContainerKind::Instance).then(|| self.vm.program().name(field()))
    }

    /// The step of a path that leads to it: `.left`, `[2]` or `["tea"]`.
    pub fn step(self) -> String {
        match self.field_name() {
            Some(name) => format!(".{name}"),
            None if self.holder.kind() == ContainerKind::Map => {
                format!("[{}]", self.vm.world.describe(self.holder.key(self.index)))
            }
            None => format!("[{}]", self.index),
        }
    }
}
