//! What to call a place or a stretch of source in a report.

use std::collections::VecDeque;

use holdfast_compiler::bytecode::{FileId, Span};
use holdfast_runtime::ConstraintId;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Reporter;
use crate::memory::{Container, ContainerKind, Place};

/// A script may catch any number of conflicts, so the search for a path gives up after this many slots.
const SLOTS_SEARCHED: usize = 20_000;
const LONGEST_PATH: usize = 12;

/// For some containers, the slot that leads to each by the shortest way from a top-level name.
#[derive(Default)]
pub struct Paths(FxHashMap<Container, Place>);

impl Paths {
    /// Oldest first.
    pub fn containers(&self) -> Vec<Container> {
        let mut containers: Vec<_> = self.0.keys().copied().collect();
        containers.sort_unstable_by_key(|container| container.age());
        containers
    }
}

impl Reporter<'_> {
    pub fn paths_to(&self, places: impl IntoIterator<Item = Place>) -> Paths {
        let containers = places.into_iter().map(|place| self.state_of_rate(place).unwrap_or(place).container);
        let wanted: FxHashSet<_> = containers.filter(|container| container.kind() != ContainerKind::Box).collect();
        if wanted.is_empty() { Paths::default() } else { self.search_paths(wanted, SLOTS_SEARCHED) }
    }

    pub fn all_paths(&self) -> Paths {
        self.search_paths(FxHashSet::default(), usize::MAX)
    }

    fn search_paths(&self, mut wanted: FxHashSet<Container>, mut budget: usize) -> Paths {
        let (mut paths, mut waiting) =
            (Paths::default(), VecDeque::from_iter(self.world.linked.globals.iter().copied()));
        while let Some(holder) = waiting.pop_front().filter(|_| budget > 0) {
            // One long list must not use up the whole search.
            for (value, index) in holder.values().zip(0..).take(budget.div_ceil(2)) {
                budget -= 1;
                let Some(container) = value.as_container().filter(|it| !paths.0.contains_key(it)) else { continue };
                paths.0.insert(container, holder.place(index));
                waiting.push_back(container);
                if wanted.remove(&container) && wanted.is_empty() {
                    return paths;
                }
            }
        }
        paths
    }

    fn state_of_rate(&self, place: Place) -> Option<Place> {
        let mut rates = self.world.rates.all().filter(|_| place.container.kind() == ContainerKind::Box);
        rates.find(|(_, rate)| *rate == place).map(|(state, _)| state)
    }

    pub fn name_of(&self, place: Place) -> String {
        self.place_name(place, &self.paths_to([place]))
    }

    /// Such as `total`, `row[2].left`, or `Box.left` where no path is known.
    pub fn place_name(&self, place: Place, paths: &Paths) -> String {
        if self.world.rates.is_clock(place) {
            return "time()".into();
        }
        if let Some(state) = self.state_of_rate(place) {
            return format!("der({})", self.place_name(state, paths));
        }
        if let Some(home) = self.places.variable(place).map(|variable| self.places.home(variable))
            && home.is_helper
        {
            return format!("#{}", place.container.age());
        }
        let steps: Vec<_> =
            std::iter::successors(Some(place), |it| paths.0.get(&it.container).copied()).take(LONGEST_PATH).collect();
        let root = steps[steps.len() - 1].container;
        let start = if root.kind() == ContainerKind::Box {
            String::new()
        } else {
            self.world.type_name(root.value()).to_owned()
        };
        steps.iter().rev().fold(start, |text, &step| self.extended(text, step))
    }

    fn extended(&self, path: String, Place { container, index }: Place) -> String {
        match container.kind() {
            _ if index == Place::SHAPE => format!("len({path})"),
            ContainerKind::Box => self.world.variable_name(container).to_owned(),
            ContainerKind::Instance => {
                format!(
                    "{path}.{}",
                    self.world.program().name(container.class().declaration.fields[index as usize].name)
                )
            }
            ContainerKind::Map if (index as usize) < container.len() => {
                format!("{path}[{}]", self.world.describe(container.key(index)))
            }
            _ => format!("{path}[{index}]"),
        }
    }

    /// `total is 12`
    pub fn with_value(&self, place: Place, paths: &Paths) -> String {
        format!("{} is {}", self.place_name(place, paths), self.world.describe(place.value()))
    }

    /// A constraint's source on one line.
    pub fn text_of(&self, constraint: ConstraintId) -> String {
        self.world.excerpt(self.structure.piece(constraint).span)
    }

    /// The name in the declaration of a top-level variable or a field.
    pub fn declaration_of(&self, place: Place) -> Option<Span> {
        if place.container.kind() == ContainerKind::Instance {
            return Some(place.container.class().declaration.fields[place.index as usize].span);
        }
        let global = self.world.linked.globals.iter().position(|&global| global == place.container)?;
        Some(self.world.program().globals[global].span)
    }

    /// Whether some source is a part of the standard library.
    pub fn is_standard(&self, span: Span) -> bool {
        self.world.program().sources.get(span.file.index()).is_some_and(|source| source.name.starts_with("std/"))
    }

    /// `line 3`, with the file's name unless it is the first.
    pub fn line_of(&self, span: Span) -> String {
        let Some(source) = self.world.program().sources.get(span.file.index()) else { return "an unknown line".into() };
        let line = source.position(span.start).0;
        let file = source.name.rsplit(['/', '\\']).next().unwrap_or_default();
        if span.file == FileId(0) { format!("line {line}") } else { format!("{file}, line {line}") }
    }
}
