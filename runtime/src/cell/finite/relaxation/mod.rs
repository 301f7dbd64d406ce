//! Reasons about all the sums of a model at once, by letting whole numbers take fractions.
//!
//! Propagation sees one row at a time, so it cannot tell that five people with four shifts each leave a 21st uncovered.
//! A linear program finds weights under which the rows add up to one that can. Any weights give a true row, so rounding
//! in the simplex can cost time but never an answer. A row joins the simplex only once an answer breaks it.

mod inverse;
mod program;
mod pseudocosts;
mod simplex;
mod total;
mod tours;

use program::{Program, Row};
use pseudocosts::{Pseudocosts, Trial};
use simplex::{Ending, FEASIBILITY, Simplex};
use total::Total;
use tours::Tour;

use super::engine::{Atom, Host, Interval, Outcome, Side, Store, Var};
use super::model::Outline;
use crate::cell::Stop;

/// The most rows that the simplex takes. Its memory is their square.
const MOST_ROWS: usize = 2000;
const MOST_ROWS_AT_ONCE: usize = 100;

/// The inverse is renewed after this many pivots, and as many again as there are rows.
const PIVOTS_BEFORE_RENEWAL: usize = 100;

/// Slightly uneven costs keep the simplex from stalling among equal ones.
const UNEVENNESS: f64 = 1e-6;

/// A value this close to a whole number counts as one.
const NEARLY_WHOLE: f64 = 1e-4;

/// Raising a switch usually settles more than lowering it, so it is tried first from a little below a half.
const FRACTION_TO_ROUND_UP: f64 = 0.4;

pub struct Relaxation {
    /// Its rows are those that the simplex does not have.
    program: Program,
    simplex: Simplex,
    objective: Option<usize>,
    /// How far the uneven costs can mislead about the objective.
    unevenness: f64,
    tours: Vec<Tour>,
    /// Whether the simplex holds the best answer to all the rows, for the bounds that it has.
    is_solved: bool,
    /// The objective's upper bound when domains were last narrowed.
    last_cutoff: f64,
    pseudocosts: Pseudocosts,
    trial: Option<Trial>,
}

impl Relaxation {
    /// None if it has nothing to add up. Among equal answers it leans to the values of `guide`.
    pub fn new(
        outline: &Outline,
        store: &Store,
        objective: Option<Var>,
        guide: impl Fn(Var) -> f64,
        host: &mut Host,
    ) -> Result<Option<Self>, Stop> {
        let mut program = Program::new(outline, store, objective);
        host.spend(30 * program.rows.iter().map(|row| row.terms.len()).sum::<usize>())?;
        if program.rows.len() < 2 {
            return Ok(None);
        }
        let objective = objective.and_then(|var| program.column_of.get(&var).copied());
        let mut bounds: Vec<Interval> = program.columns.iter().map(|&var| store.root_range(var)).collect();
        let span = |range: Interval| range.high - range.low;
        let scale = |column: usize| Some(span(bounds[column]).min(1.0)).filter(|&span| span > 0.0).unwrap_or(1.0);
        let unit = UNEVENNESS * objective.map_or(1e3, scale);
        let uneven = |(column, (&range, &var)): (usize, (&Interval, &Var))| {
            let sign = if guide(var) > range.low.midpoint(range.high) { -1.0 } else { 1.0 };
            sign * unit * (1.0 + (column as f64 * std::f64::consts::SQRT_2).fract()) / span(range).max(1.0)
        };
        let mut costs: Vec<f64> = bounds.iter().zip(&program.columns).enumerate().map(uneven).collect();
        if let Some(column) = objective {
            // At a bound of its own, the objective would say nothing about the other columns.
            let reach = 4.0 * (bounds[column].reach() + 1.0);
            (costs[column], bounds[column]) = (1.0, Interval::new(-reach, reach));
        }
        program.rows.iter_mut().for_each(|row| prepare(row, &bounds));
        Ok(Some(Self {
            unevenness: 2.0 * unit * costs.len() as f64,
            pseudocosts: Pseudocosts::new(costs.len()),
            simplex: Simplex::new(costs, bounds),
            tours: Tour::all(outline, store),
            program,
            objective,
            is_solved: false,
            last_cutoff: f64::NAN,
            trial: None,
        }))
    }

    /// Narrows the domains by the best sum of rows that the simplex finds before the host's work reaches `deadline`.
    pub fn narrow(&mut self, store: &mut Store, deadline: u64, host: &mut Host) -> Outcome {
        let cutoff = self.objective.map_or(0.0, |column| store.high(self.program.columns[column]));
        let mut is_current = self.is_solved && cutoff == self.last_cutoff;
        for (column, &var) in self.program.columns.iter().enumerate().filter(|it| Some(it.0) != self.objective) {
            let (old, new, value) = (self.simplex.bounds[column], store.range(var), self.simplex.values[column]);
            is_current &=
                old == new || old.meet(new) == new && new.low - FEASIBILITY <= value && value <= new.high + FEASIBILITY;
            self.simplex.bounds[column] = new;
        }
        host.spend(self.program.columns.len())?;
        if is_current {
            return Ok(());
        }
        let ending = self.solve(store, cutoff, deadline, host)?;
        (self.is_solved, self.last_cutoff) = (matches!(ending, Ending::Optimal), cutoff);
        if let Some(trial) = self.trial.take().filter(|trial| trial.level == store.level()) {
            let cost = if self.is_solved { self.cost() } else { cutoff + self.objective.map_or(1.0, |_| 0.0) };
            self.pseudocosts.learn(trial, cost);
        }
        let weights = match &ending {
            Ending::Infeasible(weights) => weights,
            _ if self.objective.is_none() => return Ok(()),
            _ => self.simplex.weights(),
        };
        let total = Total::new(&self.simplex.rows, weights, &self.program.columns, store, host)?;
        total.narrow(store, self.objective.map(|column| self.program.columns[column]), self.unevenness)
    }

    fn cost(&self) -> f64 {
        self.objective.map_or(0.0, |column| self.simplex.values[column])
    }

    fn solve(&mut self, store: &Store, cutoff: f64, deadline: u64, host: &mut Host) -> Result<Ending, Stop> {
        let cutoff = self.objective.map(|column| (column, cutoff + self.unevenness + 1e-9 * cutoff.abs()));
        loop {
            if self.simplex.pivots > PIVOTS_BEFORE_RENEWAL + self.simplex.rows.len() {
                self.program.rows.extend(self.simplex.renew(host)?);
            }
            let ending = self.simplex.solve(cutoff, deadline, host)?;
            if !matches!(ending, Ending::Optimal) {
                return Ok(ending);
            }
            if cutoff.is_some_and(|(_, most)| self.cost() > most) {
                return Ok(Ending::CutShort);
            }
            let has_grown =
                self.take_broken_rows(host)? || self.cut_subtours(store, host)? && self.take_broken_rows(host)?;
            if !has_grown {
                return Ok(ending);
            }
        }
    }

    /// Hands the simplex the rows that its answer breaks most. Returns whether there were any.
    fn take_broken_rows(&mut self, host: &mut Host) -> Result<bool, Stop> {
        let (mut broken, mut work) = (Vec::new(), 0);
        for (position, Row { terms, limits }) in self.program.rows.iter().enumerate() {
            let sum: f64 = terms.iter().map(|&(entry, column)| entry * self.simplex.values[column]).sum();
            let excess = (sum - limits.high).max(limits.low - sum);
            broken.extend((excess > 10.0 * FEASIBILITY * (1.0 + 1e-3 * sum.abs())).then_some((excess, position)));
            work += 2 + terms.len() / 2;
        }
        host.spend(work)?;
        broken.sort_by(|a, b| b.0.total_cmp(&a.0));
        broken.truncate(MOST_ROWS_AT_ONCE.min(MOST_ROWS - self.simplex.rows.len()));
        broken.sort_unstable_by_key(|row| std::cmp::Reverse(row.1));
        broken.iter().try_for_each(|row| self.simplex.add_row(self.program.rows.swap_remove(row.1), host))?;
        Ok(!broken.is_empty())
    }

    /// Adds rows which say that a set of stops is not a round trip of its own. Returns whether there were any.
    fn cut_subtours(&mut self, store: &Store, host: &mut Host) -> Result<bool, Stop> {
        let known = self.program.rows.len();
        for tour in &self.tours {
            host.spend(tour.stops().pow(3) / 3 + 10 * tour.stops().pow(2))?;
            let settled = |arc: Var| Some(store.root_range(arc)).filter(|it| it.low == it.high).map(|it| it.low);
            let share = |arc: Var| self.program.column_of.get(&arc).map(|&at| self.simplex.values[at]).or(settled(arc));
            for (arcs, most) in tour.short_loops(share) {
                self.program.add(store, arcs.iter().map(|&arc| (1.0, arc)), Interval::new(f64::NEG_INFINITY, most));
            }
        }
        let roots: Vec<Interval> = self
            .program
            .columns
            .iter()
            .filter(|_| self.program.rows.len() > known)
            .map(|&var| store.root_range(var))
            .collect();
        self.program.rows[known..].iter_mut().for_each(|row| prepare(row, &roots));
        Ok(self.program.rows.len() > known)
    }

    /// A branch that the last answer does not survive either way, if it has a fraction for a whole number.
    pub fn branch(&mut self, store: &Store) -> Option<Atom> {
        let (mut best, mut best_score) = (None, (false, 0.0));
        for (column, (&var, &value)) in self.program.columns.iter().zip(&self.simplex.values).enumerate() {
            if value <= store.low(var) + NEARLY_WHOLE || value >= store.high(var) - NEARLY_WHOLE {
                continue;
            }
            let fraction = value - value.floor();
            if (NEARLY_WHOLE..1.0 - NEARLY_WHOLE).contains(&fraction) && store.is_whole(var) && store.is_countable(var)
            {
                // A wider variable is mostly a sum of narrow ones.
                let score = (store.size(var) == 2.0, self.pseudocosts.score(column, fraction));
                if score > best_score && Some(column) != self.objective {
                    (best, best_score) = (Some((column, fraction)), score);
                }
            }
        }
        let (column, fraction) = best?;
        let is_up = fraction >= FRACTION_TO_ROUND_UP;
        let distance = if is_up { 1.0 - fraction } else { fraction };
        self.trial = Some(Trial { column, is_up, distance, cost: self.cost(), level: store.level() + 1 });
        let (side, value) = (Side::of(self.program.columns[column]), self.simplex.values[column]);
        Some(if is_up { side.at_least(value) } else { side.at_most(value) })
    }

    /// The value that the last answer suggests for a variable.
    pub fn value_of(&self, outline: &Outline, store: &Store, var: Var) -> Option<f64> {
        let value = |var: Var| self.program.column_of.get(&var).map(|&column| self.simplex.values[column]);
        if let Some(is_high) = outline.switches.get(&var)
            && let Some(share) = value(is_high.var)
        {
            return Some(if (share > 0.5) == is_high.positive { store.high(var) } else { store.low(var) });
        }
        let likelihoods = store.flags(var).filter_map(|(own, flag)| Some((value(flag)?, own)));
        let likeliest = likelihoods.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| self.program.spelled.contains(&var));
        likeliest.map(|it| it.1).or_else(|| value(var)).filter(|value| value.is_finite())
    }
}

/// Scales a row, and gives it the finite limits that the bounds of its columns imply.
fn prepare(Row { terms, limits }: &mut Row, bounds: &[Interval]) {
    // A power of two scales without rounding.
    let scale = terms.iter().fold(f64::MIN_POSITIVE, |most, term| most.max(term.0.abs())).log2().round().exp2();
    terms.iter_mut().for_each(|term| term.0 /= scale);
    let beyond = 1.0 + 2.0 * Interval::of_sum(terms.iter().map(|term| (term.0, bounds[term.1]))).reach();
    *limits = Interval::new((limits.low / scale).clamp(-beyond, beyond), (limits.high / scale).clamp(-beyond, beyond));
}
