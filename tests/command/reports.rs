//! What the command says about constraints. Each program under `reports/` has a snapshot of its output.

use std::fs;
use std::path::Path;

use crate::Desk;

fn check_folder(folder: &str, arguments: &str) {
    let programs = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command/reports").join(folder);
    for path in fs::read_dir(programs).unwrap().map(|entry| entry.unwrap().path()) {
        let source = fs::read_to_string(&path).unwrap();
        let desk = Desk::with(&[("main.hf", &source)]);
        let ran = desk.run(arguments);
        insta::assert_snapshot!(
            format!("{folder}__{}", path.file_stem().unwrap().display()),
            format!("{source}\n{ran}")
        );
        if folder != "plans" {
            let uncompiled = desk.run(&format!("{arguments} --no-compile"));
            assert_eq!((uncompiled.stdout, uncompiled.stderr), (ran.stdout, ran.stderr), "{}", path.display());
        }
    }
}

#[test]
fn conflicts() {
    check_folder("conflict", "main.hf");
}

#[test]
fn solves_that_give_up() {
    check_folder("unsolved", "main.hf");
}

#[test]
fn errors_in_code_that_a_constraint_runs() {
    check_folder("raised", "main.hf");
}

#[test]
fn explanations() {
    check_folder("explain", "main.hf");
}

#[test]
fn compiled_plans() {
    check_folder("plans", "disasm --plans main.hf");
}

#[test]
fn the_graph_shows_directions_cells_and_unmet_preferences() {
    let source = r#"
        var a = 0; var b = 0; var total = 10; var half; var label
        always { a + b == total?; a - b == 2 }
        always half == a / 2
        always half <= 100
        always weak total == 10
        always weak half == 1
        always label == "\"{b}\" & co"
        print("not in the graph")"#;
    insta::assert_snapshot!(Desk::with(&[("main.hf", source)]).run("graph main.hf"));
}
