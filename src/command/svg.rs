//! `holdfast run --svg`.

use std::fs;
use std::path::Path;

use super::failure::{Failure, Outcome};
use crate::Script;
use crate::files::{replace, text};

pub fn write(script: &Script, out: &Path) -> Outcome {
    let document = script.svg()?;
    if out == "-" {
        return super::print(&document);
    }
    let is_a_source =
        |real: &Path| script.vm.sources().iter().any(|it| fs::canonicalize(&*it.name).is_ok_and(|it| it == real));
    if out.canonicalize().is_ok_and(|real| is_a_source(&real)) {
        return Err(Failure::usage(format!("the picture would overwrite the script {}", out.display())));
    }
    replace::write(out, document)
        .map_err(|cause| Failure::usage(format!("cannot write {}: {}", out.display(), text::reason(&cause))))
}
