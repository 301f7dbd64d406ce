//! Groups the lines that differ only by a factor and their right sides, as a variable's bounds, preference and stay do.
//! A bundle is one quantity, and each of its lines is a point on that quantity's scale.

use std::collections::hash_map::Entry;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};

use super::Simplex;
use crate::cell::algebra::{Lists, NONE, Term};

/// The first bundles are the variables, and the rest are `sums`.
pub(super) struct Bundles {
    /// For each line, its bundle and the multiple of it that the line is. [`NONE`] for one that plays no part.
    pub of_line: Vec<Term>,
    /// For each bundle, its lines and their multiples.
    pub lines: Lists,
    pub sums: Lists,
}

impl Simplex {
    pub(super) fn bundles(&self) -> Bundles {
        let (mut sums, mut known) = (Lists::default(), FxHashMap::default());
        let width = self.anchors.len() as u32;
        let mut bundle_of = |line: u32| {
            let terms = self.matrix.lines[line as usize].iter().filter(|term| term.factor != 0.0);
            let first = *terms.clone().next().filter(|_| !self.is_idle(line) || self.plan.contains(line))?;
            if terms.clone().nth(1).is_none() {
                return Some(first);
            }
            let normal = terms.map(|term| Term { factor: term.factor / first.factor, ..*term });
            let mut hasher = FxHasher::default();
            normal.clone().for_each(|term| (term.index, term.factor.to_bits()).hash(&mut hasher));
            let sum = match known.entry(hasher.finish()) {
                Entry::Occupied(same) if normal.clone().eq(sums.get(*same.get()).iter().copied()) => *same.get(),
                entry => {
                    entry.or_insert(sums.len());
                    sums.push(normal);
                    sums.len() - 1
                }
            };
            Some(Term { index: width + sum as u32, ..first })
        };
        let lines = 0..self.facts.len() as u32;
        let of_line: Vec<_> = lines.map(|line| bundle_of(line).unwrap_or(Term { index: NONE, factor: 0.0 })).collect();
        let members = (0..).zip(&of_line).filter(|(_, bundle)| bundle.index != NONE);
        let members = members.map(|(line, bundle)| (bundle.index, Term { index: line, ..*bundle }));
        Bundles { lines: Lists::gather(width as usize + sums.len(), members), of_line, sums }
    }

    /// The value of its bundle at which a line is tight.
    pub(super) fn point_of(&self, line: Term) -> f64 {
        self.matrix.right[line.index as usize] / line.factor
    }
}
