//! The server on names: definitions, references, renaming, the outline, hover, completion and signatures.

use serde_json::{Value, json};

use crate::client::{Client, edited, items, range, string};

const SHAPES: &str = "// Something with a size.\nclass Box {\n  var width = 1  // in metres\n  fn area(depth) = width * depth\n}\n\
    class Wide extends Box { var width = 9; var trim = Box() }\nvar gap = 2\n";

fn client() -> Client {
    Client::new(&[
        ("shapes.hf", SHAPES),
        ("more/b.hf", "import Box from \"../shapes.hf\"\nprint(Box(width: 2).width)\n"),
    ])
}

fn places(locations: &Value) -> Vec<String> {
    let place = |it: &Value| format!("{} {}", string(&it["uri"]).rsplit('/').next().unwrap(), range(&it["range"]));
    items(locations).map(place).collect()
}

#[test]
fn a_definition_is_found_through_scopes_objects_and_imports() {
    let mut client = client();
    for (text, expected) in [
        ("var x\nfn f(x) { return ‸x }", "a.hf 1:5-6"),
        ("var x\nfn f(y) { return x‸ }", "a.hf 0:4-5"),
        ("always for a, b in [] { a == ‸b }", "a.hf 0:14-15"),
        ("constraint c(a, b) { ‸b = a }", "a.hf 0:16-17"),
        ("fn f(size) = 1\nf(si‸ze: 2)", "a.hf 0:5-9"),
        ("import g‸ap from \"shapes.hf\"", "shapes.hf 6:4-7"),
        ("import gap from \"sha‸pes.hf\"", "shapes.hf 0:0-0"),
        ("import Wide from \"shapes.hf\"\nlet all = [Wide()]\nfor w in all { w.trim.wi‸dth }", "shapes.hf 2:6-11"),
        ("import Box from \"shapes.hf\"\nclass C extends Box { fn area(d) = super.ar‸ea(d) }", "shapes.hf 3:5-9"),
        ("fn f(n) {\n  print(‸n,\nfn g() = 1", "a.hf 0:5-6"),
        ("print(‸g())\nfn f(n) {\n  if n {\nfn g() = 1", "a.hf 3:3-4"),
    ] {
        assert_eq!(places(&client.open("a.hf", text).ask("definition")), [expected], "in {text}");
    }
}

#[test]
fn a_definition_in_the_standard_library_is_a_file_that_can_be_opened() {
    let mut client = client();
    let found = client.open("a.hf", "import Rect from \"std/geometry\"\n‸Rect()").ask("definition");
    let text = std::fs::read_to_string(string(&found[0]["uri"]).trim_start_matches("file://")).unwrap();
    let line = text.lines().nth(found[0]["range"]["start"]["line"].as_u64().unwrap() as usize).unwrap();
    assert!(line.starts_with("class Rect "), "{line}");
}

#[test]
fn references_reach_the_files_that_import() {
    let mut client = client();
    let mut parameters = client.open("shapes.hf", &SHAPES.replace("width * ", "‸width * ")).here();
    let uses = ["b.hf 1:10-15", "b.hf 1:20-25", "shapes.hf 3:19-24"];
    assert_eq!(places(&client.ask("references")), uses);
    parameters["context"] = json!({ "includeDeclaration": true });
    assert_eq!(places(&client.request("textDocument/references", parameters).unwrap()).len(), 5);
}

/// The document's new text and the names of the other files that change, or the refusal.
fn rename(client: &mut Client, text: &str, new: &str) -> Result<(String, usize), String> {
    let mut parameters = client.open("a.hf", text).here();
    parameters["newName"] = new.into();
    let changes = client.request("textDocument/rename", parameters)?["changes"].take();
    Ok((edited(&text.replace('‸', ""), &changes[client.uri("a.hf")]), changes.as_object().unwrap().len()))
}

#[test]
fn renaming_changes_every_use_and_nothing_else() {
    let mut client = client();
    for (text, expected, files) in [
        ("var ‸x; fn f(x) = x; print(\"x {x}\") // x", "var y; fn f(x) = x; print(\"x {y}\") // x", 1),
        ("fn f(‸x) = x; f(x: 1)", "fn f(y) = y; f(y: 1)", 1),
        ("class A { var ‸x }; fn f(a) = a.x", "class A { var y }; fn f(a) = a.y", 1),
        (
            "class A { var ‸x }; class B { var x }; B().x; A().x",
            "class A { var y }; class B { var x }; B().x; A().y",
            1,
        ),
        ("import Wide from \"shapes.hf\"; Wide().‸width", "import Wide from \"shapes.hf\"; Wide().y", 3),
    ] {
        assert_eq!(rename(&mut client, text, "y"), Ok((expected.into(), files)));
    }
}

#[test]
fn renaming_is_refused_where_it_might_change_the_meaning() {
    let mut client = client();
    for (text, new, reason) in [
        ("var ‸x", "class", "cannot be a name"),
        ("‸print(1)", "say", "not declared in a script"),
        ("import ‸Dot from \"std/geometry\"", "Spot", "belongs to the standard library"),
        ("var ‸x; var y", "y", "already means something else"),
        ("var ‸x; fn f(y) = x + y", "y", "already means something else"),
        ("var ‸x; print(len([x]))", "len", "already means something else"),
        ("class A { var ‸x }; class B { var x }\nfn f(a) = a.x", "y", "`x` at a.hf:2 is this one"),
        ("class A { var ‸x }; class B { var x }; var a = B(); a = A(); a.x", "y", "only running"),
        ("class A { var ‸kind }; try { } catch e { e.kind }", "sort", "only running"),
        ("fn f(‸x) = x; fn g(h) = h(x: 1)", "y", "only running"),
    ] {
        let refusal = rename(&mut client, text, new).expect_err(text);
        assert!(refusal.contains(reason), "in {text}: {refusal}");
    }
}

#[test]
fn the_outline_has_members_under_their_class() {
    let outline = client().open("shapes.hf", SHAPES).ask("documentSymbol");
    let names = |list| items(list).map(|symbol| string(&symbol["name"]).to_owned()).collect::<Vec<_>>();
    assert_eq!([names(&outline), names(&outline[0]["children"])], [vec!["Box", "Wide", "gap"], vec!["width", "area"]]);
}

#[test]
fn hover_has_the_comment_or_the_manuals_line() {
    let mut client = client();
    let mut hover = |text: &str| {
        let found = client.open("a.hf", &format!("import Box from \"shapes.hf\"\n{text}")).ask("hover");
        string(&found["contents"]["value"]).to_owned()
    };
    assert_eq!(hover("‸Box()"), "```holdfast\nclass Box(width)\n```\n\nSomething with a size.");
    assert_eq!(hover("Box().‸width"), "```holdfast\nvar width = 1\n```\n\nin metres");
    assert!(hover("‸near(1, 2)").starts_with("```holdfast\nnear(a, b)\n```\n\nWhether they differ"));
    assert_eq!(hover("[1].‸push(2)"), "```holdfast\npush(x)\n```\n\nA method of lists.");
}

#[test]
fn completion_offers_what_fits_the_place() {
    let mut client = client();
    let mut offered = |text: &str| -> Vec<String> {
        items(&client.open("a.hf", text).ask("completion")).map(|item| string(&item["label"]).into()).collect()
    };
    let names = offered("var top\nfn other(hidden) = 1\nfn f(own) {\n  let early = 1\n  print(‸\n  let late = 1");
    assert_eq!(names[..5], ["early", "own", "top", "other", "f"]);
    assert!(["sqrt", "read_csv", "always"].iter().all(|name| names.contains(&name.to_string())));
    assert!(!["late", "hidden"].iter().any(|name| names.contains(&name.to_string())));

    let import = "import Wide from \"shapes.hf\"\n";
    assert_eq!(offered(&format!("{import}let w = Wide()\nw.‸\nprint(1)")), ["width", "trim", "area"]);
    assert_eq!(offered(&format!("{import}print(\"{{Wide().trim.a‸}}\")")), ["width", "area"]);
    assert_eq!(offered(&format!("{import}Wide(‸"))[..3], ["Wide", "width:", "trim:"]);
    assert!(offered("let s = \"\"; s.‸").contains(&"upper".into()));
    assert_eq!(offered("import ‸ from \"shapes.hf\""), ["Box", "Wide", "gap"]);
    assert_eq!(offered("import Box from \"‸")[..3], ["more/", "shapes.hf", "std/geometry"]);
    assert_eq!(offered("import Box from \"more/‸\""), ["more/b.hf"]);
    assert_eq!([offered("// a.‸"), offered("print(\"a‸\")"), offered("var ne‸")], [[""; 0]; 3]);
}

#[test]
fn a_signature_marks_the_argument_being_typed() {
    let mut client = client();
    for (text, label, active) in [
        ("import Wide from \"shapes.hf\"\nWide(trim: ‸", "Wide(width, trim)", 1),
        ("import Wide from \"shapes.hf\"\nWide().area(‸)", "area(depth)", 0),
        ("near([1, 2], max(1, 2)‸", "near(a, b)", 1),
        ("print(1, 2, ‸", "print(...)", 0),
    ] {
        let help = client.open("a.hf", text).ask("signatureHelp");
        assert_eq!((string(&help["signatures"][0]["label"]), &help["activeParameter"]), (label, &json!(active)));
    }
}
