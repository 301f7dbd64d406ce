//! `--set`, `--solve`, `--json` and `--explain`.

use serde_json::{Value as Json, json};

use crate::Desk;

const SALE: &str = r#"class Line {
  var price = 2
  var count = 3
  var total
  always total == price * count
  always count <= 100
}
let line = Line()
let vat = 0.2
var gross
var code = "a"; var is_open = true; var sizes = [1, 2]; var spare
let rule = always gross == line.total * (1 + vat)
print("ready")"#;

fn variables(arguments: &str) -> Json {
    serde_json::from_str(&Desk::with(&[("sale.hf", SALE)]).run(&format!("sale.hf --json {arguments}")).output())
        .unwrap()
}

#[test]
fn json_has_every_variable_at_full_precision() {
    let line = json!({"price": 2, "count": 3, "total": 6});
    let all = json!({
        "line": line, "vat": 0.2, "gross": 6.0 * 1.2, "code": "a", "is_open": true, "sizes": [1, 2], "spare": null
    });
    assert_eq!(variables(""), all);
}

#[test]
fn values_are_assigned_in_one_step_and_solve_says_what_moves() {
    assert_eq!(variables("--set line.total=30")["line"], json!({"price": 2, "count": 15, "total": 30}));
    assert_eq!(variables("--set line.total=30 --solve line.price")["line"]["price"], 10);
    // Alone, this total would need more than the greatest count at the old price.
    assert_eq!(variables("--set line.total=1000 --set line.price=20")["line"]["count"], 50);
}

#[test]
fn a_value_is_read_as_its_place_suggests() {
    let cases = [
        ("line.price=1/4", "/line/price", json!(0.25)),
        ("line.price=-1_000", "/line/price", json!(-1000)),
        ("code=007", "/code", json!("007")),
        ("code=a=b", "/code", json!("a=b")),
        ("is_open=false", "/is_open", json!(false)),
        ("sizes=[3,4,5]", "/sizes", json!([3, 4, 5])),
        ("sizes[-1]=9", "/sizes", json!([1, 9])),
        ("spare=12", "/spare", json!(12)),
        ("spare=.5", "/spare", json!(0.5)),
        ("spare=twelve", "/spare", json!("twelve")),
    ];
    for (assignment, pointer, value) in cases {
        assert_eq!(variables(&format!("--set {assignment}")).pointer(pointer), Some(&value), "{assignment}");
    }
}

#[test]
fn answers() {
    let lines = [
        "sale.hf --set line.count=5",
        "sale.hf --set gross=24 --solve line.price --explain line.price --explain vat",
        "sale.hf --set line.count=101 --json",
    ];
    insta::assert_snapshot!(Desk::with(&[("sale.hf", SALE)]).transcript(&lines));
}

#[test]
fn bad_questions() {
    let lines = [
        "--set gros=1",
        "--set line.prise=1",
        "--set sizes[2]=1",
        "--set vat=0",
        "--set gross",
        "--set gross=1,5",
        "--set gross=1/0",
        "--set is_open=yes",
        "--set gross=1 --solve gross",
        "--solve vat",
        "--explain total",
    ];
    let desk = Desk::with(&[("sale.hf", &SALE.replace("print(\"ready\")", ""))]);
    let shown: String = lines.iter().map(|line| format!("{}\n", desk.run(&format!("sale.hf {line}")))).collect();
    insta::assert_snapshot!(shown);
}

#[test]
fn handlers_run_and_print_beside_the_json() {
    let ran = Desk::with(&[]).feed("- --set n=2 --json", "var n = 1; var m = 0; watch n { print(\"now\", n); m = 5 }");
    assert_eq!(ran.stderr, "now 2\n");
    assert_eq!(serde_json::from_str::<Json>(&ran.output()).unwrap(), json!({"n": 2, "m": 5}));
}

#[test]
fn what_json_cannot_hold_is_warned_of() {
    let desk = Desk::with(&[("main.hf", r#"let m = {1: "a", "1": "b"}; var far = [1e308 * 10]; var n = 0"#)]);
    let lines = ["main.hf --json", "main.hf --json --quiet --strict", "main.hf --set n=9007199254740993"];
    insta::assert_snapshot!(desk.transcript(&lines));
}

#[test]
fn the_graph_labels_a_preference_with_its_whole_text() {
    let source = "var weakness = 1; always weak weakness == 2; always strong least_squares { weakness == 3 }";
    let graph = Desk::with(&[]).feed("graph -", source).output();
    assert!(graph.contains(r#""weakness == 2\nweak"#) && graph.contains(r#""least_squares {"#), "{graph}");
}
