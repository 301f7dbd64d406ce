//! Seeded property tests of cells over real numbers. `SEEDS=n` runs `n` times as many.

mod equations;
mod functions;
mod large;
mod linear;
mod nonlinear;
mod oracle;

use fastrand::Rng;
use holdfast_runtime::cell::{Context, Stop};

struct Unlimited;

impl Context for Unlimited {
    fn call(&mut self, _: u32, _: &[f64]) -> Result<f64, Stop> {
        Ok(f64::NAN)
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        Ok(())
    }
}

fn for_each_seed(count: u64, check: impl Fn(&mut Rng) -> Result<(), String>) {
    let count = count * std::env::var("SEEDS").map_or(1, |times| times.parse().unwrap());
    let failure = |seed| check(&mut Rng::with_seed(seed)).err().map(|why| format!("seed {seed}: {why}"));
    let failures: Vec<String> = (0..count).filter_map(failure).collect();
    let shortest = failures.iter().min_by_key(|failure| failure.len());
    assert!(failures.is_empty(), "{} of {count} seeds fail, such as {}", failures.len(), shortest.unwrap());
}
