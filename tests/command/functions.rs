//! The functions for files, JSON and random numbers.

use crate::{Desk, script};

#[test]
fn text_is_written_and_read_back() {
    assert_eq!(script(r#"write_text("out.txt", "é\r\nb"); print([read_text("out.txt")])"#).output(), "[\"é\\nb\"]\n");
}

#[test]
fn a_table_becomes_a_list_of_maps() {
    let desk = Desk::with(&[("main.hf", "for row in read_csv(args[0]) { print(row) }")]);
    desk.put("clean.csv", "item,code,price,sold\ncafé,007,1.5,true\n\"tea, green\",12,,false\n");
    desk.put("saved.csv", b"Stock\r\n\r\n item ;code;price;sold;\r\ncaf\xe9;007;1,5;TRUE;\r\ntea, green;12;;FALSE;");
    let rows = r#"{"item": "café", "code": "007", "price": 1.5, "sold": true}
{"item": "tea, green", "code": "12", "price": nil, "sold": false}
"#;
    assert_eq!(desk.run("main.hf clean.csv").output(), rows);
    assert_eq!(desk.run("main.hf saved.csv").output(), rows);
}

#[test]
fn an_ambiguous_number_is_refused_until_the_script_says_which() {
    let desk = Desk::with(&[("t.csv", "a;b\n1.234;1\n")]);
    desk.feed("-", r#"read_csv("t.csv")"#).fails(1, "in row 2, `1.234` could be 1.234 or 1234");
    assert_eq!(desk.feed("-", r#"print(read_csv("t.csv", ",")[0]["a"])"#).output(), "1234\n");
}

#[test]
fn json_keeps_order_and_precision() {
    let source = r#"
        class Point { var x = 0.1 + 0.2; var y = -0 }
        let text = to_json({"z": [1, nil, true, "é\n"], 2: Point(), "big": 1e300})
        print(text)
        print(parse_json(text)["2"]["x"] == 0.1 + 0.2, parse_json(text).keys())"#;
    let printed = r#"{"z":[1,null,true,"é\n"],"2":{"x":0.30000000000000004,"y":0},"big":1e+300}
true ["z", "2", "big"]
"#;
    assert_eq!(script(source).output(), printed);
}

#[test]
fn random_numbers_follow_the_seed() {
    let desk = Desk::with(&[("main.hf", "print(random(), random(1000))")]);
    let seeded = desk.run("main.hf --seed 7").output();
    assert_eq!(desk.run("main.hf").output(), desk.run("main.hf").output());
    assert_ne!(desk.run("main.hf").output(), seeded);
    assert_eq!(script("seed_random(7); print(random(), random(1000))").output(), seeded);
    let spread = "let r = [random(3) for i in 0..200]; print(min(r), max(r), all([0 <= random() < 1 for i in 0..200]))";
    assert_eq!(script(spread).output(), "0 2 true\n");
}

#[test]
fn misuse_raises_an_error_that_can_be_caught() {
    let calls = [
        r#"read_text("missing.txt")"#,
        "read_text(1)",
        r#"write_text("no/folder.txt", "")"#,
        r#"write_text("out.txt", 1)"#,
        r#"read_csv("twice.csv")"#,
        r#"read_csv("twice.csv", ";")"#,
        r#"parse_json("[1,")"#,
        r#"parse_json(["[" for i in 0..100000].join(""))"#,
        "to_json([print])",
        r#"to_json({1: 0, "1": 0})"#,
        "random(0)",
        "seed_random(0.5)",
    ];
    let source = calls.map(|call| format!("try {{ {call} }} catch e {{ print(e.kind, e.message) }}")).join("\n");
    let printed = Desk::with(&[("twice.csv", "a,a\n1,2")]).feed("-", &source).output();
    let shown: String = calls.iter().zip(printed.lines()).map(|(call, line)| format!("{call}\n  {line}\n")).collect();
    insta::assert_snapshot!(shown);
}

#[test]
fn a_whole_number_that_json_rounds_is_warned_of() {
    let desk = Desk::with(&[("main.hf", "parse_json(args[0])")]);
    desk.run("main.hf --strict [-9007199254740993]").fails(1, "is rounded to 9007199254740992");
    desk.run(r#"main.hf --strict ["\"9007199254740993",9007199254740992,0.12345678901234567890]"#).output();
}
