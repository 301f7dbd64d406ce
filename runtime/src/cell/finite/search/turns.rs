//! Shares the work of a search out among its strategies, and says how long each descent may go on.

/// How a descent picks its branches.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Strategy {
    /// The slots as they are given.
    InLine,
    /// Few values and many failures first, which is the quickest way through most puzzles.
    MostTroubled,
    /// Whatever the latest failures were about, which makes the best use of learning.
    MostActive,
    /// Whatever the linear relaxation is torn over. It is solved again at every branch.
    Relaxed,
}

const FAILURES_IN_LINE: u32 = 8;
const FAILURES_OF_A_SHORT_DESCENT: u32 = 50;

/// After this many failures a problem is no puzzle, and [`Strategy::MostTroubled`] gets the smaller share.
const FAILURES_OF_A_PUZZLE: u64 = 1000;
const LATER_SHARE_OF_MOST_TROUBLED: f64 = 0.15;

/// The relaxation's share stays between these, and follows how much it helps.
const LEAST_TRUST: f64 = 1.0 / 32.0;
const MOST_TRUST: f64 = 16.0;

/// The relaxation gets at least this much work at a time, and is first tried when the others have done as much.
const WORK_TO_RELAX: u64 = 300_000;

/// One descent's limits, and how it is going.
#[derive(Default)]
pub struct Tally {
    pub most_failures: u32,
    pub most_work: u64,
    /// Whether to stray from the last solution.
    pub explores: bool,
    pub failures: u32,
    /// How often the relaxation failed or narrowed something.
    pub uses_of_the_relaxation: u32,
}

#[derive(Clone, Copy, Default)]
struct Account {
    descents: u32,
    work: u64,
    /// Its work, each part divided by its share at the time. The lowest goes next.
    debt: f64,
}

pub struct Turns {
    accounts: [Account; 4],
    failures: u64,
    trust: f64,
}

impl Default for Turns {
    fn default() -> Self {
        let mut turns = Self { accounts: Default::default(), failures: 0, trust: 1.0 };
        turns.accounts[Strategy::Relaxed as usize].debt = WORK_TO_RELAX as f64 / 2.0;
        turns
    }
}

/// 1, 1, 2, 1, 1, 2, 4 and so on, counting from 0 (Luby's sequence).
fn luby(mut position: u32) -> u32 {
    position += 1;
    while !(position + 1).is_power_of_two() {
        position -= (1 << position.ilog2()) - 1;
    }
    position.div_ceil(2)
}

impl Turns {
    pub fn next(&self) -> Strategy {
        let debt = |strategy: &Strategy| self.accounts[*strategy as usize].debt;
        let all = [Strategy::MostTroubled, Strategy::MostActive, Strategy::Relaxed];
        all.into_iter().min_by(|a, b| debt(a).total_cmp(&debt(b))).unwrap_or(Strategy::MostActive)
    }

    /// A new objective gives the relaxation a new chance.
    pub fn reconsider_relaxing(&mut self) {
        self.trust = self.trust.max(0.5);
    }

    pub fn start(&self, strategy: Strategy) -> Tally {
        let Account { descents, work, .. } = self.accounts[strategy as usize];
        let most_failures = match strategy {
            Strategy::InLine => FAILURES_IN_LINE,
            _ => FAILURES_OF_A_SHORT_DESCENT.saturating_mul(luby(descents)),
        };
        let most_work = if strategy == Strategy::Relaxed { WORK_TO_RELAX.max(work) } else { u64::MAX };
        Tally { most_failures, most_work, explores: descents % 4 == 3, ..Tally::default() }
    }

    pub fn finish(&mut self, strategy: Strategy, tally: &Tally, work: u64, is_decided: bool) {
        self.failures += u64::from(tally.failures);
        if strategy == Strategy::Relaxed && tally.failures > 0 {
            let helped = 3 * tally.uses_of_the_relaxation > tally.failures || is_decided;
            self.trust = (self.trust * if helped { 2.0 } else { 0.5 }).clamp(LEAST_TRUST, MOST_TRUST);
        }
        let share = match strategy {
            Strategy::MostTroubled if self.failures > FAILURES_OF_A_PUZZLE => LATER_SHARE_OF_MOST_TROUBLED,
            Strategy::Relaxed => self.trust,
            _ => 1.0,
        };
        let account = &mut self.accounts[strategy as usize];
        (account.descents, account.work) = (account.descents + 1, account.work + work);
        account.debt += work as f64 / share;
    }
}
