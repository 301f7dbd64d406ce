//! The server's background run: what it shows, and that it does no harm.

use std::thread;
use std::time::Duration;

use serde_json::json;

use crate::Project;
use crate::client::{Client, items, string};

fn client(files: &[(&str, &str)]) -> Client {
    Client::start(Project::with(files), json!({}))
}

fn hints(client: &mut Client) -> Vec<String> {
    let all = client.ask("inlayHint");
    items(&all)
        .map(|it| format!("{}:{} {}", it["position"]["line"], it["position"]["character"], string(&it["label"])))
        .collect()
}

#[test]
fn values_stand_beside_their_declarations_and_are_explained_on_hover() {
    let mut client = client(&[]);
    client
        .open("a.hf", "let count = 3\nvar price = 2 // each\nvar ‸total\nalways total == price * count\nprint(total)");
    assert_eq!(hints(&mut client), ["1:13 → 2", "2:9 → 6"]);
    // An explanation may come after the values.
    assert!((0..600).any(|attempt| {
        thread::sleep(Duration::from_millis(attempt.min(100)));
        string(&client.ask("hover")["contents"]["value"]).contains("total == price * count")
    }));
    client.edit([1, 12, 13], "5");
    assert_eq!(hints(&mut client), ["1:13 → 5", "2:9 → 15"]);
}

#[test]
fn a_conflict_is_shown_on_each_constraint_that_clashes() {
    let mut client = client(&[]);
    client.open("a.hf", "var x = 1\nalways x >= 0\nalways x <= 9\nalways x <= -1");
    let diagnostics = client.diagnostics("a.hf");
    let places: Vec<_> = diagnostics.iter().map(|line| line.split(": ").next().unwrap()).collect();
    assert_eq!(places, ["3:7-14 1", "1:7-13 1"], "{diagnostics:?}");
}

#[test]
fn a_warning_of_the_run_joins_those_of_the_compiler() {
    let mut client = client(&[]);
    let diagnostics = client.open("a.hf", "var xs = [1]\nxs[0] == 1\nalways stay xs").diagnostics("a.hf");
    let [compiled, ran] = &diagnostics[..] else { panic!("{diagnostics:?}") };
    assert!(compiled.starts_with("1:0-10 2: this comparison has no effect"), "{compiled}");
    assert!(ran.starts_with("2:") && ran.contains(" 2: ") && ran.contains("holds only the reference"), "{ran}");
}

#[test]
fn the_run_sees_unsaved_imports_and_the_data_of_its_project() {
    let mut client = client(&[("rate.hf", "let rate = 1"), ("top.txt", "10"), ("deep/beside.txt", "20")]);
    client.open("rate.hf", "let rate = 2");
    for (file, expected) in [("top.txt", "1:7 → 20"), ("beside.txt", "1:7 → 40")] {
        let text = format!("import rate from \"../rate.hf\"\nvar sum\nsum = rate * num(read_text(\"{file}\"))");
        assert_eq!(hints(client.open("deep/a.hf", &text)), [expected]);
    }
}

#[test]
fn the_run_writes_nothing_and_reads_nothing_outside_the_project() {
    let mut client = client(&[("kept.txt", "old"), ("../outside.txt", "1"), ("../outside.hf", "let k = 1")]);
    client.open("a.hf", "write_text(\"kept.txt\", \"new\"); write_csv(\"made.txt\", [{\"a\": 1}])\nvar after = 1");
    assert_eq!(hints(&mut client), ["1:13 → 1"]);
    assert_eq!(client.project.read("kept.txt"), "old");
    assert!(!client.project.path("made.txt").exists());
    for text in ["var k = read_text(\"../outside.txt\")", "import k from \"../outside.hf\"\nvar copy = k"] {
        assert_eq!(hints(client.open("a.hf", text)), [""; 0]);
        let diagnostics = client.diagnostics("a.hf");
        assert!(diagnostics[0].contains(" 3: ") && diagnostics[0].contains("outside the folder"), "{diagnostics:?}");
    }
}

#[test]
fn the_run_has_limits() {
    let mut client = client(&[]);
    for (text, limit) in [
        ("var n = 0\nwhile true { n += 1 }", "time"),
        (
            "var s = [\"x\"]\nwhile len(s) < 200 { s.push(if len(s) < 25 { s[-1] + s[-1] } else { s[24] + \"y\" }) }",
            "memory",
        ),
    ] {
        assert_eq!(hints(client.open("a.hf", text)), [""; 0]);
        let diagnostics = client.diagnostics("a.hf");
        assert!(diagnostics[0].contains(" 3: ") && diagnostics[0].contains(limit), "{diagnostics:?}");
    }
}

#[test]
fn an_edit_cancels_the_run() {
    let mut client = client(&[]);
    let parameters = client.open("a.hf", "var n = 0\nwhile true { }").here();
    let waiting = client.send("textDocument/inlayHint", parameters);
    client.edit([1, 6, 10], "false");
    assert_eq!(client.response(&waiting), Err("the text has changed".into()));
    assert_eq!(hints(&mut client), ["0:9 → 0"]);
    assert_eq!(client.diagnostics("a.hf"), [""; 0]);
}

#[test]
fn a_setting_turns_the_run_off_and_on() {
    let mut client = Client::new(&[]);
    assert_eq!(hints(client.open("a.hf", "var n = 1")), [""; 0]);
    for (values, count) in [(true, 1), (false, 0)] {
        client.notify("workspace/didChangeConfiguration", json!({ "settings": { "holdfast": { "values": values } } }));
        assert_eq!(hints(&mut client).len(), count);
    }
}
