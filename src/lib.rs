//! Embeds Holdfast in a Rust program.
