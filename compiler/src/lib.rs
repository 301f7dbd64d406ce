//! Holdfast source text to bytecode and diagnostics.

pub mod bytecode;
