//! What the Python package needs beyond the public API. None of it is promised to anyone else.

use std::collections::HashMap;
use std::path::Path;

use holdfast_vm::ValueRef;

use crate::places::{find_all, find_targets};
use crate::{Address, Data, Error, ErrorKind, Result, Script};

/// A digest covers at most so many values.
const MOST_DIGESTED: usize = 200_000;
/// The last bits of a number are left out of a digest, since they depend on where a search began.
const ROUNDED_BITS: u32 = 24;

#[doc(hidden)]
impl Script {
    /// The `results` of a row of a batch, and whether it would run a handler. Nothing changes.
    pub fn try_row<A: Address>(
        &mut self,
        values: &[(A, Data)],
        solve_for: &[A],
        blanks: &[A],
        results: &[A],
    ) -> Result<(Vec<Data>, bool)> {
        self.with_places(|vm| {
            let (values, solve_for, blanks) =
                (find_targets(vm, values)?, find_all(vm, solve_for)?, find_all(vm, blanks)?);
            let results = find_all(vm, results)?;
            vm.try_row(&values, &solve_for, &blanks, &results).map(|row| (row.values, row.wakes_handlers))
        })
    }

    pub fn set_row<A: Address>(&mut self, values: &[(A, Data)], solve_for: &[A], blanks: &[A]) -> Result<()> {
        self.with_places(|vm| {
            let (values, solve_for, blanks) =
                (find_targets(vm, values)?, find_all(vm, solve_for)?, find_all(vm, blanks)?);
            vm.set_row(&values, &solve_for, &blanks)
        })
    }

    /// `input`, `var` or `let`.
    pub fn declaration(&mut self, path: &str) -> Result<&'static str> {
        self.with_places(|vm| {
            let place = vm.place(path)?;
            Ok(if vm.is_input(place) {
                "input"
            } else if vm.is_var(place) {
                "var"
            } else {
                "let"
            })
        })
    }

    pub fn has_handlers(&self) -> bool {
        self.vm.has_handlers()
    }

    pub fn on_nudge(&mut self, should_stop: impl FnMut() -> bool + 'static) {
        self.vm.on_nudge(should_stop);
    }

    pub fn set_skips_writes(&mut self, skips_writes: bool) {
        self.link.skips_writes.set(skips_writes);
    }

    /// The name and the text that [`Script::run_file`] would run.
    pub fn source_at(&self, path: &Path) -> Result<(String, String)> {
        self.read_source(path).map(|source| (source.name.to_string(), source.text.to_string()))
    }

    /// For each top-level variable, a number that stands for all that it leads to. Pickles hold these.
    pub fn digests(&self) -> Vec<(String, u64)> {
        let mut seen = HashMap::new();
        let digest = |name: String| Some((digest(self.vm.view(&name).ok()?.value(), &mut seen), name));
        self.variables().into_iter().filter_map(digest).map(|(digest, name)| (name, digest)).collect()
    }
}

/// FNV-1a, which is the same in every process. A container that has been `seen` counts as its number in that order.
fn digest(root: ValueRef, seen: &mut HashMap<u64, u64>) -> u64 {
    let (mut hash, mut values, mut next) = (0xcbf2_9ce4_8422_2325_u64, vec![root], 0);
    let mut add =
        |bytes: &[u8]| bytes.iter().for_each(|&byte| hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    while let Some(&value) = values.get(next) {
        next += 1;
        add(value.as_str().unwrap_or(value.type_name()).as_bytes());
        add(&[u8::from(value.as_bool() == Some(true))]);
        if let Some(number) = value.as_number() {
            add(&((number + 0.0).to_bits().wrapping_add(1 << (ROUNDED_BITS - 1)) >> ROUNDED_BITS).to_le_bytes());
        }
        if let Some(identity) = value.identity() {
            let count = seen.len() as u64;
            let order = *seen.entry(identity).or_insert(count);
            add(&[order, value.parts().len() as u64].map(u64::to_le_bytes).concat());
            let room = if order == count { MOST_DIGESTED.saturating_sub(values.len()) } else { 0 };
            values.extend(value.parts().take(room).map(|part| part.value()));
        }
    }
    hash
}

#[doc(hidden)]
impl Error {
    pub fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "the script was interrupted")
    }
}
