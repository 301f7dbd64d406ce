//! Shows warnings, as `--quiet` and `--strict` ask.

use std::cell::Cell;

use super::arguments::Strictness;
use super::failure::say;
use super::report;
use crate::{Script, Warning};

thread_local! {
    static STRICTNESS: Cell<Strictness> = Cell::default();
    static HAS_WARNED: Cell<bool> = Cell::default();
}

pub fn set_strictness(strictness: Strictness) {
    STRICTNESS.set(strictness);
}

pub fn show(warning: &Warning) {
    HAS_WARNED.set(true);
    if !are_hidden() {
        say(report::draw_warning(warning).trim_end());
    }
}

/// Has the script's warnings shown as they come up. Those of its standard functions wait for [`show_new`].
pub fn follow(script: &mut Script) {
    script.vm.on_warning(|sources, warning| show(&Warning::locate(warning, sources)));
}

/// Shows those that the script has gathered.
pub fn show_new(script: &mut Script) {
    script.take_warnings().iter().for_each(show);
}

pub fn are_hidden() -> bool {
    STRICTNESS.get().quiet
}

/// Whether a command that went well must fail all the same.
pub fn are_fatal() -> bool {
    STRICTNESS.get().strict && HAS_WARNED.get()
}
