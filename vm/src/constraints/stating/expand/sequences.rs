//! Reads the sequences that a constraint runs over, and expands their items.

use holdfast_compiler::bytecode::Builtin;
use holdfast_compiler::bytecode::tree::{Expr, Generator};
use smallvec::smallvec;

use super::Expander;
use crate::constraints::places::{FIRST_SERIAL, LAYOUT};
use crate::constraints::symbols::{Access, Comprehension, Env, Kind, Operation, Sequence, Source, Sym, Terms};
use crate::error::Fallible;
use crate::memory::{Value, View};
use crate::world::World;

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

impl Expander<'_> {
    /// Reads what a `for` runs over.
    pub fn sequence(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Sequence> {
        let sym = self.expand(expr, env)?;
        let sequence = self.sequence_of(&sym).map_err(|error| error.at(expr.span))?;
        self.machine.check_items(sequence.len()).map_err(|error| error.at(expr.span))?;
        Ok(sequence)
    }

    pub(super) fn sequence_of(&mut self, sym: &Sym) -> Fallible<Sequence> {
        match &sym.kind {
            Kind::List(items) => return Ok(Sequence::of(items.clone(), sym.access)),
            Kind::Rows(rows) => return Ok(Sequence::clone(rows).restricted(sym.access)),
            Kind::Forward(expr, env) if let Some(comprehension) = Comprehension::of(expr.0) => {
                let mut items = Vec::new();
                self.expand_comprehension(comprehension, env, Filters::Read, &mut items)?;
                return Ok(Sequence::of(items.into(), sym.access));
            }
            _ => {}
        }
        let (value, access) = (self.resolve(sym)?, sym.access.within());
        Ok(match value.view() {
            View::Range(range) => Sequence::new(Source::Numbers, range.start as i64, range.limit() as i64, access),
            View::List(list) if self.machine.is_older_than_run(list) => Sequence::new(
                Source::List(list),
                0,
                self.machine.read_len(list) as i64,
                self.access_within(list, access),
            ),
            View::Map(map) if self.machine.is_older_than_run(map) => {
                let removed = self.places.removed_keys(map);
                Sequence::new(Source::Keys(map, removed), 0, self.machine.read_len(map) as i64, access)
            }
            _ => {
                self.machine.check_sequence(value)?;
                let (mut items, mut position) = (Vec::new(), 0);
                while let Some(item) = self.machine.next_item(value, &mut position)? {
                    items.push(item.into());
                }
                Sequence::of(items.into(), access)
            }
        })
    }

    pub fn item(&mut self, sequence: &Sequence, offset: usize) -> Fallible<Sym> {
        self.machine.poll()?;
        sequence.item(offset)
    }

    /// The same items by their serials, if removing one need not disturb the others. That is so for the keys of a map,
    /// and for the objects in a list if `are_only_followed`.
    pub fn by_serial(
        &mut self,
        sequence: &Sequence,
        are_only_followed: impl FnOnce(&World) -> bool,
    ) -> Option<Sequence> {
        let container = sequence.container().filter(|it| it.len() == sequence.len())?;
        let holds_objects = || container.slot(0).is_some_and(|first| first.as_container().is_some());
        if container.value().as_list().is_some() && !(holds_objects() && are_only_followed(self.machine)) {
            return None;
        }
        self.machine.read_len(container);
        Some(sequence.by_serial(self.places.serial_count(container)))
    }

    /// As [`Expander::item`] for a sequence that may go by serials. `None` for an item that has been removed.
    pub fn remaining_item(&mut self, sequence: &Sequence, offset: usize) -> Fallible<Option<Sym>> {
        let Some((container, serial)) = sequence.serial(offset) else { return self.item(sequence, offset).map(Some) };
        self.machine.poll()?;
        self.machine.note_read(container, FIRST_SERIAL + serial);
        let Some(position) = self.places.position_of(container, serial) else { return Ok(None) };
        let item = sequence.item_at(position.into())?;
        Ok(Some(match item.kind {
            Kind::Value(_) => item,
            Kind::Place(place) if place.get().as_container().is_some() && !self.has_domain(place) => {
                Sym { kind: Kind::Value(place.get()), ..item }
            }
            _ => {
                self.machine.note_read(container, LAYOUT);
                item
            }
        }))
    }

    /// The items of a written list or a list of places. `None` for a list that code computes.
    pub fn terms_of(&mut self, list: &Sym) -> Fallible<Option<Terms>> {
        let access = list.access;
        if let Kind::Forward(expr, env) = &list.kind
            && let Some((Generator::For { local, sequence }, rest)) =
                Comprehension::of(expr.0).and_then(Comprehension::split_first)
        {
            let body = Some((*local, rest, env.clone()));
            return Ok(Some(Terms { sequence: self.sequence(sequence, env)?, body, access, fold: Builtin::Sum }));
        }
        let sequence = match &list.kind {
            Kind::List(items) => Sequence::of(items.clone(), access),
            _ => match self.follow(list)?.filter(|value| value.as_list().is_some()) {
                Some(value) => self.sequence_of(&Sym::from(value).restricted(access))?,
                None => return Ok(None),
            },
        };
        Ok(Some(Terms { sequence, body: None, access: Access::Movable, fold: Builtin::Sum }))
    }

    /// As [`Expander::terms_of`], expanded. `None` too for a list whose very length a search decides.
    pub fn items_of(&mut self, list: &Sym) -> Fallible<Option<Vec<Sym>>> {
        let items = self.terms_of(list)?.map(|terms| self.expand_terms(&terms)).transpose()?;
        Ok(items.filter(|items| !items.iter().any(Sym::is_filtered)))
    }

    /// Terms that add up to the length of a comprehension, if a search decides that.
    pub fn counted_items(&mut self, list: &Sym) -> Fallible<Option<Vec<Sym>>> {
        let Kind::Forward(expr, env) = &list.kind else { return Ok(None) };
        let Some(comprehension) = Comprehension::of(expr.0) else { return Ok(None) };
        let mut items = Vec::new();
        if self.is_finite(list)? {
            self.expand_comprehension(comprehension, env, Filters::Counted, &mut items)?;
        }
        Ok(items.iter().any(Sym::is_filtered).then_some(items))
    }

    pub fn expand_terms(&mut self, terms: &Terms) -> Fallible<Vec<Sym>> {
        let mut items = Vec::new();
        for offset in 0..terms.len() {
            let Some(item) = self.remaining_item(&terms.sequence, offset)? else { continue };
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
                self.machine.check_items(items.len() + 1)?;
                self.machine.check_room(items.len() * size_of::<Sym>())?;
                let is_counted = filters == Filters::Counted;
                items.push(if is_counted { Value::count(1).into() } else { self.expand(comprehension.item.0, env)? });
            }
            Some((Generator::If(condition), rest))
                if filters != Filters::Read && self.is_finite(&Sym::forward(condition, env))? =>
            {
                let mut inner = Vec::new();
                self.expand_comprehension(rest, env, filters, &mut inner)?;
                self.machine.check_items(items.len() + inner.len())?;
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
    pub fn decide(&mut self, condition: &'static Expr, env: &Env) -> Fallible<bool> {
        let value = self.resolve(&Sym::forward(condition, env))?;
        self.machine.truth(value).map_err(|error| error.at(condition.span))
    }
}
