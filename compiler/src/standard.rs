//! The standard library: modules written in Holdfast that every program can import.

use crate::bytecode::Source;

const PREFIX: &str = "std/";
pub const MODULES: [(&str, &str); 2] =
    [("std/geometry", include_str!("../std/geometry.hf")), ("std/layout", include_str!("../std/layout.hf"))];

/// The module that an import means, or why there is none. `None` if the path is not in the standard library.
pub fn import(path: &str) -> Option<Result<Source, String>> {
    path.starts_with(PREFIX).then(|| match MODULES.iter().find(|(name, _)| *name == path.trim_end_matches(".hf")) {
        Some(&(name, text)) => Ok(Source { name: name.into(), text: text.into() }),
        None => Err(format!("the standard library has \"{}\"", MODULES.map(|(name, _)| name).join("\" and \""))),
    })
}

impl Source {
    /// Whether it is a module of the standard library, and not a file.
    pub fn is_standard(&self) -> bool {
        MODULES.iter().any(|(name, _)| *name == &*self.name)
    }
}
