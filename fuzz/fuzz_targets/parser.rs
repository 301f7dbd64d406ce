//! Any text gives a program or errors that point into it.

#![no_main]

use holdfast_compiler::bytecode::{Source, disassemble};
use holdfast_compiler::{Compiler, Mode, is_incomplete};

libfuzzer_sys::fuzz_target!(|text: &str| {
    is_incomplete(text);
    let mut compiler = Compiler::new();
    let source = Source { name: "fuzz.hf".into(), text: text.into() };
    match compiler.compile(source, Mode::Script, &mut |_, _| Err("no imports here".into())) {
        Ok(_) => assert!(!disassemble(compiler.program()).is_empty()),
        Err(errors) => {
            for label in errors.iter().flat_map(|error| &error.labels) {
                assert!(text.get(label.span.start as usize..label.span.end as usize).is_some(), "{label:?}");
            }
        }
    }
});
