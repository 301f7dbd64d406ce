//! Files: which a script may use, reading them as people save them, and writing them whole.

mod access;
pub mod decoder;
pub mod replace;
pub mod table;
pub mod text;

pub use access::FileAccess;
