//! Arcs that may not close a short loop, and the sets of stops in which a fractional answer does.
//!
//! They come from `circuit`, and from models that number their stops: there each arc that is taken leads to a higher number.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::cell::finite::engine::{Interval, Store, Var};
use crate::cell::finite::model::{Comparison, Outline, Relation};
use crate::cell::finite::propagators::Precision;

/// Looking for short loops takes the cube of the number of stops.
const MOST_STOPS: usize = 300;

/// A set counts if the traffic across its border, both ways together, is below this. A round trip has at least 2.
const THIN_BORDER: f64 = 1.98;

/// At most one arc leaves each stop, so fewer arcs lie within a set than it has stops, unless they make a loop.
pub struct Tour {
    /// From and to each stop, the variable that is 1 if that arc is taken.
    arcs: Vec<Vec<Option<Var>>>,
    /// Whether the last stop stands for all that is not among the others, so that a loop through it is allowed.
    is_open: bool,
}

impl Tour {
    pub fn all(outline: &Outline, store: &Store) -> Vec<Self> {
        let circuit = |next: &Vec<Var>| {
            let arcs_of = |&var: &Var| (0..next.len()).map(|to| Some(store.is(var, to as f64)?.var())).collect();
            Self { arcs: next.iter().map(arcs_of).collect(), is_open: false }
        };
        let circuits = outline.circuits.iter().filter(|next| next.len() <= MOST_STOPS).map(circuit);
        circuits.chain(Self::numbered(outline, store)).collect()
    }

    fn numbered(outline: &Outline, store: &Store) -> Option<Self> {
        let mut exits: BTreeMap<Var, Vec<(Var, Var)>> = BTreeMap::new();
        ascents(outline, store).into_iter().for_each(|(arc, from, to)| exits.entry(from).or_default().push((arc, to)));
        if !(4..=MOST_STOPS).contains(&exits.len()) {
            return None;
        }
        let mut groups: FxHashMap<Var, Vec<usize>> = FxHashMap::default();
        for (number, row) in outline.comparisons.iter().enumerate().filter(|(_, row)| is_exact_fact(row, store)) {
            if row.constant == -1.0 && row.terms.iter().all(|&(factor, var)| factor == 1.0 && is_switch(store, var)) {
                row.terms.iter().for_each(|term| groups.entry(term.1).or_default().push(number));
            }
        }
        let groups_of = |arc: Var| groups.get(&arc).into_iter().flatten();
        exits.retain(|_, arcs| {
            let (first, all) = (arcs[0].0, || arcs.iter().map(|arc| arc.0));
            let are_distinct = all().enumerate().all(|(position, arc)| all().take(position).all(|other| other != arc));
            let are_rivals = all().all(|arc| store.owner(arc) == store.owner(first))
                || groups_of(first).any(|group| all().all(|arc| groups_of(arc).any(|other| other == group)));
            are_distinct && are_rivals
        });
        let is_entered = |stop: &Var| exits.values().flatten().any(|arc| arc.1 == *stop);
        let stops: Vec<Var> = exits.keys().copied().filter(is_entered).collect();
        let mut arcs = vec![vec![None; stops.len() + 1]; stops.len() + 1];
        for (from, stop) in stops.iter().enumerate() {
            for (arc, to) in &exits[stop] {
                stops.binary_search(to).into_iter().for_each(|to| arcs[from][to] = Some(*arc));
            }
        }
        (stops.len() > 2).then_some(Self { arcs, is_open: true })
    }

    pub fn stops(&self) -> usize {
        self.arcs.len()
    }

    /// Sets of arcs of which too many are taken, each with the most that may be. An arc with no share is left out.
    pub fn short_loops(&self, share: impl Fn(Var) -> Option<f64>) -> Vec<(Vec<Var>, f64)> {
        let (count, last) = (self.arcs.len(), self.arcs.len() - 1);
        let shares_of = |arcs: &Vec<Option<Var>>| arcs.iter().map(|arc| arc.and_then(&share).unwrap_or(0.0)).collect();
        let shares: Vec<Vec<f64>> = self.arcs.iter().map(shares_of).collect();
        let mut traffic: Vec<Vec<f64>> =
            (0..count).map(|a| (0..count).map(|b| shares[a][b] + shares[b][a]).collect()).collect();
        for stop in (0..last).filter(|_| self.is_open) {
            let rest = (2.0 - traffic[stop].iter().sum::<f64>()).max(0.0);
            (traffic[stop][last], traffic[last][stop]) = (rest, rest);
        }
        let within = |members: Vec<usize>| {
            let is_wanted = if self.is_open { !members.contains(&last) } else { 2 * members.len() <= count };
            let set: Vec<usize> = (0..count).filter(|stop| members.contains(stop) == is_wanted).collect();
            let arcs = set.iter().flat_map(|&from| set.iter().filter_map(move |&to| self.arcs[from][to]));
            let (arcs, most): (Vec<Var>, f64) =
                (arcs.filter(|&arc| share(arc).is_some()).collect(), set.len() as f64 - 1.0);
            (arcs.iter().filter_map(|&arc| share(arc)).sum::<f64>() > most + 1e-3).then_some((arcs, most))
        };
        thin_cuts(traffic).into_iter().filter_map(within).collect()
    }
}

fn is_switch(store: &Store, var: Var) -> bool {
    store.is_whole(var) && store.root_range(var).meet(Interval::BOOLEAN) == store.root_range(var)
}

fn is_exact_fact(row: &Comparison, store: &Store) -> bool {
    row.precision == Precision::Exact && store.is_always_true(row.literal.atom())
}

/// Each switch that, when it is on, puts one variable below another: the switch, the lower and the higher.
fn ascents(outline: &Outline, store: &Store) -> Vec<(Var, Var, Var)> {
    let (mut found, mut by_literal, mut implications) = (Vec::new(), FxHashMap::default(), Vec::new());
    for row in outline.comparisons.iter().filter(|row| row.precision == Precision::Exact && row.terms.len() <= 3) {
        let mut terms = row.terms.clone();
        terms.sort_by(|a, b| a.0.total_cmp(&b.0));
        match (&terms[..], is_exact_fact(row, store), row.relation) {
            (&[(-1.0, high), (1.0, low), (much, switch)], true, _) if much + row.constant >= 1.0 => {
                found.extend(is_switch(store, switch).then_some((switch, low, high)));
            }
            (&[(-1.0, then), (1.0, switch)], true, _) if row.constant == 0.0 => {
                implications.extend(is_switch(store, switch).then_some((switch, then)));
            }
            (&[(-1.0, high), (1.0, low)], false, _) if row.constant >= 1.0 && row.literal.positive => {
                by_literal.insert(row.literal.var, (low, high));
            }
            (&[(-1.0, low), (1.0, high)], false, Relation::Equal) if row.constant <= -1.0 && row.literal.positive => {
                by_literal.insert(row.literal.var, (low, high));
            }
            _ => {}
        }
    }
    let implied = |(switch, then): (Var, Var)| by_literal.get(&then).map(|&(low, high)| (switch, low, high));
    found.into_iter().chain(implications.into_iter().filter_map(implied)).collect()
}

/// `traffic[a][b]` is the share of the trip that goes between two stops, either way. These are
/// the thin cuts that Stoer and Wagner's minimum cut meets on its way.
fn thin_cuts(mut traffic: Vec<Vec<f64>>) -> Vec<Vec<usize>> {
    let count = traffic.len();
    let mut groups: Vec<Vec<usize>> = (0..count).map(|stop| vec![stop]).collect();
    let (mut alive, mut found): (Vec<usize>, Vec<Vec<usize>>) = ((0..count).collect(), Vec::new());
    while alive.len() > 1 {
        // Each group that is still outside, with its traffic to those inside.
        let mut outside: Vec<(usize, f64)> = alive.iter().map(|&group| (group, 0.0)).collect();
        let (mut before, mut last) = (0, (0, 0.0));
        while let Some(nearest) = (0..outside.len()).max_by(|&a, &b| outside[a].1.total_cmp(&outside[b].1)) {
            (before, last) = (last.0, outside.swap_remove(nearest));
            outside.iter_mut().for_each(|(group, sum)| *sum += traffic[last.0][*group]);
        }
        let (last, border) = last;
        let members = std::mem::take(&mut groups[last]);
        found.extend((border < THIN_BORDER).then(|| members.clone()));
        groups[before].extend(members);
        alive.retain(|&group| group != last);
        for &group in &alive {
            traffic[before][group] += traffic[last][group];
            traffic[group][before] = traffic[before][group];
        }
    }
    found
}
