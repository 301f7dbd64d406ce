//! The standard library: modules written in Holdfast that every program can import.

use crate::bytecode::{ClassId, Program, Source};

const PREFIX: &str = "std/";
pub const MODULES: [(&str, &str); 3] = [
    ("std/geometry", include_str!("../std/geometry.hf")),
    ("std/layout", include_str!("../std/layout.hf")),
    ("std/plot", include_str!("../std/plot.hf")),
];
/// The first fields of these classes take formulas, not values: an argument `e` is compiled as `fn() = e`.
const FORMULA_FIELDS: [(&str, &[&str]); 2] = [("Response", &["y", "x"]), ("Trace", &["y"])];

/// The module that an import means, or why there is none. `None` if the path is not in the standard library.
pub fn import(path: &str) -> Option<Result<Source, String>> {
    path.starts_with(PREFIX).then(|| match MODULES.iter().find(|(name, _)| *name == path.trim_end_matches(".hf")) {
        Some(&(name, text)) => Ok(Source { name: name.into(), text: text.into() }),
        None => {
            let [others @ .., last] = MODULES.map(|(name, _)| format!("\"{name}\""));
            Err(format!("the standard library has {} and {last}", others.join(", ")))
        }
    })
}

/// The first fields of a class, if they take formulas.
pub fn formula_fields(program: &Program, class: ClassId) -> &'static [&'static str] {
    let lineage = program.ancestry(class);
    let mut standard = lineage.filter(|class| program.sources[class.span.file.index()].is_standard());
    let listed = standard.find_map(|class| FORMULA_FIELDS.iter().find(|it| it.0 == program.name(class.name)));
    listed.map_or(&[], |it| it.1)
}

impl Source {
    /// Whether it is a module of the standard library, and not a file.
    pub fn is_standard(&self) -> bool {
        MODULES.iter().any(|(name, _)| *name == &*self.name)
    }
}
