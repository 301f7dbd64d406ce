//! A lexicographic simplex method in active-set form.
//!
//! Required rows, preferences and stays are all lines, and a basis is one tight line for each variable. A solve makes
//! the required lines hold and then takes the wishes in order, pivoting while the wish gains and freezing the lines
//! that stop it. Priorities are never turned into numbers. The basis and the signs that the answer relied on are kept:
//! while those guards hold, running the basis's plan is the whole solve.

mod advice;
mod bundles;
mod crash;
mod effort;
mod leap;
mod pivot;
mod recall;
mod revised;
mod search;

use rustc_hash::FxHashSet;

use super::Stop;
use super::algebra::{Matrix, NONE, Plan, Sum, Term, Terms};

/// What is asked of the gap between a line's terms and its right side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Free,
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// How far a gap is from meeting the relation. For `Free`, the gap itself.
    #[inline]
    pub fn error(self, gap: f64) -> f64 {
        match self {
            Self::AtMost if gap < 0.0 => 0.0,
            Self::AtLeast if gap > 0.0 => 0.0,
            Self::Free => gap,
            _ => gap.abs(),
        }
    }
}

/// A line that should be `Equal` or `AtMost`, or, if `Free`, as low as it can be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wish {
    pub line: u32,
    pub relation: Relation,
}

/// Why there is no answer, in terms of lines.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    /// These required lines cannot all hold, though without any one of them the rest can.
    Conflict(Vec<u32>),
    /// This wish can fall for ever.
    Unbounded(u32),
    /// No point was found at which these lines hold, though there may be one.
    NotFound(Vec<u32>),
    /// The arithmetic ran out of range or of digits.
    Imprecise,
    TooManyCases,
    Stopped,
}

impl From<Stop> for Failure {
    fn from(_: Stop) -> Self {
        Self::Stopped
    }
}

/// Called at each pivot.
pub type Tick<'a> = &'a mut dyn FnMut() -> Result<(), Stop>;

/// A gap this small beside the terms of its line counts as 0. The later ones serve when rounding defeats the first.
const TOLERANCES: [f64; 3] = [1e-13, 1e-11, 4e-10];

#[derive(Clone, Copy)]
struct Facts {
    /// The line's position among the wishes, or [`NONE`].
    rank: u32,
    /// The pivot at which it last entered the basis.
    entered: u32,
    is_anchor: bool,
    /// It is required and broken, and waits to be mended.
    queued: bool,
    seen: bool,
}

const NEW_LINE: Facts = Facts { rank: NONE, entered: 0, is_anchor: false, queued: false, seen: false };

#[derive(Default)]
pub struct Simplex {
    pub matrix: Matrix,
    /// For each line, the size of the terms that its right side was worked out from.
    pub sizes: Vec<f64>,
    /// For each variable, the line that names it alone. This is its stay, and holds it still if nothing else does.
    pub anchors: Vec<u32>,
    pub plan: Plan,
    /// Empty, or for each line, the variables in which it is only the tangent to a curve.
    pub curved: Vec<Vec<u32>>,
    /// Whether some wish was stopped only because a curve is level at this very point.
    pub is_doubtful: bool,
    /// Whether the last solve moved no variables but those in `moved`.
    pub was_local: bool,
    pub moved: Vec<u32>,
    /// The lines whose right sides have changed since a solve whose guards still apply.
    shifted: Vec<u32>,
    /// For each line, what `guards` asks of it.
    guard_on: Vec<Relation>,
    /// The curved lines that this solve has looked at.
    examined: Vec<bool>,
    demands: Vec<Relation>,
    required: Vec<u32>,
    wishes: Vec<Wish>,
    /// For each line, what the solve has promised so far. A line of the basis that is `Equal` is frozen.
    promises: Vec<Relation>,
    frozen: usize,
    guards: Vec<u32>,
    facts: Vec<Facts>,
    unused_lines: Vec<u32>,
    /// Lines of the basis whose factors have changed.
    changed: Vec<u32>,
    new_equations: usize,
    /// How many variables the plan knows.
    planned: usize,
    roles_changed: bool,
    guarded: bool,
    tolerance: f64,
    /// Required lines that were let off an error which only rounding explains, and their former sizes.
    excused: Vec<(u32, f64)>,
    pivots: u32,
    queue: Vec<u32>,
    scratch: Vec<u32>,
    blockers: Vec<pivot::Blocker>,
    effort: effort::Effort,
    recall: recall::Recall,
}

impl Simplex {
    pub fn add_variable(&mut self) -> u32 {
        let variable = self.anchors.len() as u32;
        self.matrix.columns.push(Default::default());
        let anchor = self.add_line(Terms::from_slice(&[Term { index: variable, factor: 1.0 }]));
        self.facts[anchor as usize].is_anchor = true;
        self.anchors.push(anchor);
        variable
    }

    /// Adds a line of which nothing is asked yet.
    pub fn add_line(&mut self, terms: Terms) -> u32 {
        self.roles_changed = true;
        if let Some(line) = self.unused_lines.pop() {
            self.matrix.fill(line, terms);
            return line;
        }
        self.sizes.push(0.0);
        self.demands.push(Relation::Free);
        self.guard_on.push(Relation::Free);
        self.facts.push(NEW_LINE);
        self.matrix.push(terms, 0.0)
    }

    /// Removes a line. The wishes must be set again if it was among them.
    pub fn remove_line(&mut self, line: u32) {
        self.demand(line, Relation::Free);
        if self.plan.contains(line) {
            self.update_plan();
            self.evict(line);
        }
        self.matrix.empty(line);
        self.unused_lines.push(line);
        self.roles_changed = true;
    }

    /// Gives a line new factors, one for each of its terms.
    pub fn set_factors(&mut self, line: u32, factors: impl Iterator<Item = f64>) {
        let mut changed = false;
        for (term, factor) in self.matrix.lines[line as usize].iter_mut().zip(factors) {
            changed |= std::mem::replace(&mut term.factor, factor) != factor;
        }
        self.guarded &= !changed;
        if changed && self.plan.contains(line) {
            self.changed.push(line);
        }
    }

    /// Gives a line a new right side, and the size of the terms that it was worked out from.
    #[inline]
    pub fn set_right(&mut self, line: u32, right: f64, size: f64) {
        let old = std::mem::replace(&mut self.matrix.right[line as usize], right);
        let is_new = old.to_bits() != right.to_bits() || self.sizes[line as usize] != size;
        self.sizes[line as usize] = size;
        if is_new && self.guarded && self.matters(line) {
            self.shifted.push(line);
        }
    }

    #[inline]
    fn matters(&self, line: u32) -> bool {
        self.plan.contains(line)
            || self.demands[line as usize] != Relation::Free
            || self.guard_on[line as usize] != Relation::Free
    }

    /// Says what is required of a line: `Free`, `AtMost` or `Equal`.
    pub fn demand(&mut self, line: u32, relation: Relation) {
        if std::mem::replace(&mut self.demands[line as usize], relation) != relation {
            self.roles_changed = true;
            self.new_equations += usize::from(relation == Relation::Equal);
        }
    }

    /// Roughly the memory that a solve takes: the lines, the copies of them that advice makes, and the plans.
    pub fn bytes(&self) -> usize {
        200 * self.facts.len() + 68 * self.matrix.term_count() + (1 + self.recall.count()) * self.plan.bytes()
    }

    pub fn demand_of(&self, line: u32) -> Relation {
        self.demands[line as usize]
    }

    /// Whether required equations make up the whole basis.
    pub fn is_decided(&self) -> bool {
        self.plan.lines().all(|line| self.demands[line as usize] == Relation::Equal)
    }

    pub fn set_wishes(&mut self, wishes: &[Wish]) {
        if self.wishes != wishes {
            self.wishes.iter().for_each(|wish| self.facts[wish.line as usize].rank = NONE);
            (0..).zip(wishes).for_each(|(rank, wish)| self.facts[wish.line as usize].rank = rank);
            wishes.clone_into(&mut self.wishes);
            self.roles_changed = true;
        }
    }

    /// Makes the next solve choose its first basis afresh.
    fn forget_basis(&mut self) {
        (self.new_equations, self.guarded) = (usize::MAX / 2, false);
    }

    /// Leaves the answer in `plan.point`.
    pub fn solve(&mut self, tick: Tick) -> Result<(), Failure> {
        let guarded = std::mem::take(&mut self.guarded) && !self.roles_changed;
        if !guarded {
            self.recall.forget();
            self.prepare(tick)?;
        }
        self.was_local = guarded && self.plan.is_substitution() && self.shifted.len() <= 4 + self.anchors.len() / 4;
        let holds = if self.was_local {
            self.follow_shifts()
        } else {
            self.plan.run(&self.matrix);
            guarded && self.guards_hold()
        };
        self.shifted.clear();
        self.was_local &= holds;
        if !(holds || guarded && self.recall()) {
            let outcome = self.search(tick);
            self.guarded = outcome.is_ok() && self.excused.is_empty() && self.curved.is_empty();
            self.excused.drain(..).rev().for_each(|(line, size)| self.sizes[line as usize] = size);
            return outcome;
        }
        self.guarded = true;
        Ok(())
    }

    /// Runs only what the shifted lines reach, and tells whether the guards there hold.
    fn follow_shifts(&mut self) -> bool {
        let Self { plan, matrix, shifted, moved, scratch, facts, demands, guard_on, .. } = self;
        moved.clear();
        scratch.clear();
        plan.run_downstream(matrix, shifted, moved, |line| {
            let is_guard = demands[line as usize] != Relation::Free || guard_on[line as usize] != Relation::Free;
            if is_guard && !std::mem::replace(&mut facts[line as usize].seen, true) {
                scratch.push(line);
            }
        });
        scratch.iter().for_each(|&line| facts[line as usize].seen = false);
        self.scratch.iter().all(|&line| {
            self.meets(line, self.demands[line as usize]) && self.meets(line, self.guard_on[line as usize])
        })
    }

    /// The lines outside the basis that the answer was tested against.
    pub fn guards(&self) -> impl Iterator<Item = (u32, Relation)> {
        let required = self.required.iter().map(|&line| (line, self.demands[line as usize]));
        required
            .chain(self.guards.iter().map(|&line| (line, self.guard_on[line as usize])))
            .filter(|guard| !self.plan.contains(guard.0))
    }

    /// The lines of the basis that a variable's value depends on, and the objectives that make them tight.
    pub fn support(&mut self, variable: u32) -> Vec<u32> {
        self.update_plan();
        self.plan.unsettle();
        self.plan.express(&self.matrix, self.anchors[variable as usize]);
        let mut lines: Vec<u32> = self.plan.multipliers.iter().map(|term| term.index).collect();
        // An inequality is tight only because something presses against it.
        let is_inequality = |line: &u32| self.demands[*line as usize] == Relation::AtMost;
        let mut unexplained: FxHashSet<u32> = lines.iter().copied().filter(is_inequality).collect();
        for objective in self.wishes.iter().filter(|wish| wish.relation == Relation::Free) {
            self.plan.express(&self.matrix, objective.line);
            let before = unexplained.len();
            self.plan.multipliers.iter().for_each(|term| _ = unexplained.remove(&term.index));
            lines.extend((unexplained.len() < before).then_some(objective.line));
        }
        lines
    }

    fn guards_hold(&self) -> bool {
        let all_meet = |lines: &[u32], relations: &[Relation]| {
            lines.iter().all(|&line| self.plan.contains(line) || self.meets(line, relations[line as usize]))
        };
        all_meet(&self.required, &self.demands) && all_meet(&self.guards, &self.guard_on)
    }

    /// Brings the list of required lines and the plan up to date.
    fn prepare(&mut self, tick: Tick) -> Result<(), Stop> {
        let roles_changed = std::mem::take(&mut self.roles_changed);
        if roles_changed {
            self.required.clear();
            let lines = (0..).zip(&self.demands).filter(|(_, demand)| **demand != Relation::Free);
            self.required.extend(lines.map(|(line, _)| line));
        }
        // Equations that enter one at a time cost a factorisation each.
        if std::mem::take(&mut self.new_equations) > 32 || self.planned == 0 {
            return self.crash(tick);
        }
        self.update_plan();
        if roles_changed {
            let idle: Vec<u32> = self.plan.lines().filter(|&line| self.is_idle(line)).collect();
            idle.into_iter().for_each(|line| self.evict(line));
        }
        Ok(())
    }

    fn is_idle(&self, line: u32) -> bool {
        let facts = &self.facts[line as usize];
        !facts.is_anchor && facts.rank == NONE && self.demands[line as usize] == Relation::Free
    }

    fn update_plan(&mut self) {
        self.plan.fit(&self.matrix);
        for variable in std::mem::replace(&mut self.planned, self.anchors.len())..self.anchors.len() {
            self.plan.anchor(&self.matrix, variable as u32, self.anchors[variable]);
        }
        if !self.changed.is_empty() {
            self.plan.reach_from(&self.matrix, &self.changed);
            self.changed.clear();
            self.plan.lines_of_region(&mut self.scratch);
            self.plan.rebuild_region(&self.matrix, &self.scratch, &self.anchors);
        }
    }

    /// A line's terms less its right side, or 0 if that is within the tolerance.
    #[inline]
    fn gap(&self, line: u32) -> f64 {
        let sum = self.measure(line);
        if sum.total.abs() <= self.tolerance * sum.peak { 0.0 } else { sum.total }
    }

    #[inline]
    fn measure(&self, line: u32) -> Sum {
        let sum = self.matrix.apply(line, -self.matrix.right[line as usize], &self.plan.point);
        let size = self.sizes[line as usize];
        Sum { peak: if size > sum.peak { size } else { sum.peak }, ..sum }
    }

    #[inline]
    fn meets(&self, line: u32, relation: Relation) -> bool {
        match relation {
            Relation::Free => true,
            Relation::AtMost => self.gap(line) <= 0.0,
            Relation::AtLeast => self.gap(line) >= 0.0,
            Relation::Equal => self.gap(line) == 0.0,
        }
    }
}
