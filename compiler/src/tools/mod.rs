//! What the formatter, the language server and the REPL need of the compiler. None of it is a stable interface.

mod cursor;
mod fixes;
mod format;
mod highlight;
mod index;

pub use crate::syntax::token::{CONTEXTUAL_KEYWORDS, KEYWORDS};
pub use cursor::{OpenCall, is_in_code, is_name, open_call};
pub use fixes::{Fix, fixes};
pub use format::format;
pub use highlight::{Highlight, highlight};
pub use index::{Index, Mention, Symbol, SymbolId, SymbolKind, Type};

use crate::bytecode::{Builtin, Intrinsic, Query};

/// Every name that the language itself gives a script.
pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    let functions = Builtin::ALL.iter().map(|builtin| builtin.name());
    functions.chain(Query::ALL.iter().map(|query| query.name())).chain(Intrinsic::NAMES.iter().copied()).chain(["pi"])
}

/// The paths by which the standard library is imported.
pub fn standard_modules() -> impl Iterator<Item = &'static str> {
    crate::standard::MODULES.iter().map(|&(name, _)| name)
}
