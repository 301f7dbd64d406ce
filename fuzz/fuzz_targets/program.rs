//! Any text, run under limits, ends cleanly and in the same way whether or not plans are compiled.

#![no_main]

#[path = "../../tests/robustness/harness.rs"]
mod harness;

libfuzzer_sys::fuzz_target!(|text: &str| {
    harness::run_both_ways(text);
});
