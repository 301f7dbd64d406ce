//! A sequence of a host's calls does what plain collections would.

#![no_main]

#[path = "../../tests/robustness/host_calls.rs"]
mod host_calls;

libfuzzer_sys::fuzz_target!(|choices: &[u8]| host_calls::check(choices));
