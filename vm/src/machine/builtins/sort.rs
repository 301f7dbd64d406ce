//! `sort`, which is stable: by the items themselves, by a function that gives a key, or by one that compares two.

use std::cmp::Ordering;

use crate::error::{Fallible, error};
use crate::machine::Vm;
use crate::memory::{Container, Value, View};

/// So many numbers are sorted without looking at the clock.
const UNCHECKED_RUN: usize = 1 << 20;

impl Vm {
    /// The items of a list in order. The list itself is left alone, so a failure changes nothing.
    pub(super) fn sorted(&mut self, list: Container, function: Option<Value>) -> Fallible<Vec<Value>> {
        let mut items = self.world.read_all(list).to_vec();
        let Some(function) = function else {
            self.sort_by_key(&mut items, |&item| item)?;
            return Ok(items);
        };
        self.check_function("sort", function)?;
        let arity = match function.view() {
            View::Closure(closure) => closure.code.arity,
            View::BoundMethod(method) => method.code.arity,
            _ => 1,
        };
        let before = items.clone();
        self.rooted(&before, |vm| match arity {
            2 => merge_sort(&mut items, 1, &mut |&a, &b| vm.is_out_of_order(function, a, b)),
            _ => vm.sort_by_function(&mut items, function),
        })?;
        if !list.values().eq(before) {
            return Err(error!(Type, "the list was changed while it was being sorted"));
        }
        Ok(items)
    }

    /// A comparing function says whether its first argument comes first, by `true` or by a negative number.
    fn is_out_of_order(&mut self, function: Value, earlier: Value, later: Value) -> Fallible<bool> {
        let answer = self.call_value(function, &[later, earlier])?;
        answer.as_number().map_or_else(|| self.world.truth(answer), |number| Ok(number < 0.0))
    }

    /// Leaves the keys on `temporaries`.
    fn sort_by_function(&mut self, items: &mut [Value], function: Value) -> Fallible<()> {
        let mut keyed = Vec::with_capacity(items.len());
        for &item in &*items {
            let key = self.call_value(function, &[item])?;
            self.world.temporaries.push(key);
            keyed.push((key, item));
        }
        self.sort_by_key(&mut keyed, |pair| pair.0)?;
        items.iter_mut().zip(keyed).for_each(|(item, pair)| *item = pair.1);
        Ok(())
    }

    fn sort_by_key<T: Copy>(&mut self, items: &mut [T], key: impl Fn(&T) -> Value) -> Fallible<()> {
        if items.iter().all(|item| key(item).is_number()) {
            // Adding 0 turns -0 into 0, so that the two stay in the order they had.
            let order = |a: &T, b: &T| (key(a).raw() + 0.0).total_cmp(&(key(b).raw() + 0.0));
            for run in items.chunks_mut(UNCHECKED_RUN) {
                self.world.poll()?;
                run.sort_by(order);
            }
            return merge_sort(items, UNCHECKED_RUN, &mut |a, b| self.world.poll().map(|()| order(a, b).is_gt()));
        }
        merge_sort(items, 1, &mut |a, b| Ok(self.order_keys(key(a), key(b), 0)?.is_gt()))
    }

    /// Lists go by their first difference, which lets a key have several parts.
    fn order_keys(&mut self, a: Value, b: Value, depth: usize) -> Fallible<Ordering> {
        self.world.poll()?;
        let (Some(a), Some(b)) = (a.as_list(), b.as_list()) else {
            let order =
                self.world.order(a, b).map_err(|error| error.with_help("give `sort` a function that gives a key"))?;
            return Ok(order.unwrap_or(Ordering::Equal));
        };
        self.world.check_nesting(depth, "sort by")?;
        for (a, b) in self.world.read_all(a).values().zip(self.world.read_all(b).values()) {
            let order = self.order_keys(a, b, depth + 1)?;
            if order.is_ne() {
                return Ok(order);
            }
        }
        Ok(a.len().cmp(&b.len()))
    }
}

/// The standard sort cannot stop at an error, and may panic when a script's order contradicts itself. Runs of
/// `width` items are in order already.
fn merge_sort<T: Copy>(
    items: &mut [T],
    mut width: usize,
    is_out_of_order: &mut impl FnMut(&T, &T) -> Fallible<bool>,
) -> Fallible<()> {
    let mut left = Vec::new();
    while width < items.len() {
        for run in items.chunks_mut(2 * width).filter(|run| run.len() > width) {
            left.clear();
            left.extend_from_slice(&run[..width]);
            let (mut next, mut right) = (0, width);
            for item in &left {
                while right < run.len() && is_out_of_order(item, &run[right])? {
                    run[next] = run[right];
                    (next, right) = (next + 1, right + 1);
                }
                run[next] = *item;
                next += 1;
            }
        }
        width *= 2;
    }
    Ok(())
}
