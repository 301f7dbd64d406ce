//! The sequences that a constraint runs over, described so that a longer one shares its start with a shorter.

use std::rc::Rc;

use holdfast_compiler::bytecode::Builtin;
use holdfast_compiler::bytecode::tree::{Expr, ExprKind, Generator, Local};

use super::{Access, Env, Fixed, Group, Kind, Sym, SymMarker, existing};
use crate::error::Fallible;
use crate::memory::{Container, Value};

#[derive(Clone, PartialEq, Eq)]
pub struct Sequence {
    source: Source,
    start: i64,
    end: i64,
    access: Access,
    /// `start` and `end` count the serials of its list or map, and not positions. See `places::roll`.
    is_by_serial: bool,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Source {
    Numbers,
    /// The places of a list, whatever they hold.
    List(Container),
    /// The keys of a map that has lost so many. Until it loses another, they only grow at the end.
    Keys(Container, u32),
    /// The entries of such a map.
    Entries(Container, u32),
    Items(Group),
    /// One list for each position, with an item of each of these. Their own lengths do not count.
    Rows(Rc<[Sequence]>),
}

impl Sequence {
    pub fn new(source: Source, start: i64, end: i64, access: Access) -> Self {
        Self { source, start, end, access, is_by_serial: false }
    }

    pub fn of(items: Group, access: Access) -> Self {
        let end = items.len() as i64;
        Self::new(Source::Items(items), 0, end, access)
    }

    pub fn len(&self) -> usize {
        self.end.saturating_sub(self.start).max(0).try_into().unwrap_or(usize::MAX)
    }

    pub fn item(&self, offset: usize) -> Fallible<Sym> {
        debug_assert!(!self.is_by_serial);
        self.item_at(self.start + offset as i64)
    }

    pub fn item_at(&self, position: i64) -> Fallible<Sym> {
        Ok(match &self.source {
            Source::Numbers => Value::number(position as f64).into(),
            Source::Rows(columns) => {
                let items =
                    columns.iter().map(|column| column.item(position as usize)).collect::<Fallible<Vec<_>>>()?;
                Sym::from(Kind::List(items.into())).restricted(self.access)
            }
            Source::List(list) | Source::Entries(list, _) => {
                Sym { kind: Kind::Place(existing(list.place(position as u32))?), access: self.access }
            }
            Source::Keys(map, _) => {
                Sym::from(map.key(existing(map.place(position as u32))?.index)).restricted(self.access)
            }
            Source::Items(items) => items[position as usize].clone().restricted(self.access),
        })
    }

    /// The list or map that it runs over, from the start and with nothing beside it.
    pub fn container(&self) -> Option<Container> {
        match &self.source {
            _ if self.start != 0 && !self.is_by_serial => None,
            Source::List(container) | Source::Keys(container, _) => Some(*container),
            Source::Rows(columns) => match &columns[..] {
                [keys, Self { source: Source::Entries(map, _), .. }] => keys.container().filter(|it| it == map),
                _ => None,
            },
            _ => None,
        }
    }

    /// The same items by so many serials, which say the same whatever has been removed.
    pub fn by_serial(&self, count: usize) -> Self {
        Self { end: count as i64, is_by_serial: true, ..self.without_removals() }
    }

    fn without_removals(&self) -> Self {
        let source = match &self.source {
            Source::Keys(map, _) => Source::Keys(*map, 0),
            Source::Entries(map, _) => Source::Entries(*map, 0),
            Source::Rows(columns) => Source::Rows(columns.iter().map(Self::without_removals).collect()),
            other => other.clone(),
        };
        Self { source, ..*self }
    }

    /// The list or map and the serial at an offset, if it goes by those.
    pub fn serial(&self, offset: usize) -> Option<(Container, u32)> {
        self.container().filter(|_| self.is_by_serial).map(|container| (container, self.start as u32 + offset as u32))
    }

    pub fn slice(&self, from: usize, count: usize) -> Self {
        let start = self.start + from as i64;
        Self { start, end: self.end.min(start + count as i64), ..self.clone() }
    }

    /// The sequences side by side, as far as the shortest goes.
    pub fn zip(columns: Vec<Self>) -> Self {
        let end = columns.iter().map(Self::len).min().unwrap_or(0) as i64;
        let columns = columns.into_iter().map(|column| Self { end: 0, ..column }).collect();
        Self::new(Source::Rows(columns), 0, end, Access::Movable)
    }

    pub fn restricted(self, access: Access) -> Self {
        Self { access: self.access.max(access), ..self }
    }

    pub(super) fn depth(&self) -> u32 {
        match &self.source {
            Source::Items(items) => items.0.depth,
            Source::Rows(columns) => 2 + columns.iter().map(Self::depth).max().unwrap_or(0),
            _ => 0,
        }
    }

    /// How many items at the start are sure to be the same as in `other`.
    pub fn shared_start(&self, other: &Self) -> usize {
        let is_alike = (&self.source, self.start, self.access, self.is_by_serial)
            == (&other.source, other.start, other.access, other.is_by_serial);
        if is_alike { self.len().min(other.len()) } else { 0 }
    }

    pub fn mark(&self, marker: &mut SymMarker) {
        match &self.source {
            Source::Numbers => {}
            Source::Rows(columns) => columns.iter().for_each(|column| column.mark(marker)),
            Source::List(container) | Source::Keys(container, _) | Source::Entries(container, _) => {
                marker.marker.mark(container.value())
            }
            Source::Items(items) => marker.syms(items),
        }
    }
}

/// What is left of a comprehension once some of its generators have been taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Comprehension {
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

/// The items of a list that carries terms, not yet expanded.
#[derive(Clone, PartialEq, Eq)]
pub struct Terms {
    pub sequence: Sequence,
    /// What each item of the sequence leads to, if it is not itself a term.
    pub body: Option<(Local, Comprehension, Env)>,
    pub access: Access,
    /// `sum`, `min` or `max`: what a long fold makes of them.
    pub fold: Builtin,
}

impl Terms {
    /// Whether each item of the sequence gives exactly one term.
    pub fn is_one_for_each(&self) -> bool {
        self.body.as_ref().is_none_or(|(_, rest, _)| rest.generators.is_empty())
    }

    /// The length of the outermost sequence.
    pub fn len(&self) -> usize {
        self.sequence.len()
    }

    pub(super) fn depth(&self) -> u32 {
        1 + self.body.as_ref().map_or(0, |(_, _, env)| env.0.depth).max(self.sequence.depth())
    }

    pub fn slice(&self, from: usize, count: usize) -> Self {
        Self { sequence: self.sequence.slice(from, count), body: self.body.clone(), ..*self }
    }

    pub fn mark(&self, marker: &mut SymMarker) {
        self.sequence.mark(marker);
        self.body.iter().for_each(|(_, _, env)| marker.env(env));
    }
}
