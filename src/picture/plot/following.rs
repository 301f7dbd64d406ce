//! A constraint's formula makes a new list each time that it runs. A plot that was given one follows it to the latest.

use std::collections::{HashMap, HashSet};

use holdfast_vm::{Part, ValueRef};

/// For each formula, which of its results a picture was given, or `None` if it was given several.
#[derive(Default)]
pub struct Following(HashMap<u64, Option<u64>>);

impl Following {
    /// Takes note of the list in a field or an item. One that the constraints keep up to date was not given.
    pub fn note(&mut self, holder: ValueRef, part: Part) {
        if let Some((formula, result, _)) = part.value().formula_results()
            && !part.is_constrained()
            && holder.formula_results().is_none()
        {
            let known = self.0.entry(formula).or_insert(result.identity());
            *known = known.filter(|_| *known == result.identity());
        }
    }

    /// Several results of one formula were kept to be compared, so each stays as it is.
    pub fn latest<'a>(&self, list: ValueRef<'a>) -> ValueRef<'a> {
        let results = list.formula_results().filter(|(formula, ..)| self.0.get(formula) != Some(&None));
        results.and_then(|(_, then, now)| counterpart(list, then, now)).unwrap_or(list)
    }
}

/// What stands in `now` where `part` stands in `then`.
fn counterpart<'a>(part: ValueRef<'a>, then: ValueRef<'a>, now: ValueRef<'a>) -> Option<ValueRef<'a>> {
    if then.identity() == now.identity() {
        return Some(part);
    }
    let (mut waiting, mut seen) = (vec![(then, now)], HashSet::new());
    while let Some((then, now)) = waiting.pop() {
        if then.identity() == part.identity() {
            return Some(now);
        }
        let pairs = then.parts().zip(now.parts()).filter(|(old, _)| old.value().identity().is_some());
        let pairs = pairs.filter(|(old, new)| old.step() == new.step() && seen.insert(old.value().identity()));
        waiting.extend(pairs.map(|(old, new)| (old.value(), new.value())));
    }
    None
}
