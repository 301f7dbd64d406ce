//! Quick, seeded runs of what the fuzzers do at length. `CASES=n` runs so many of each.

mod generator;
mod harness;
mod host_calls;

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use regex_lite::Regex;

/// The words of each test program, without comments and with its loops cut short.
static PROGRAMS: LazyLock<Vec<Vec<String>>> = LazyLock::new(|| {
    let needless = Regex::new(r"//.*|\b(\d)[\d_]{2,}\b").unwrap();
    let word = Regex::new(r"\w+ *|[=<>!*.]+ *|(?s:.)").unwrap();
    let mut texts = Vec::new();
    read_programs(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs"), &mut texts);
    texts.sort();
    let words =
        |text: &String| word.find_iter(&needless.replace_all(text, "$1")).map(|it| it.as_str().into()).collect();
    texts.iter().map(words).filter(|words: &Vec<_>| !words.is_empty()).collect()
});

fn read_programs(folder: &Path, texts: &mut Vec<String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            read_programs(&path, texts);
        } else if path.extension().is_some_and(|extension| extension == "hf") {
            texts.push(fs::read_to_string(path).unwrap());
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("CASES").map_or(400, |count| count.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_generated_program_keeps_the_promises(choices in prop::collection::vec(any::<u8>(), 0..80)) {
        generator::check(&choices);
    }

    #[test]
    fn a_sequence_of_host_calls_does_what_it_says(choices in prop::collection::vec(any::<u8>(), 0..100)) {
        host_calls::check(&choices);
    }

    /// A word is replaced by one of its own sort from the same program, so that the result often still compiles.
    #[test]
    fn a_damaged_program_ends_cleanly(program: Index, edits in prop::collection::vec(any::<(Index, Index)>(), 1..3)) {
        let mut words = program.get(&PROGRAMS).clone();
        let sort = |word: &str| (word.starts_with(char::is_alphabetic), word.starts_with(char::is_numeric));
        for (at, other) in edits {
            let at = at.index(words.len());
            let alike: Vec<_> = words.iter().filter(|word| sort(word) == sort(&words[at])).cloned().collect();
            words[at] = other.get(&alike).clone();
        }
        harness::run_both_ways(&words.concat());
    }
}
