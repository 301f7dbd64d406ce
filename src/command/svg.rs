//! `holdfast run --svg`.

use std::path::Path;

use super::failure::{Failure, Outcome};
use super::run::refuse_to_overwrite_source;
use crate::Script;
use crate::files::{replace, text};

pub fn write(script: &Script, document: &str, out: &Path) -> Outcome {
    if out == "-" {
        return super::print(document);
    }
    refuse_to_overwrite_source(script, out, "picture")?;
    replace::write(out, document)
        .map_err(|cause| Failure::usage(format!("cannot write {}: {}", out.display(), text::reason(&cause))))
}
