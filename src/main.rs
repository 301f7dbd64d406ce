//! The `holdfast` command.

use std::io::{self, BufWriter};
use std::path::Path;
use std::process::ExitCode;

use holdfast_vm::{Error, Mode, Options, Source, Vm};

fn main() -> ExitCode {
    let (flags, words): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let knows_flags = flags.iter().all(|flag| flag == "--stats" || flag == "--no-compile");
    let source = match words.as_slice() {
        [file] if knows_flags => read(Path::new(file)),
        [verb, file] if knows_flags && verb == "run" => read(Path::new(file)),
        _ => Err("usage: holdfast [run] FILE [--stats] [--no-compile]".into()),
    };
    let Ok(source) = source.inspect_err(|reason| eprintln!("{reason}")) else { return ExitCode::from(2) };

    let mut vm = Vm::new(Options { compile_plans: !has("--no-compile"), ..Options::default() });
    vm.set_output(BufWriter::new(io::stdout()));
    let result = vm.run(source, Mode::Script, &mut |importer, path| read(&Path::new(importer).with_file_name(path)));
    if let Err(error) = &result {
        report(&vm, error);
    }
    if has("--stats") {
        let figures: Vec<_> = vm.stats().iter().map(|(name, count)| format!("\"{name}\": {count}")).collect();
        eprintln!("{{{}}}", figures.join(", "));
    }
    ExitCode::from(u8::from(result.is_err()))
}

fn read(path: &Path) -> Result<Source, String> {
    let explain = |cause| format!("cannot read {}: {cause}", path.display());
    let text = std::fs::read_to_string(path).map_err(explain)?;
    Ok(Source { name: path.canonicalize().map_err(explain)?.to_string_lossy().into(), text: text.into() })
}

fn report(vm: &Vm, error: &Error) {
    eprintln!("{error}");
    let labels = error.labels.iter().map(|(span, label)| (*span, label.as_str()));
    for (span, label) in error.span.map(|span| (span, "here")).into_iter().chain(labels) {
        let source = &vm.sources()[span.file.index()];
        let (line, column) = source.position(span.start);
        eprintln!("  {}:{line}:{column}: `{}`: {label}", source.name, vm.program().text(span));
    }
    error.notes.iter().for_each(|note| eprintln!("  note: {note}"));
    error.help.iter().for_each(|help| eprintln!("  help: {help}"));
    error.others.iter().for_each(|other| report(vm, other));
}
