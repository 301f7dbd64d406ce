//! Holdfast source text to bytecode and diagnostics.
