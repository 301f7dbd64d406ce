//! The rules of ranks and order, over any kind of constraint that can be solved from scratch.

use fastrand::Rng;

const MEDIUM: u32 = 200;

/// A kind of constraint over the places `v0`, `v1` and so on, and the read-only `knob`.
pub trait Theory {
    type Rule: Clone;

    /// The first values, and the statements that follow the places' declarations.
    fn opening(&self, rng: &mut Rng) -> (Vec<f64>, String);
    fn random_value(&self, rng: &mut Rng) -> f64;
    fn random_rule(&self, rng: &mut Rng, is_required: bool, stated: &[Stated<Self::Rule>]) -> Written<Self::Rule>;
    /// Meets `required`, then each entry of `order` as nearly as those before it allow.
    fn solve(&self, knob: f64, required: &[Entry<Self::Rule>], order: &[Entry<Self::Rule>]) -> Outcome<Vec<f64>>;
    /// Statements that check what `bounds` and `solutions` say.
    fn questions(&self, rng: &mut Rng, knob: f64, required: &[Entry<Self::Rule>]) -> String;
    /// Whether the opening names every place for good.
    fn has_domains(&self) -> bool;
}

/// The error is the kind that the statement raises.
pub type Outcome<T = ()> = Result<T, &'static str>;

pub enum Entry<'a, R> {
    Rule(&'a R),
    Keep(usize, f64),
}

#[derive(Clone)]
pub struct Written<R> {
    /// `None` for a stay.
    pub rule: Option<R>,
    pub text: String,
    /// The place alone on the left of an equation.
    pub defines: Option<usize>,
}

impl<R> Written<R> {
    pub fn names(&self, place: usize) -> bool {
        self.text.contains(&format!("v{place}"))
    }
}

#[derive(Clone)]
pub struct Stated<R> {
    pub written: Written<R>,
    pub priority: Option<u32>,
    pub enabled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// By a count that falls, so that the latest sorts first.
    Assigned(i32),
    Given,
    Derived,
}

#[derive(Clone)]
pub struct State<R> {
    pub values: Vec<f64>,
    pub knob: f64,
    pub stated: Vec<Stated<R>>,
    ranks: Vec<Rank>,
    assignments: i32,
}

impl<R> State<R> {
    pub fn new(values: Vec<f64>, knob: f64) -> Self {
        Self { ranks: vec![Rank::Given; values.len()], values, knob, stated: Vec::new(), assignments: 0 }
    }

    fn entry<'a>(&self, stated: &'a Stated<R>) -> Entry<'a, R> {
        let stay = || (0..self.values.len()).find(|&place| stated.written.names(place)).unwrap();
        stated.written.rule.as_ref().map_or_else(|| Entry::Keep(stay(), self.values[stay()]), Entry::Rule)
    }

    pub fn required(&self) -> Vec<Entry<'_, R>> {
        self.stated.iter().filter(|it| it.enabled && it.priority.is_none()).map(|it| self.entry(it)).collect()
    }

    /// Ranks measure from `before`, and stays from the current values.
    fn solve(&mut self, theory: &impl Theory<Rule = R>, before: &[f64], pinned: &[usize]) -> Outcome {
        let mut preferred: Vec<_> = self.stated.iter().filter(|it| it.enabled && it.priority.is_some()).collect();
        preferred.sort_by_key(|stated| std::cmp::Reverse(stated.priority));
        let (strong, weak) = preferred.split_at(preferred.partition_point(|stated| stated.priority >= Some(MEDIUM)));
        let mut places: Vec<usize> = (0..self.values.len()).collect();
        places.sort_by_key(|&place| self.ranks[place]);
        let (assigned, others) = places.split_at(places.partition_point(|&place| self.ranks[place] < Rank::Given));

        let keep = |&place: &usize| Entry::Keep(place, before[place]);
        let mut order: Vec<_> = strong.iter().map(|stated| self.entry(stated)).collect();
        order.extend(assigned.iter().map(keep));
        order.extend(weak.iter().map(|stated| self.entry(stated)));
        order.extend(others.iter().map(keep));
        let mut required = self.required();
        required.extend(pinned.iter().map(keep));
        self.values = theory.solve(self.knob, &required, &order)?;
        Ok(())
    }

    pub fn settle(&mut self, theory: &impl Theory<Rule = R>) -> Outcome {
        self.solve(theory, &self.values.clone(), &[])
    }

    fn rank_assigned(&mut self, place: usize) {
        self.assignments += 1;
        self.ranks[place] = Rank::Assigned(-self.assignments);
    }

    pub fn enable(&mut self, theory: &impl Theory<Rule = R>, index: usize) -> Outcome {
        self.stated[index].enabled = true;
        self.stated[index].written.defines.into_iter().for_each(|place| self.ranks[place] = Rank::Derived);
        self.settle(theory)
    }

    pub fn always(&mut self, theory: &impl Theory<Rule = R>, stated: Stated<R>) -> Outcome {
        self.stated.push(stated);
        self.enable(theory, self.stated.len() - 1)
    }

    pub fn once(&mut self, theory: &impl Theory<Rule = R>, stated: Stated<R>) -> Outcome {
        self.always(theory, stated)?;
        self.stated.pop().unwrap().written.defines.into_iter().for_each(|place| self.rank_assigned(place));
        self.settle(theory)
    }

    pub fn assign(&mut self, theory: &impl Theory<Rule = R>, edits: &[(usize, f64)]) -> Outcome {
        edits.iter().for_each(|&(place, value)| self.values[place] = value);
        let (before, pinned): (_, Vec<_>) = (self.values.clone(), edits.iter().map(|edit| edit.0).collect());
        self.solve(theory, &before, &pinned)?;
        pinned.iter().rev().for_each(|&place| self.rank_assigned(place));
        self.solve(theory, &before, &[])
    }

    /// A place has a rank only while some constraint names it.
    pub fn forget_unnamed(&mut self) {
        for (place, rank) in self.ranks.iter_mut().enumerate() {
            if !self.stated.iter().any(|stated| stated.enabled && stated.written.names(place)) {
                *rank = Rank::Given;
            }
        }
    }
}
