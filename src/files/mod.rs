//! Files: which a script may use, and reading them as people save them.

mod access;
pub mod table;
pub mod text;

pub use access::FileAccess;
