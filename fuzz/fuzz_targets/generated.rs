//! A generated program keeps the language's promises, which it checks itself.

#![no_main]

#[path = "../../tests/robustness/generator.rs"]
mod generator;
#[path = "../../tests/robustness/harness.rs"]
mod harness;

libfuzzer_sys::fuzz_target!(|choices: &[u8]| generator::check(choices));
