//! Times an assignment from Rust beside the same one in a script: `cargo bench --bench handles`.

use std::time::{Duration, Instant};

use holdfast::{Options, Result, Script};

const ASSIGNMENTS: i32 = 1_000_000;
const ROUNDS: usize = 7;

/// The best of several rounds, in nanoseconds for each assignment.
fn time(script: &mut Script, mut work: impl FnMut(&mut Script) -> Result<()>) -> Result<f64> {
    let mut best = Duration::MAX;
    for _ in 0..ROUNDS {
        script.set("first", -1)?;
        let started = Instant::now();
        work(script)?;
        best = best.min(started.elapsed());
        assert_eq!(script.call("is_at", &[(ASSIGNMENTS - 1).into()])?, true.into());
    }
    Ok(best.as_secs_f64() * 1e9 / f64::from(ASSIGNMENTS))
}

fn main() -> Result<()> {
    println!("| Constraints | Timeout | In a script | By handle | By path |\n|---|---|---|---|---|");
    for (length, timeout) in [(1, None), (10, None), (100, None), (10, Some(Duration::from_secs(60)))] {
        let mut script = Script::new(Options { timeout, ..Options::default() });
        let source = format!(
            "var first = 0
            let chain = [0 for i in 0..{length}]
            always chain[0] == first + 1
            for i in 1..{length} {{ always chain[i] == chain[i - 1] + 1 }}
            fn sweep() {{ for i in 0..{ASSIGNMENTS} {{ first = i }} }}
            fn is_at(value) = chain[-1] == value + {length}"
        );
        script.run("chain.hf", &source)?;
        let first = script.place("first")?;
        let inside = time(&mut script, |script| script.call("sweep", &[]).map(drop))?;
        let by_handle = time(&mut script, |script| (0..ASSIGNMENTS).try_for_each(|value| script.set(first, value)))?;
        let by_path = time(&mut script, |script| (0..ASSIGNMENTS).try_for_each(|value| script.set("first", value)))?;
        let timeout = if timeout.is_some() { "yes" } else { "no" };
        println!("| {length} | {timeout} | {inside:.1} ns | {by_handle:.1} ns | {by_path:.1} ns |");
    }
    Ok(())
}
