//! Lists the variables that a step has changed.

use crate::{Change, Script, Snapshot};

/// Changes are looked for in this many items and fields under each variable.
const MAX_WATCHED: usize = 20_000;
pub const MAX_SHOWN: usize = 20;

pub fn snapshot(script: &Script) -> Snapshot {
    script.vm.snapshot(MAX_WATCHED)
}

pub fn lines(changes: &[Change], most: usize) -> Vec<String> {
    let line = |Change { path, before, after, .. }: &Change| match before {
        Some(before) if before != after => format!("  {path} = {after}  (was {before})"),
        _ => format!("  {path} = {after}"),
    };
    let more = (changes.len() > most).then(|| format!("  ... and {} more", changes.len() - most));
    changes.iter().take(most).map(line).chain(more).collect()
}
