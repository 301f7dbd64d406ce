//! How large a script may be. Going past a limit is a compile error.

/// The length of a program, in bytes: all its files and chunks together.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;

/// How many brackets, blocks and interpolated strings may stand inside one another.
pub const MAX_NESTING: usize = 200;

/// How many operations may stand inside one another. A sum written out is as deep as it has terms.
pub const MAX_EXPRESSION_DEPTH: usize = 1000;

/// The length of a chain of files that import one another.
pub const MAX_IMPORT_DEPTH: usize = 64;

/// How many errors one run reports.
pub const MAX_DIAGNOSTICS: usize = 50;

/// The length of a chain of classes that extend one another.
pub const MAX_INHERITANCE_DEPTH: usize = 100;

/// How many variables and unfinished results one function may hold at once, and how many fields a class may have.
pub const MAX_VARIABLES: usize = 65_000;
