//! Runs source again to get back to an earlier state, without repeating what it did to the world.

use std::io::{self, Write};

use crate::{Data, Effects, Options, Script, functions};

impl Script {
    /// A script that prints nothing and writes no file, until [`Script::end_replay`].
    pub(super) fn for_replay(options: Options) -> Self {
        let mut script = Self::new(options);
        script.set_output(io::sink());
        script.register("write_text", 2..=2, Effects::Impure, |_| Ok(Data::Nil));
        script
    }

    pub(super) fn end_replay(&mut self, options: &Options, output: impl Write + 'static) {
        self.set_output(output);
        self.take_warnings();
        for write in functions::standard(options, &self.warnings).into_iter().filter(|it| it.name == "write_text") {
            self.vm.register(write.name, write.arity, write.effects, write.body);
        }
    }
}
