//! `--batch`.

use std::io::{Read, Write};

use crate::{Desk, Ran};

const SALE: &str = "var price = 10; var count = 1; var total; var name = \"tea\"; var is_member = false; let vat = 0.2
always total == price * count
always price >= 0
print(\"ready\")";

fn batch(model: &str, rows: &str, options: &str) -> Ran {
    Desk::with(&[("model.hf", model)]).feed(&format!("model.hf --batch - {options}"), rows)
}

#[test]
fn empty_cells_are_solved_for_and_a_failing_row_stops_nothing() {
    let rows = "id,price,count,total,is_member\na,2,3,,TRUE\nb,,4,10,no\nc,5,,10,\nd,2,2,5,\ne,-1,1,,\nf,two,1,,\n\
        g,5%,1,,\nh,1,1,,maybe\ni,1,5,2,,extra\nj,\"1,250\",1,,\nk,0.12345678901234566,1,,\n";
    insta::assert_snapshot!(format!("{rows}\n{}", batch(SALE, rows, "")));
}

#[test]
fn a_table_gives_the_same_result_however_it_was_saved() {
    let clean = "note,price,count,total\ncafé,1.5,2,\ntea,,4,1200.5\n";
    let filled =
        "note,price,count,total,name,is_member,error\ncafé,1.5,2,3,tea,false,\ntea,300.125,4,1200.5,tea,false,\n";
    let ways = [
        clean.into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{}", clean.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&clean.replace(',', ";").replace('.', ",")).0.into_owned(),
        format!("Sales, March\n\n{}", clean.replace('\n', "\n,,,\n").replace("price,count", " Price , COUNT")).into(),
        clean.replace("1200.5\n", "\"$1,200.50\"").into(),
    ];
    let desk = Desk::with(&[("model.hf", SALE)]);
    for bytes in ways {
        desk.put("rows.csv", &bytes);
        assert_eq!(desk.run("model.hf --batch rows.csv").output(), filled, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn options_settle_what_a_file_leaves_open() {
    let model = "var n = 0";
    assert_eq!(batch(model, "n\n\"1,250\"\n", "--decimal comma").output(), "n,error\n1.25,\n");
    assert_eq!(batch(model, "n\n\"1,250\"\n", "--decimal point").output(), "n,error\n1250,\n");
    let desk = Desk::with(&[("model.hf", model)]);
    desk.put("rows.csv", encoding_rs::WINDOWS_1251.encode("n,word\n1,цена\n").0);
    desk.run("model.hf --batch rows.csv").fails(2, "row 2 is neither UTF-8 nor Windows-1252");
    assert_eq!(desk.run("model.hf --batch rows.csv --encoding windows-1251").output(), "n,word,error\n1,цена,\n");
}

#[test]
fn no_text_in_the_output_can_run_as_a_formula() {
    let model = "var n = 0; var text; always text == \"@{n}\"";
    let filled = batch(model, "n,=heading,a,b,c\n-1,=1+1,-2+3, +cmd,-4.5\n", "").output();
    assert_eq!(filled, "n,'=heading,a,b,c,text,error\n-1,'=1+1,'-2+3,' +cmd,-4.5,'@-1,\n");
}

#[test]
fn columns_may_be_paths_and_set_and_solve_apply_to_every_row() {
    let model = "class Box { var w = 1; var h = 2; var area; always area == w * h }\nlet box = Box()";
    let filled = batch(model, "box,Box.Area,box.w\nlid,12,\n", "--set box.h=3").output();
    assert_eq!(filled, "box,box.area,box.w,error\nlid,12,4,\n");
    assert_eq!(batch(SALE, "total\n30\n", "--solve price").output().lines().nth(1), Some("30,30,1,tea,false,"));
}

#[test]
fn handlers_act_on_each_row_and_leave_nothing_for_the_next() {
    let model = "var n = 0; var bonus = 0; when n > 5 { bonus += 1; print(\"big\") }\nprint(\"ready\")";
    let ran = batch(model, "n\n9\n1\n7\n", "");
    assert_eq!(ran.stderr, "ready\nbig\nbig\n");
    assert_eq!(ran.output(), "n,bonus,error\n9,1,\n1,0,\n7,1,\n");
}

/// The oracle is the command itself, run afresh for each row with `--set` and `--solve`.
#[test]
fn each_row_is_solved_from_the_starting_state() {
    let models = [
        "always c == a + 2 * b",
        "always c == a * b; always b >= 1",
        "always { a + b <= c; weak a == 3; medium c <= 6 }",
        "always c == a * a + b",
        "var d; var e; always { d == a * b; e == d / 5; c == d + e }",
        "var d; always { d == a + b; c == d - 2 * a * b }",
        "always c == floor(a / 2) + if b > 4 { a } else { 1 }",
        "always { a in 1..=9; b in 1..=9; c in 1..=9; a + b == c }",
        "fn f(x) { return x + 1 }; always c == f(a) + b",
        "always if a > 4 { c == b } else { c == 2 * b }",
        "always strong a <= 4; always b == a + c",
    ];
    let mut random = fastrand::Rng::with_seed(6);
    for relations in models {
        let desk = Desk::with(&[("model.hf", &format!("var a = 1; var b = 2; var c = 3\n{relations}"))]);
        let cell = |_| if random.bool() { random.u8(1..10).to_string() } else { String::new() };
        let cells: Vec<_> = (0..3 * 24).map(cell).collect();
        let rows: String = cells.chunks(3).map(|row| format!("x,{}\n", row.join(","))).collect();
        let filled = desk.feed("model.hf --batch -", &format!("id,a,b,c\n{rows}")).stdout;
        assert_eq!(filled.lines().count(), 25, "{relations}");
        for (row, line) in cells.chunks(3).zip(filled.lines().skip(1)) {
            let option = |(name, cell): (&str, &String)| match cell.is_empty() {
                true => format!(" --solve {name}"),
                false => format!(" --set {name}={cell}"),
            };
            let alone = desk.run(&format!(
                "model.hf --json{}",
                ["a", "b", "c"].into_iter().zip(row).map(option).collect::<String>()
            ));
            assert_eq!(line.ends_with(','), alone.status == 0, "{relations}\n{line}\n{alone}");
            let Ok(values) = serde_json::from_str::<serde_json::Value>(&alone.stdout) else { continue };
            for (name, cell) in ["a", "b", "c"].into_iter().zip(line.split(',').skip(1)) {
                let gap = cell.parse::<f64>().unwrap() - values[name].as_f64().unwrap();
                assert!(gap.abs() < 1e-7, "{relations}\n{line}\n{alone}");
            }
        }
    }
}

#[test]
fn rows_of_one_kind_share_a_compiled_plan() {
    let ran = batch(SALE, &format!("price,count,total\n{}", "2,3,\n,4,10\n".repeat(500)), "--stats");
    let stats: serde_json::Value = serde_json::from_str(ran.stderr.lines().last().unwrap()).unwrap();
    assert_eq!((&stats["plans_compiled"], &stats["compiled_runs"]), (&2.into(), &998.into()));
}

#[test]
fn a_row_that_runs_too_long_fails_alone() {
    let model = "fn slow(n) { while n == 2 { }; return n }\nvar a = 0; var b; always b == slow(a)";
    let filled = batch(model, "a\n2\n3\n", "--timeout 0.3").stdout;
    assert!(filled.contains("2,,\"timeout: ") || filled.contains("2,,timeout: "), "{filled}");
    assert!(filled.ends_with("3,3,\n"), "{filled}");
}

#[test]
fn unusable_tables() {
    let model = "var rate = 1; var RATE = 2; var unit_price = 3; let vat = 0.2";
    let tables =
        ["", "x,y\n1,2\n", "Rate\n1\n", "unit_price,Unit_Price\n1,2\n", "rate\n\"1\n", "rate,Unit Price,vat\n1,2,3\n"];
    let shown: String = tables.iter().map(|rows| format!("{rows}{}\n", batch(model, rows, ""))).collect();
    let desk = Desk::with(&[("model.hf", model)]);
    insta::assert_snapshot!(shown + &desk.transcript(&["model.hf --batch missing.csv", "- --batch -"]));
}

#[test]
fn it_streams_and_ends_quietly_when_the_reader_goes() {
    let desk = Desk::with(&[("model.hf", "var n = 0")]);
    let mut child = desk.command("model.hf --batch -").spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let endless = std::thread::spawn(move || {
        stdin.write_all(b"n\n").unwrap();
        while stdin.write_all(&b"1\n".repeat(1000)).is_ok() {}
    });
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let ran = Ran::new("", child.wait_with_output().unwrap());
    endless.join().unwrap();
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
}
