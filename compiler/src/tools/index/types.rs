//! Finds what the name after a dot means, by following a value back to the call of a class that made it.

use std::rc::Rc;

use super::{Index, Mention, SymbolId, SymbolKind};
use crate::bytecode::Span;
use crate::limits::MAX_INHERITANCE_DEPTH;

/// How many steps one value is followed for. Declarations can lead round in a circle.
const MAX_STEPS: usize = 200;

/// Where a value comes from, as far as the text shows.
#[derive(Clone, Debug, Default)]
pub(super) enum Origin {
    #[default]
    Unknown,
    /// What is declared at this span.
    Declared(Span),
    /// `self` in a class.
    Own(SymbolId),
    /// `super` in a class.
    Inherited(SymbolId),
    Member(Rc<Origin>, Rc<str>),
    Result(Rc<Origin>),
    Item(Rc<Origin>),
    List(Rc<Origin>),
    Text,
    Map,
}

/// How to find what a name means once every declaration is known.
pub(super) enum Reference {
    /// A built-in, or an unknown name.
    Nothing,
    Declared(Span),
    /// A field or method named without a dot.
    Own(SymbolId),
    Member(Origin),
    /// The name of an argument, with what is called.
    Argument(Origin),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Unknown,
    Instance(SymbolId),
    /// A function, method, class or constraint definition.
    Callable(SymbolId),
    List(Box<Type>),
    Text,
    Map,
}

#[derive(Default)]
struct Trail {
    steps: usize,
    /// Whether it has passed through something that an assignment can change.
    is_guess: bool,
}

impl Index {
    pub(super) fn settle(&mut self, mut references: Vec<(Span, Reference)>) {
        references.sort_by_key(|&(span, _)| span);
        self.mentions = references.into_iter().map(|(span, reference)| self.mention(span, reference)).collect();
    }

    fn mention(&self, span: Span, reference: Reference) -> Mention {
        let (name, mut trail) = (self.text(span), Trail::default());
        let named = |ids: Vec<SymbolId>| ids.into_iter().find(|&id| *self.symbols[id].name == *name);
        let namesakes = || self.members_by_name.get(name).cloned().unwrap_or_default();
        let (mut targets, mut receiver) = (Vec::new(), None);
        match reference {
            Reference::Nothing => {}
            Reference::Declared(declaration) => targets.extend(self.declarations.get(&declaration)),
            Reference::Own(class) => targets.extend(self.member(class, name)),
            Reference::Member(origin) => {
                let object = receiver.insert(self.type_of(&origin, &mut trail));
                match *object {
                    Type::Instance(class) if let Some(member) = self.member(class, name) => targets.push(member),
                    Type::Instance(_) | Type::Unknown => (targets, trail.is_guess) = (namesakes(), true),
                    _ => {}
                }
            }
            Reference::Argument(origin) => match self.type_of(&origin, &mut trail) {
                Type::Callable(callee) => targets.extend(named(self.parameters(callee))),
                _ => (targets, trail.is_guess) = (namesakes(), true),
            },
        }
        Mention { span, targets, is_guess: trail.is_guess, receiver }
    }

    fn type_of(&self, origin: &Origin, trail: &mut Trail) -> Type {
        trail.steps += 1;
        if trail.steps > MAX_STEPS {
            return Type::Unknown;
        }
        let found = match origin {
            Origin::Unknown => None,
            Origin::Declared(span) => self.declarations.get(span).map(|&id| self.type_of_symbol(id, trail)),
            Origin::Own(class) => Some(Type::Instance(*class)),
            Origin::Inherited(class) => self.ancestry(*class).nth(1).map(Type::Instance),
            Origin::Member(object, name) => match self.type_of(object, trail) {
                Type::Instance(class) => self.member(class, name).map(|id| self.type_of_symbol(id, trail)),
                _ => None,
            },
            Origin::Result(callee) => match self.type_of(callee, trail) {
                Type::Callable(id) if self.symbols[id].kind == SymbolKind::Class => Some(Type::Instance(id)),
                Type::Callable(id) => {
                    trail.is_guess = true;
                    Some(self.type_of(&self.symbols[id].origin, trail))
                }
                _ => None,
            },
            Origin::Item(list) => {
                trail.is_guess = true;
                if let Type::List(item) = self.type_of(list, trail) { Some(*item) } else { None }
            }
            Origin::List(item) => Some(Type::List(self.type_of(item, trail).into())),
            Origin::Text => Some(Type::Text),
            Origin::Map => Some(Type::Map),
        };
        found.unwrap_or(Type::Unknown)
    }

    fn type_of_symbol(&self, id: SymbolId, trail: &mut Trail) -> Type {
        let symbol = &self.symbols[id];
        if symbol.kind.is_callable() {
            return Type::Callable(id);
        }
        trail.is_guess |= symbol.varies;
        self.type_of(&symbol.origin, trail)
    }

    /// A class, then its parent, and so on up.
    fn ancestry(&self, class: SymbolId) -> impl Iterator<Item = SymbolId> {
        let parent = |&class: &SymbolId| match &self.symbols[class].origin {
            Origin::Declared(span) => self.declarations.get(span).copied(),
            _ => None,
        };
        let chain = std::iter::successors(Some(class), parent).take(MAX_INHERITANCE_DEPTH + 1);
        chain.take_while(|&id| self.symbols[id].kind == SymbolKind::Class)
    }

    /// The fields and methods of a class, its own first. One that is declared again is there twice.
    pub fn members(&self, class: SymbolId) -> impl Iterator<Item = SymbolId> {
        self.ancestry(class).flat_map(|class| self.symbols[class].parts.iter().copied())
    }

    fn member(&self, class: SymbolId, name: &str) -> Option<SymbolId> {
        self.members(class).find(|&id| *self.symbols[id].name == *name)
    }

    /// The first declaration of a member that subclasses may declare again. Anything else is its own original.
    pub fn original(&self, id: SymbolId) -> SymbolId {
        let namesake = |&other: &SymbolId| self.symbols[other].name == self.symbols[id].name;
        self.symbols[id].owner.and_then(|class| self.members(class).filter(namesake).last()).unwrap_or(id)
    }

    /// Whether classes that share no such member declare this name.
    pub fn is_ambiguous(&self, member: &str) -> bool {
        let mut originals = self.members_by_name.get(member).into_iter().flatten().map(|&id| self.original(id));
        originals.next().is_some_and(|first| originals.any(|other| other != first))
    }

    /// What the arguments of a call fill, in order.
    pub fn parameters(&self, callee: SymbolId) -> Vec<SymbolId> {
        if self.symbols[callee].kind != SymbolKind::Class {
            return self.symbols[callee].parts.clone();
        }
        let classes: Vec<_> = self.ancestry(callee).collect();
        let members = classes.into_iter().rev().flat_map(|class| self.symbols[class].parts.iter().copied());
        members.filter(|&id| self.symbols[id].kind == SymbolKind::Field && self.original(id) == id).collect()
    }
}

impl SymbolKind {
    pub fn is_callable(self) -> bool {
        matches!(self, Self::Function | Self::Method | Self::Class | Self::Definition)
    }
}
