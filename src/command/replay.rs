//! Runs source again to get back to an earlier state, without repeating what it did to the world.

use std::io::{self, Write};

use crate::{Options, Script};

impl Script {
    /// A script that prints nothing and writes no file, until [`Script::end_replay`].
    pub(super) fn for_replay(options: Options) -> Self {
        let mut script = Self::new(options);
        script.set_output(io::sink());
        script.link.skips_writes.set(true);
        script
    }

    pub(super) fn end_replay(&mut self, output: impl Write + 'static) {
        self.set_output(output);
        self.link.skips_writes.set(false);
        self.take_warnings();
    }
}
