//! Runs every program under `tests/programs` and `examples`, and every `holdfast` block of the README and the manual.
//!
//! A program states its result in comments:
//!
//! ```text
//! // expect: TEXT             the next line of output; numbers match to 1e-8
//! // expect error: TEXT       it fails, and the report contains TEXT
//! // expect warning: TEXT     it draws a warning that contains TEXT
//! // expect no warning        it draws none, as is expected anyway of the examples and the manual
//! // expect stats: KEY OP N   a figure of `--stats`, where OP is <= or >=
//! // heavy                    too slow to run with a collection at every allocation
//! ```
//!
//! A file whose name starts with `_` is a module that others import. Each program is a test named by its path, so
//! `cargo test --test programs strings/` runs one folder.

use std::cell::RefCell;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

use holdfast::{Error, FileAccess, Options, Script};
use libtest_mimic::{Arguments, Trial};
use regex_lite::Regex;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// Only there to end a program that hangs.
const TIMEOUT: Duration = Duration::from_secs(120);

fn main() -> ExitCode {
    let root = Path::new(ROOT);
    let mut paths = vec![root.join("README.md")];
    ["tests/programs", "examples", "docs"].iter().for_each(|folder| find_files(&root.join(folder), &mut paths));
    paths.sort();
    let programs = paths.iter().filter(|path| path.exists()).flat_map(|path| programs_in(path));
    let trials = programs.map(|program| Trial::test(program.title.clone(), move || Ok(program.check()?)));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn find_files(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).into_iter().flatten() {
        let path = entry.unwrap().path();
        if path.is_dir() { find_files(&path, found) } else { found.push(path) }
    }
}

fn programs_in(path: &Path) -> Vec<Program> {
    static BLOCK: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?ms)^ *```holdfast\n(.*?)^ *```").unwrap());
    let title = path.strip_prefix(ROOT).unwrap().to_string_lossy().into_owned();
    let is_module = path.file_name().unwrap().to_string_lossy().starts_with('_');
    let read = || fs::read_to_string(path).unwrap();
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("hf") if !is_module => vec![Program { title, path: path.into(), text: read(), is_a_file: true }],
        Some("md") => {
            let page = read();
            let blocks = BLOCK.captures_iter(&page).map(|block| block.get(1).unwrap());
            let program = |block: regex_lite::Match| Program {
                title: format!("{title}:{}", page[..block.start()].lines().count() + 1),
                path: path.into(),
                text: block.as_str().into(),
                is_a_file: false,
            };
            blocks.map(program).collect()
        }
        _ => Vec::new(),
    }
}

struct Program {
    title: String,
    path: PathBuf,
    text: String,
    /// A file must expect something, but a block in a page may only declare things.
    is_a_file: bool,
}

struct Outcome {
    output: String,
    error: Option<String>,
    warnings: Vec<String>,
    stats: Vec<(&'static str, u64)>,
}

impl Program {
    fn check(&self) -> Result<(), String> {
        let options = Options { timeout: Some(TIMEOUT), files: FileAccess::Anywhere, ..Options::default() };
        let normal = self.run(options.clone());
        self.check_expectations(&normal)?;

        let mut ways = vec![("not compiling plans", Options { compile_plans: false, ..options.clone() })];
        if !self.text.contains("// heavy") {
            ways.push(("collecting at every allocation", Options { collect_always: true, ..options }));
        }
        for (way, options) in ways {
            let Outcome { output, error, .. } = self.run(options);
            if output != normal.output || error.is_some() != normal.error.is_some() {
                return Err(format!("{way} changes the result to:\n{output}{}", error.unwrap_or_default()));
            }
        }
        Ok(())
    }

    fn run(&self, options: Options) -> Outcome {
        let output = Captured::default();
        let mut script = Script::new(options);
        script.set_output(output.clone());
        let result = match self.is_a_file {
            true => script.run_file(&self.path),
            false => script.run(&self.path.to_string_lossy(), &self.text),
        };
        let error = result.err().map(|error| report(&error));
        let warnings = script.take_warnings().iter().map(|warning| report(&warning.as_error())).collect();
        Outcome { output: String::from_utf8(output.0.take()).unwrap(), error, warnings, stats: script.stats() }
    }

    /// What follows each comment that starts with `marker`.
    fn expected(&self, marker: &str) -> Vec<&str> {
        let rests = self.text.lines().filter_map(|line| Some(line.split_once(marker)?.1));
        rests.map(|rest| rest.strip_prefix(' ').unwrap_or(rest)).collect()
    }

    fn check_expectations(&self, outcome: &Outcome) -> Result<(), String> {
        let (lines, errors) = (self.expected("// expect:"), self.expected("// expect error:"));
        if self.is_a_file && lines.is_empty() && errors.is_empty() && self.expected("// expect warning:").is_empty() {
            return Err("the program expects nothing".into());
        }
        let output: Vec<_> = outcome.output.lines().collect();
        if let Some((index, (want, got))) = lines.iter().zip(&output).enumerate().find(|(_, (a, b))| !same(a, b)) {
            return Err(format!("output line {}:\nexpected {want}\n but got {got}", index + 1));
        }
        match (&outcome.error, errors.first()) {
            (Some(error), None) => return Err(format!("it failed:\n{error}")),
            (None, Some(text)) => return Err(format!("expected an error with {text:?}, but there was none")),
            (Some(error), _) if let Some(text) = errors.iter().find(|&text| !error.contains(text)) => {
                return Err(format!("the error does not mention {text:?}:\n{error}"));
            }
            _ => {}
        }
        if output.len() != lines.len() {
            return Err(format!("expected {} lines of output, but got:\n{}", lines.len(), outcome.output));
        }
        self.check_warnings(&outcome.warnings)?;
        self.expected("// expect stats:").iter().try_for_each(|rule| check_figure(rule, &outcome.stats))
    }

    fn check_warnings(&self, warnings: &[String]) -> Result<(), String> {
        let expected = self.expected("// expect warning:");
        if let Some(text) = expected.iter().find(|&text| !warnings.iter().any(|warning| warning.contains(text))) {
            return Err(format!("no warning mentions {text:?}:\n{}", warnings.join("\n")));
        }
        let is_strict = self.text.contains("// expect no warning") || !self.title.starts_with("tests");
        match warnings.iter().find(|warning| !expected.iter().any(|text| warning.contains(text))) {
            Some(warning) if is_strict => Err(format!("it draws a warning:\n{warning}")),
            _ => Ok(()),
        }
    }
}

fn check_figure(rule: &str, stats: &[(&str, u64)]) -> Result<(), String> {
    let unreadable = || format!("cannot read the rule {rule:?}");
    let [key, sign @ ("<=" | ">="), bound] = rule.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(unreadable());
    };
    let bound: u64 = bound.parse().map_err(|_| unreadable())?;
    let &(_, value) = stats.iter().find(|figure| figure.0 == key).ok_or(format!("the stats have no {key}"))?;
    let holds = if sign == "<=" { value <= bound } else { value >= bound };
    if holds { Ok(()) } else { Err(format!("{key} is {value}, expected {sign} {bound}")) }
}

/// Whether two lines are the same but for rounding in their numbers. `-0` is never right.
fn same(want: &str, got: &str) -> bool {
    static NUMBER: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"-?\d+(\.\d+)?(e[-+]?\d+)?").unwrap());
    let close = |(want, got): (regex_lite::Match, regex_lite::Match)| {
        let [a, b] = [want, got].map(|number| number.as_str().parse::<f64>().unwrap());
        got.as_str() != "-0" && (a == b || (a - b).abs() <= 1e-8 * a.abs().max(b.abs()).max(1.0))
    };
    NUMBER.split(want).eq(NUMBER.split(got)) && NUMBER.find_iter(want).zip(NUMBER.find_iter(got)).all(close)
}

/// All that an error says, with the source lines that it points at, less the expectations on them.
fn report(error: &Error) -> String {
    let mut lines = vec![error.to_string()];
    let labels = error.labels.iter().map(|(location, label)| (location, label.as_str()));
    let calls = error.trace.iter().map(|call| (&call.location, call.function.as_str()));
    for (location, label) in error.location.iter().map(|location| (location, "")).chain(labels).chain(calls) {
        lines.push(format!("{location}: {label}"));
        lines.extend(location.lines().lines().map(|line| format!("    {}", line.split("// expect").next().unwrap())));
    }
    lines.extend(error.notes.iter().chain(&error.help).cloned());
    lines.extend(error.others.iter().map(report));
    lines.join("\n")
}

#[derive(Clone, Default)]
struct Captured(Rc<RefCell<Vec<u8>>>);

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
