//! Tests of the compiler through its public interface.

mod bytecode;
mod diagnostics;
mod limits;
mod robustness;

use holdfast_compiler::bytecode::Source;
use holdfast_compiler::{Compiler, Diagnostic, Mode};

fn source(name: &str, text: &str) -> Source {
    Source { name: name.into(), text: text.into() }
}

/// The files that a test may import.
fn library(_importer: &str, path: &str) -> Result<Source, String> {
    let text = match path {
        "shapes.hf" => "class Point { var x = 0 }\nvar origin = Point()".to_string(),
        "broken.hf" => "let k = missing".to_string(),
        "ping.hf" => "import pong from \"pong.hf\"\nlet ping = 1".to_string(),
        "pong.hf" => "import ping from \"ping.hf\"\nlet pong = 1".to_string(),
        _ if path.starts_with("endless") => format!("import x from \"{path}.\""),
        _ => return Err("there is no such file".into()),
    };
    Ok(source(path, &text))
}

fn compile(text: &str) -> (Compiler, Vec<Diagnostic>) {
    let mut compiler = Compiler::new();
    let errors = compiler.compile(source("main.hf", text), Mode::Script, &mut library).err();
    (compiler, errors.unwrap_or_default())
}

/// Each source above what `show` makes of it.
fn gallery(sources: &[&str], show: fn(&str) -> String) -> String {
    sources.iter().map(|text| format!("----- source\n{text}\n----- result\n{}\n", show(text))).collect()
}
