//! The sequences that a constraint runs over, described so that a longer one shares its start with a shorter.

use std::rc::Rc;

use holdfast_compiler::bytecode::Builtin;
use holdfast_compiler::bytecode::tree::{Expr, ExprKind, Generator, Local};
use smallvec::smallvec;

use super::{Access, Env, Fixed, Kind, Operation, Sym, SymMarker};
use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Container, Value, View};

#[derive(Clone, PartialEq, Eq)]
pub(in crate::bridge) struct Sequence {
    source: Source,
    start: i64,
    end: i64,
    access: Access,
}

#[derive(Clone, PartialEq, Eq)]
enum Source {
    Numbers,
    /// The places of a list, whatever they hold.
    List(Container),
    /// The keys of a map that has lost so many. Until it loses another, they only grow at the end.
    Keys(Container, u32),
    Items(Rc<[Sym]>),
}

impl Sequence {
    fn of(items: Rc<[Sym]>, access: Access) -> Self {
        Self { start: 0, end: items.len() as i64, source: Source::Items(items), access }
    }

    pub fn len(&self) -> usize {
        self.end.saturating_sub(self.start).max(0) as usize
    }

    /// How many items at the start are sure to be the same as in `other`.
    pub fn shared_start(&self, other: &Self) -> usize {
        let is_alike = (&self.source, self.start, self.access) == (&other.source, other.start, other.access);
        if is_alike { self.len().min(other.len()) } else { 0 }
    }

    pub fn mark(&self, marker: &mut SymMarker) {
        match &self.source {
            Source::Numbers => {}
            Source::List(container) | Source::Keys(container, _) => marker.marker.mark(container.value()),
            Source::Items(items) => marker.syms(items),
        }
    }
}

/// What is left of a comprehension once some of its generators have been taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::bridge) struct Comprehension {
    pub generators: Fixed<[Generator]>,
    pub item: Fixed<Expr>,
}

impl Comprehension {
    pub fn of(expr: &'static Expr) -> Option<Self> {
        let ExprKind::Comprehension { item, generators } = &expr.kind else { return None };
        Some(Self { generators: Fixed(generators), item: Fixed(item) })
    }

    /// The comprehension in `all([... for ...])`.
    pub fn under_all(expr: &'static Expr) -> Option<Self> {
        let ExprKind::Call(callee, arguments) = &expr.kind else { return None };
        match (&callee.kind, arguments.values.as_slice()) {
            (ExprKind::Builtin(Builtin::All), [list]) if arguments.names.is_empty() => Self::of(list),
            _ => None,
        }
    }

    pub fn split_first(self) -> Option<(&'static Generator, Self)> {
        let (first, rest) = self.generators.0.split_first()?;
        Some((first, Self { generators: Fixed(rest), ..self }))
    }
}

/// What becomes of a comprehension's filter that names a finite place.
#[derive(Clone, Copy, PartialEq)]
enum Filters {
    /// It is structure, like any other.
    Read,
    /// It is left for the search to decide, in [`Operation::Filtered`] items.
    Searched,
    /// The same, with 1 in place of each item.
    Counted,
}

/// The items of a list that carries terms, not yet expanded.
#[derive(Clone, PartialEq, Eq)]
pub(in crate::bridge) struct Terms {
    sequence: Sequence,
    /// What each item of the sequence leads to, if it is not itself a term.
    body: Option<(Local, Comprehension, Env)>,
    access: Access,
}

impl Terms {
    /// The length of the outermost sequence.
    pub fn len(&self) -> usize {
        self.sequence.len()
    }

    pub fn slice(&self, from: usize, count: usize) -> Self {
        let mut part = self.clone();
        part.sequence.start += from as i64;
        part.sequence.end = self.sequence.end.min(part.sequence.start + count as i64);
        part
    }

    pub fn mark(&self, marker: &mut SymMarker) {
        self.sequence.mark(marker);
        self.body.iter().for_each(|(_, _, env)| marker.env(env));
    }
}

impl Vm {
    /// Reads what a `for` runs over.
    pub(in crate::bridge) fn sequence(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Sequence> {
        let sym = self.expand(expr, env)?;
        let sequence = self.sequence_of(&sym).map_err(|error| error.at(expr.span))?;
        self.check_items(sequence.len()).map_err(|error| error.at(expr.span))?;
        Ok(sequence)
    }

    fn sequence_of(&mut self, sym: &Sym) -> Fallible<Sequence> {
        match &sym.kind {
            Kind::List(items) => return Ok(Sequence::of(items.clone(), sym.access)),
            Kind::Forward(expr, env) if let Some(comprehension) = Comprehension::of(expr.0) => {
                let mut items = Vec::new();
                self.expand_comprehension(comprehension, env, Filters::Read, &mut items)?;
                return Ok(Sequence::of(items.into(), sym.access));
            }
            _ => {}
        }
        let (value, access) = (self.resolve(sym)?, sym.access.within());
        Ok(match value.view() {
            View::Range(range) => {
                Sequence { source: Source::Numbers, start: range.start as i64, end: range.limit() as i64, access }
            }
            View::List(list) if self.is_older_than_run(list) => {
                Sequence { source: Source::List(list), start: 0, end: self.read_len(list) as i64, access }
            }
            View::Map(map) if self.is_older_than_run(map) => {
                let removed = self.bridge.places.record(map).map_or(0, |record| record.removed_keys);
                Sequence { source: Source::Keys(map, removed), start: 0, end: self.read_len(map) as i64, access }
            }
            _ => {
                self.check_sequence(value)?;
                let (mut items, mut position) = (Vec::new(), 0);
                while let Some(item) = self.next_item(value, &mut position)? {
                    items.push(item.into());
                }
                Sequence::of(items.into(), access)
            }
        })
    }

    pub(in crate::bridge) fn item(&mut self, sequence: &Sequence, offset: usize) -> Fallible<Sym> {
        self.poll()?;
        let position = sequence.start + offset as i64;
        Ok(match &sequence.source {
            Source::Numbers => Value::number(position as f64).into(),
            Source::List(list) => self.member(super::existing(list.place(position as u32))?, sequence.access),
            Source::Keys(map, _) => {
                let entry = super::existing(map.place(position as u32))?;
                Sym::from(map.key(entry.index)).restricted(sequence.access)
            }
            Source::Items(items) => items[position as usize].clone().restricted(sequence.access),
        })
    }

    /// The items of a written list or a list of places. `None` for a list that code computes.
    pub(super) fn terms_of(&mut self, list: &Sym) -> Fallible<Option<Terms>> {
        let access = list.access;
        if let Kind::Forward(expr, env) = &list.kind
            && let Some((Generator::For { local, sequence }, rest)) =
                Comprehension::of(expr.0).and_then(Comprehension::split_first)
        {
            let body = Some((*local, rest, env.clone()));
            return Ok(Some(Terms { sequence: self.sequence(sequence, env)?, body, access }));
        }
        let sequence = match &list.kind {
            Kind::List(items) => Sequence::of(items.clone(), access),
            _ => match self.follow(list)?.filter(|value| value.as_list().is_some()) {
                Some(value) => self.sequence_of(&Sym::from(value).restricted(access))?,
                None => return Ok(None),
            },
        };
        Ok(Some(Terms { sequence, body: None, access: Access::Movable }))
    }

    /// As [`Vm::terms_of`], expanded. `None` too for a list whose very length a search decides.
    pub(in crate::bridge) fn items_of(&mut self, list: &Sym) -> Fallible<Option<Vec<Sym>>> {
        let items = self.terms_of(list)?.map(|terms| self.expand_terms(&terms)).transpose()?;
        Ok(items.filter(|items| !items.iter().any(Sym::is_filtered)))
    }

    /// Terms that add up to the length of a comprehension, if a search decides that.
    pub(super) fn counted_items(&mut self, list: &Sym) -> Fallible<Option<Vec<Sym>>> {
        let Kind::Forward(expr, env) = &list.kind else { return Ok(None) };
        let Some(comprehension) = Comprehension::of(expr.0) else { return Ok(None) };
        let mut items = Vec::new();
        if self.is_finite(list)? {
            self.expand_comprehension(comprehension, env, Filters::Counted, &mut items)?;
        }
        Ok(items.iter().any(Sym::is_filtered).then_some(items))
    }

    pub(in crate::bridge) fn expand_terms(&mut self, terms: &Terms) -> Fallible<Vec<Sym>> {
        let mut items = Vec::new();
        for offset in 0..terms.len() {
            let item = self.item(&terms.sequence, offset)?;
            match &terms.body {
                Some((local, rest, env)) => {
                    self.expand_comprehension(*rest, &env.with(*local, item), Filters::Searched, &mut items)?
                }
                None => items.push(item),
            }
        }
        Ok(items.into_iter().map(|item| item.restricted(terms.access)).collect())
    }

    fn expand_comprehension(
        &mut self,
        comprehension: Comprehension,
        env: &Env,
        filters: Filters,
        items: &mut Vec<Sym>,
    ) -> Fallible<()> {
        match comprehension.split_first() {
            None => {
                self.check_items(items.len() + 1)?;
                self.check_room(items.len() * size_of::<Sym>())?;
                let is_counted = filters == Filters::Counted;
                items.push(if is_counted { Value::count(1).into() } else { self.expand(comprehension.item.0, env)? });
            }
            Some((Generator::If(condition), rest))
                if filters != Filters::Read && self.is_finite(&Sym::forward(condition, env))? =>
            {
                let mut inner = Vec::new();
                self.expand_comprehension(rest, env, filters, &mut inner)?;
                self.check_items(items.len() + inner.len())?;
                for item in inner {
                    items.push(self.term(Operation::Filtered, smallvec![Sym::forward(condition, env), item])?);
                }
            }
            Some((Generator::If(condition), rest)) => {
                if self.decide(condition, env)? {
                    self.expand_comprehension(rest, env, filters, items)?;
                }
            }
            Some((Generator::For { local, sequence }, rest)) => {
                let sequence = self.sequence(sequence, env)?;
                for offset in 0..sequence.len() {
                    let item = self.item(&sequence, offset)?;
                    self.expand_comprehension(rest, &env.with(*local, item), filters, items)?;
                }
            }
        }
        Ok(())
    }

    /// Reads a condition of the structure.
    pub(in crate::bridge) fn decide(&mut self, condition: &'static Expr, env: &Env) -> Fallible<bool> {
        let value = self.resolve(&Sym::forward(condition, env))?;
        self.truth(value).map_err(|error| error.at(condition.span))
    }
}
