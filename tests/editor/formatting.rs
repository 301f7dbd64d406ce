//! `holdfast fmt` on files, folders and standard input. The compiler's own tests cover the style.

use std::io::Write;
use std::process::Stdio;

use crate::Project;

/// The exit status, standard output and standard error.
fn run(project: &Project, arguments: &str, input: &str) -> (i32, String, String) {
    let mut child = project.command(arguments).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), stdout, stderr)
}

#[test]
fn a_folder_is_checked_and_then_formatted() {
    let others = ["notes.txt", ".hidden/c.hf", "target/d.hf"];
    let project = Project::with(&[("a.hf", "x=1"), ("deep/b.hf", "y = 2\n")]);
    others.iter().for_each(|name| project.put(name, "x=1"));
    assert_eq!(run(&project, "fmt --check a.hf deep", ""), (1, "a.hf is not formatted\n".into(), "".into()));
    assert_eq!(project.read("a.hf"), "x=1");
    assert_eq!(run(&project, "fmt .", ""), (0, "".into(), "".into()));
    assert_eq!(project.read("a.hf"), "x = 1\n");
    assert_eq!(others.map(|name| project.read(name)), ["x=1"; 3]);
    assert_eq!(run(&project, "fmt --check .", "").0, 0);
}

#[test]
fn a_file_that_cannot_be_formatted_is_reported_and_left_and_the_rest_are_done() {
    let project = Project::with(&[("a.hf", "x=(1"), ("c.hf", "x=1\r\ny=2")]);
    let (status, _, errors) = run(&project, "fmt a.hf c.hf", "");
    assert!(status == 1 && errors.contains("this `(` is never closed") && errors.contains("a.hf:1:3"), "{errors}");
    assert_eq!([project.read("a.hf"), project.read("c.hf")], ["x=(1", "x = 1\r\ny = 2\r\n"]);

    project.put("b.hf", b"x=1 // caf\xe9");
    let (status, _, errors) = run(&project, "fmt b.hf missing.hf", "");
    assert!(
        status == 2 && errors.contains("b.hf: it is not UTF-8") && errors.contains("cannot read missing.hf"),
        "{errors}"
    );
}

#[test]
fn standard_input_goes_to_standard_output() {
    let project = Project::with(&[]);
    assert_eq!(run(&project, "fmt", "x=1"), (0, "x = 1\n".into(), "".into()));
    assert_eq!(run(&project, "fmt -", "x = 1\n").1, "x = 1\n");
    assert_eq!(run(&project, "fmt --check", "x=1"), (1, "<stdin> is not formatted\n".into(), "".into()));
    let (status, output, _) = run(&project, "fmt", "x=");
    assert_eq!((status, &*output), (1, ""));
}
