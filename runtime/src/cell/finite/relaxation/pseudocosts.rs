//! What a branch on each column has added to the cost so far, for each unit that it moved the column.

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: f64,
}

/// A branch whose result is not known yet.
#[derive(Clone, Copy)]
pub struct Trial {
    pub column: usize,
    pub is_up: bool,
    pub distance: f64,
    pub cost: f64,
    /// The level that it opens.
    pub level: usize,
}

pub struct Pseudocosts {
    /// Down and up.
    columns: Vec<[Mean; 2]>,
    all: [Mean; 2],
}

impl Pseudocosts {
    pub fn new(width: usize) -> Self {
        Self { columns: vec![Default::default(); width], all: [Mean { sum: 1e-6, count: 1.0 }; 2] }
    }

    pub fn learn(&mut self, trial: Trial, cost: f64) {
        let way = usize::from(trial.is_up);
        for mean in [&mut self.columns[trial.column][way], &mut self.all[way]] {
            *mean = Mean {
                sum: mean.sum + (cost - trial.cost).max(0.0) / trial.distance.max(0.01),
                count: mean.count + 1.0,
            };
        }
    }

    /// How much a branch on a column is worth, which lies `fraction` above a whole number. Both ways must cost.
    pub fn score(&self, column: usize, fraction: f64) -> f64 {
        let expected = |way: usize| {
            let (own, usual) = (self.columns[column][way], self.all[way].sum / self.all[way].count);
            (own.sum + 0.5 * usual) / (own.count + 0.5)
        };
        fraction * expected(0) * (1.0 - fraction) * expected(1)
    }
}
