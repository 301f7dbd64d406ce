//! `--set`, `--solve`, `--json` and `--explain`: questions put to a model after its top level has run.

use holdfast_vm::Source;
use serde_json::Value as Json;

use super::arguments::{Assignment, Questions};
use super::failure::{Failure, Outcome, say};
use super::{changes, print, warnings};
use crate::json::{self, Loss};
use crate::{Data, ErrorKind, Place, Script, Warning};

/// Assigns, and prints the answers.
pub fn ask(script: &mut Script, questions: &Questions) -> Outcome {
    // A misspelt name is reported before anything is assigned.
    questions.explain.iter().try_for_each(|path| find(script, "--explain", path).map(drop))?;
    let has_no_output = !questions.json && questions.explain.is_empty();
    let before = (has_no_output && !questions.assignments.set.is_empty()).then(|| changes::snapshot(script));
    assign(script, questions)?;
    warnings::show_new(script);
    if let Some(before) = before {
        changes::lines(&before.changes(&changes::snapshot(script)), changes::MAX_SHOWN).into_iter().for_each(say);
    }
    for path in &questions.explain {
        let explanation = script.explain(path)?;
        if questions.json { say(explanation) } else { print(&explanation)? }
    }
    if questions.json { print(&format!("{:#}", variables(script)?)) } else { Ok(()) }
}

/// What a batch does again in each of its rows.
#[derive(Default)]
pub struct Step {
    pub values: Vec<(Place, Data)>,
    pub solve_for: Vec<Place>,
}

/// Carries out `--set` and `--solve`. A sweep that solves for something has each row meet the values that were set.
pub fn assign(script: &mut Script, questions: &Questions) -> Outcome<Step> {
    let solve_for = questions.assignments.solve.iter().map(|path| find_var(script, "--solve", path));
    let solve_for = solve_for.collect::<Outcome<Vec<_>>>()?;
    let mut values = Vec::new();
    for Assignment { path, value } in &questions.assignments.set {
        let place = find_var(script, "--set", path)?;
        if solve_for.contains(&place) {
            return Err(Failure::usage(format!("`{path}` cannot be both set and solved for")));
        }
        values.push((place, read_value(script, place, path, value)?));
    }
    for path in questions.sweep.iter().map(|sweep| &sweep.path) {
        let place = find_var(script, "--sweep", path)?;
        if solve_for.contains(&place) || values.iter().any(|(set, _)| *set == place) {
            return Err(Failure::usage(format!("`{path}` is swept, so it cannot also be set or solved for")));
        }
        if matches!(script.get(place)?, Data::List(_) | Data::Map(_) | Data::Object { .. } | Data::Opaque(_)) {
            return Err(Failure::usage(format!("--sweep {path}: it does not hold a number, a string or a boolean")));
        }
    }
    if !questions.sweep.is_empty() && !solve_for.is_empty() {
        return Ok(Step { values, solve_for });
    }
    if !(values.is_empty() && solve_for.is_empty()) {
        script.set_all(&values, &solve_for)?;
    }
    Ok(Step { values: Vec::new(), solve_for })
}

fn find(script: &mut Script, option: &str, path: &str) -> Outcome<Place> {
    script.place(path).map_err(|mut error| {
        error.0.message = format!("{option} {path}: {}", error.message);
        let (values, field) = (changes::snapshot(script), format!(".{path}"));
        let inner = values.paths().find(|known| known.ends_with(&field));
        error.0.help = inner.map(|known| format!("did you mean `{known}`?")).or(error.0.help);
        Failure::Usage(error)
    })
}

fn find_var(script: &mut Script, option: &str, path: &str) -> Outcome<Place> {
    match find(script, option, path)? {
        place if script.vm.is_var(place.0) => Ok(place),
        _ => Err(Failure::usage(format!("{option} {path}: it is a constant")).with_help("declare it with `var`")),
    }
}

/// The shell has taken any quotes off the text, so what the place holds now says how to read it.
fn read_value(script: &mut Script, place: Place, path: &str, text: &str) -> Outcome<Data> {
    let number = text.replace('_', "").parse().ok().filter(|number: &f64| number.is_finite());
    let literal = json::parse(text).ok().or(number.map(Data::Number)).or((text == "nil").then_some(Data::Nil));
    let held = script.get(place).unwrap_or(Data::List(Vec::new()));
    let value = match (&held, literal) {
        (Data::String(_), Some(Data::String(unquoted))) => return Ok(unquoted.into()),
        (Data::String(_), _) => return Ok(text.into()),
        (_, Some(literal)) => {
            json::check_rounding(&text.replace('_', "")).iter().for_each(warnings::show);
            return Ok(literal);
        }
        (Data::Nil, None) => return Ok(text.into()),
        _ => {
            let source = Source { name: format!("--set {path}").into(), text: text.into() };
            script.with_vm(|vm| vm.evaluate(source, &mut |_, _| Err("a value cannot import".into())))
        }
    };
    let help = match held {
        Data::Number(_) => "write a number such as 1200.5, or a formula such as 0.05/12",
        Data::Bool(_) => "write true or false",
        _ => "write it as in a script, such as [1, 2], and quote it for the shell",
    };
    let unreadable =
        |reason: &str| Failure::usage(format!("--set {path}: cannot read `{text}`{reason}")).with_help(help);
    match value {
        Ok(Data::Nil | Data::Opaque(_)) => Err(unreadable("")),
        Ok(value) => Ok(value),
        Err(error) if error.kind == ErrorKind::Compile => Err(unreadable("")),
        Err(error) if error.kind.is_stop() => Err(error.into()),
        Err(error) => Err(unreadable(&format!(": {}", error.message))),
    }
}

/// Those that hold a function, a handle or the like are left out. Inside another value, such a thing is `null`.
fn variables(script: &mut Script) -> Outcome<Json> {
    let mut object = serde_json::Map::new();
    for name in script.variables() {
        match script.get(&name) {
            Ok(Data::Opaque(_)) => {}
            Ok(value) => {
                let mut lost = Vec::new();
                object.insert(name.clone(), json::from_data(&value, &mut lost));
                warn_of_losses(&name, &lost);
            }
            Err(error) if error.kind.is_stop() => return Err(error.into()),
            Err(error) => say(format!("note: `{name}` is left out: {}", error.message)),
        }
    }
    Ok(object.into())
}

fn warn_of_losses(name: &str, lost: &[Loss]) {
    let warn = |loss, outcome, help| {
        let message = format!("JSON cannot hold {loss}, so in `{name}` {outcome}");
        warnings::show(&Warning::new("json", message, help));
    };
    if let Some(loss) = lost.iter().find(|loss| matches!(loss, Loss::Number(_))) {
        warn(loss, "it is written as null".into(), "keep a large number or a string there instead");
    }
    if let Some(loss @ Loss::Key(key)) = lost.iter().find(|loss| matches!(loss, Loss::Key(_))) {
        warn(loss, format!("one is written as \"{key} (2)\""), "use keys of one type");
    }
}
