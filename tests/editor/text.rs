//! The server on the text of a document: the protocol, diagnostics, fixes and formatting.

use serde_json::{Value, json};

use crate::Project;
use crate::client::{Client, edited, items, string};

#[test]
fn diagnostics_follow_each_edit_in_utf_16() {
    let mut client = Client::new(&[]);
    client.open("a.hf", "var height = 1\r\nprint(\"😀\", heigth)\r\nlet k =");
    let expected = [
        "1:12-18 1: unknown name `heigth`\nhelp: did you mean `height`?",
        "2:6-7 1: expected an expression, found the end of the file",
    ];
    assert_eq!(client.diagnostics("a.hf"), expected);
    client.edit([1, 16, 18], "ht");
    client.edit([2, 0, 7], "height > 0");
    assert_eq!(
        client.diagnostics("a.hf"),
        ["2:0-10 2: this comparison has no effect\nhelp: to make it hold, write `always` before it"]
    );
}

#[test]
fn another_encoding_is_used_if_the_editor_offers_it() {
    let offer = json!({ "capabilities": { "general": { "positionEncodings": ["utf-7", "utf-8"] } } });
    let mut client = Client::start(Project::with(&[]), offer);
    assert_eq!(client.capabilities["positionEncoding"], "utf-8");
    assert_eq!(client.open("a.hf", "print(\"😀\", nobody)").diagnostics("a.hf"), ["0:14-20 1: unknown name `nobody`"]);
}

#[test]
fn an_error_in_an_import_is_shown_on_the_import_and_follows_unsaved_edits() {
    let mut client = Client::new(&[("middle.hf", "import k from \"deep.hf\""), ("deep.hf", "\nlet k = nobody")]);
    client.open("a.hf", "import k from \"middle.hf\"");
    assert_eq!(client.diagnostics("a.hf"), ["0:14-25 1: in deep.hf:2: unknown name `nobody`"]);
    assert_eq!(client.open("deep.hf", "let k = 1").diagnostics("a.hf"), [""; 0]);
}

#[test]
fn only_fixes_that_work_are_offered() {
    let mut client = Client::new(&[]);
    let mut fixed = |text: &str| -> Vec<String> {
        let (actions, uri) = (client.open("a.hf", text).ask("codeAction"), client.uri("a.hf"));
        items(&actions).map(|action| edited(text, &action["edit"]["changes"][&uri])).collect()
    };
    assert_eq!(
        fixed("var height\nprint(heigth, null)"),
        ["var height\nprint(height, null)", "var height\nprint(heigth, nil)"]
    );
    assert_eq!(fixed("var a\na == 1"), ["var a\nalways a == 1", "var a\na = 1"]);
    assert_eq!(fixed("let a = 1\na == 1"), ["let a = 1\nalways a == 1"]);
    assert_eq!(fixed("print(1 not in [1])"), [""; 0]);
}

#[test]
fn formatting_edits_only_what_differs_and_leaves_a_broken_text() {
    let mut client = Client::new(&[]);
    let text = "var a\nvar b=1\nvar c\n";
    let edits = client.open("a.hf", text).ask("formatting");
    assert_eq!(
        (edited(text, &edits), &edits[0]["newText"]),
        ("var a\nvar b = 1\nvar c\n".into(), &json!("var b = 1\n"))
    );
    assert_eq!(client.open("a.hf", "var b=(").ask("formatting"), Value::Null);
}

#[test]
fn bad_requests_are_refused_and_the_exit_status_tells_of_a_shutdown() {
    let mut client = Client::new(&[]);
    client.notify("textDocument/didChange", json!({ "nonsense": 1 }));
    assert!(client.request("textDocument/unheardOf", json!({})).unwrap_err().contains("not supported"));
    assert!(client.request("textDocument/hover", json!({})).is_err());
    assert!(client.request("textDocument/hover", client.here()).unwrap_err().contains("is not open"));
    assert_eq!(client.request("shutdown", Value::Null), Ok(Value::Null));
    assert!(client.request("textDocument/hover", client.here()).unwrap_err().contains("shut down"));
    assert_eq!(client.finish(), Some(0));
    assert_eq!(Client::new(&[]).finish(), Some(1));
}

#[test]
fn every_request_is_answered_at_every_stage_of_typing() {
    let program = "import Dot from \"dot.hf\"\nclass A extends Dot {\n  input é = [1]\n  fn +(o) = super.dot(o)\n}\n\
        constraint c(a, b) { a = b }\nfn f(n) {\n  for i, j in n { print(\"{A(x: i).é:>4}\") } /* c */\n}\n\
        let u, v = [1, 2]\nsolve for u { weak v == 1 }";
    let mut client = Client::new(&[("dot.hf", "class Dot { var x; fn dot(o) = x }")]);
    for (cut, _) in program.char_indices().filter(|(_, next)| !next.is_ascii_lowercase()) {
        let rest_of_file = program[cut..].find('\n').map_or("", |end| &program[cut + end..]);
        for rest in ["", rest_of_file] {
            client.open("a.hf", &format!("{}‸{rest}", &program[..cut]));
            for method in ["completion", "hover", "signatureHelp", "definition", "references", "codeAction"] {
                client.ask(method);
            }
            assert!(items(&client.ask("documentSymbol")).all(|symbol| !string(&symbol["name"]).is_empty()));
        }
    }
}
