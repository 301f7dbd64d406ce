//! Inputs, asking backwards, warnings and `inspect`, from the command line.

use crate::Desk;

const SALE: &str = "input price = 20\ninput count = 3\nvar total\nalways total == price * count\n";

#[test]
fn solving_releases_only_the_input_that_is_named() {
    let desk = Desk::with(&[("sale.hf", SALE)]);
    desk.run("sale.hf --set total=90").fails(1, "solve for");
    let ran = desk.run("sale.hf --set total=90 --solve price --strict");
    assert_eq!((ran.status, ran.stderr.as_str()), (0, "  price = 30  (was 20)\n  total = 90  (was 60)\n"));
}

#[test]
fn an_empty_cell_releases_an_input_only_if_the_row_needs_that() {
    let ran =
        Desk::with(&[("sale.hf", SALE)]).feed("sale.hf --batch - --strict", "price,count,total\n,4,100\n,4,\n10,,50\n");
    assert_eq!(ran.output(), "price,count,total,error\n25,4,100,\n20,4,80,\n10,5,50,\n");
}

#[test]
fn every_way_of_asking_works_through_a_formula_that_only_runs_forwards() {
    let model = "input x = 1; var y; fn cube(n) { return n * n * n }; always y == cube(x)";
    let desk = Desk::with(&[("m.hf", model)]);
    assert!(desk.run("m.hf --set y=8 --solve x").stderr.starts_with("  x = 2  (was 1)"));
    assert_eq!(desk.feed("m.hf --batch -", "x,y\n,27\n").output(), "x,y,error\n3,27,\n");
    assert_eq!(desk.run("m.hf --sweep y=8,64 --solve x").output(), "y,x,error\n8,2,\n64,4,\n");
    assert!(desk.feed("repl m.hf", "solve for x { y == 125 }\n").output().contains("x = 5  (was 1)"));
}

#[test]
fn a_question_is_not_lost_to_an_objective() {
    let model = "input k = 1; var x = 1; var cost; always { x >= 0.1; cost == k * x + 4 / x; minimize cost }";
    let desk = Desk::with(&[("m.hf", model)]);
    let solved: serde_json::Value =
        serde_json::from_str(&desk.run("m.hf --set cost=8 --solve k --json --strict").output()).unwrap();
    assert!((solved["k"].as_f64().unwrap() - 4.0).abs() < 1e-8, "{solved}");
    let rows = desk.feed("m.hf --batch - --strict", "k,cost\n,8\n,3\n").output();
    assert_eq!(rows, "k,cost,x,error\n4,8,1,\n0.5625,3,2.6666666666667,\n");
    let ran = desk.feed("m.hf --batch -", "k,cost\n1,9\n");
    assert!(ran.stderr.contains("`cost` also moved, from 9 to 4"), "{ran}");
}

#[test]
fn a_warning_changes_nothing_unless_the_command_is_strict() {
    let desk = Desk::with(&[("m.hf", "var a = 1\na == 2\nprint(a)\n")]);
    let lines = ["m.hf", "m.hf --strict", "m.hf --quiet", "m.hf --quiet --strict", "check m.hf --strict"];
    insta::assert_snapshot!(desk.transcript(&lines));
    assert!(desk.feed("repl", "var a = 1\na == 2; a\n").stderr.contains("no effect"));
}

#[test]
fn a_batch_says_once_what_also_moved() {
    let model = "var price = 20; var count = 3; var total; var fee = 1; var tip = 2; always total == price * count";
    let ran = Desk::with(&[("m.hf", model)]).feed("m.hf --batch - --strict", "total,fee\n90,\n120,\n");
    assert_eq!((ran.status, ran.stderr.matches("warning").count()), (1, 1), "{ran}");
    assert!(ran.stderr.contains("in row 2") && ran.stderr.contains("also moved"), "{ran}");
}

#[test]
fn inspect_shows_each_part_of_a_model() {
    let model = "input a = 2\nvar x; var y; var z; var u; var v; var w = 0
always { x + y == a; x - y == 1 }
always z * z * z + z == x + 0.5
always 2 * x + 2 * y == 2 * a
always u + v == z
always { w <= 4; weak w == 7 }";
    let desk = Desk::with(&[("m.hf", model)]);
    insta::assert_snapshot!(desk.transcript(&["inspect m.hf --quiet"]));
    let json: serde_json::Value = serde_json::from_str(&desk.run("inspect m.hf --json --set a=4").output()).unwrap();
    assert_eq!(json["inputs"], serde_json::json!([{"name": "a", "value": 4}]));
    assert_eq!((&json["tight"][0]["line"], &json["unmet"][0]["error"]), (&7.into(), &3.into()));
    assert_eq!(json["undetermined"][0]["missing"], 1);
}
