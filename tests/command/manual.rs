//! Runs the `console` blocks of the manual's pages about the command.
//!
//! A `holdfast` block that starts with `// NAME.hf` is saved under that name, and `$ cat NAME` makes the file that it shows.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use regex_lite::Regex;

use crate::Desk;

fn check_page(name: &str) {
    let page = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs").join(name)).unwrap();
    let desk = Desk::with(&[]);
    for script in Regex::new(r"(?ms)^```holdfast\n// (\w+\.hf)\n.*?^```").unwrap().captures_iter(&page) {
        desk.put(&script[1], script[0].trim_start_matches("```holdfast\n").trim_end_matches('`'));
    }
    let folder = Path::new(env!("CARGO_BIN_EXE_holdfast")).parent().unwrap();
    let path = format!("{}:{}", folder.display(), env::var("PATH").unwrap());
    let blocks = Regex::new(r"(?ms)^```console\n\$ (.*?)^```").unwrap();
    assert!(blocks.is_match(&page));
    for block in blocks.captures_iter(&page) {
        for example in block[1].split("\n$ ") {
            let (line, expected) = example.split_once('\n').unwrap_or((example, ""));
            if let Some(file) = line.strip_prefix("cat ").filter(|file| !desk.0.path().join(file).exists()) {
                desk.put(file, format!("{}\n", expected.trim_end()));
            }
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("exec 2>&1; {line}")]).current_dir(desk.0.path());
            let printed = shell.env("PATH", &path).env("NO_COLOR", "1").output().unwrap().stdout;
            let printed = String::from_utf8(printed).unwrap();
            let printed: Vec<_> = printed.lines().map(str::trim_end).collect();
            assert!(printed.join("\n") == expected.trim_end(), "in {name}:\n$ {line}\n{}", printed.join("\n"));
        }
    }
}

#[test]
fn the_command() {
    check_page("command.md");
}

#[test]
#[cfg(feature = "workbooks")]
fn tables() {
    check_page("tables.md");
}

#[test]
fn editors() {
    check_page("editors.md");
}

#[test]
fn modelling() {
    check_page("modelling.md");
}

#[test]
fn limits() {
    check_page("limits.md");
}
