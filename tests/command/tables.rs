//! Tables as people save them, through `read_csv` and `--batch`; `write_csv`, `--output` and `--sweep`.

use std::fs;

use crate::{Desk, Ran};

pub const ORDER: &str = "var unit_price = 20; var qty = 3; var discount = 0; var total
always total == unit_price * qty * (1 - discount)";

fn read(table: impl AsRef<[u8]>) -> Ran {
    let desk = Desk::with(&[("main.hf", "for row in read_csv(\"t.csv\") { print(row) }")]);
    desk.put("t.csv", table);
    desk.run("main.hf")
}

fn batch(table: &(impl AsRef<[u8]> + ?Sized), options: &str) -> Ran {
    Desk::with(&[("order.hf", ORDER)]).feed(&format!("order.hf --batch - {options}"), table)
}

/// One column of the output, which must have no quoted comma before it.
fn column(ran: &Ran, heading: &str) -> Vec<String> {
    let at = ran.stdout.lines().next().and_then(|header| header.split(',').position(|it| it == heading));
    ran.stdout.lines().skip(1).map(|line| line.split(',').nth(at.expect(&ran.stdout)).unwrap().into()).collect()
}

#[test]
fn a_heading_names_its_variable_whatever_its_case_spaces_and_unit() {
    for header in ["Unit Price,Qty,Total", "Unit Price ($),QTY [pcs],Total €", "unitPrice, qty ,TOTAL(net)"] {
        let ran = batch(&format!("{header}\n10,2,\n7,5,\n"), "--strict");
        assert_eq!(ran.output(), "unit_price,qty,total,discount,error\n10,2,20,0,\n7,5,35,0,\n");
    }
    assert_eq!(column(&batch("Qty (old),qty,total\n1,2,\n", ""), "total"), ["40"]);
}

#[test]
fn totals_and_notes_pass_through_with_a_warning() {
    let rows = "item,unit_price,qty,total\nTea,10,2,\nCake,7,5,\n";
    for footer in [",,,\nTotal,,7,55\nSource: shop,,,\n", "GRAND TOTAL,17,7,\nAll prices net\n", "Sum:,,,55\n# a, 1\n"]
    {
        let ran = batch(&format!("{rows}{footer}"), "");
        assert_eq!(column(&ran, "discount"), ["0", "0", "", ""], "{ran}");
        assert!(ran.status == 0 && ran.stderr.contains("warning: totals, notes and units pass through"), "{ran}");
        assert!(read(format!("{rows}{footer}")).stderr.contains("use only the first 2 rows"));
    }
    assert_eq!(column(&batch("unit_price,qty\n$,[boxes]\n１０,2\n", ""), "total"), ["", "20"]);
    let ran = batch(&format!("{rows}Total,1,1,\nTotal Oil,,1,3\nMilk,,,\n"), "--strict");
    assert_eq!((column(&ran, "total").join(" "), ran.status), ("20 35 1 3 60".into(), 0));
}

#[test]
fn means_and_unlabelled_totals_are_known_by_their_numbers() {
    let rows = "item,unit_price,qty\nTea,10,2\nCake,5,7\nBun,4,1\n";
    for footer in ["Average,6.33,3.3", ",19,10", "Max,10,7"] {
        let ran = batch(&format!("{rows}{footer}"), "");
        assert_eq!(column(&ran, "total"), ["20", "35", "4", ""], "{ran}");
        assert!(ran.stderr.contains("pass through unsolved: row 5"), "{ran}");
        assert!(read(format!("{rows}{footer}")).stderr.contains("use only the first 3 rows"));
    }
    for (data, total) in [("Average,2,3", "6"), (",19,1", "19"), ("Max,10,3", "30")] {
        let ran = batch(&format!("{rows}{data}"), "--strict");
        assert_eq!((&*column(&ran, "total")[3], ran.status), (total, 0));
    }
    let bare = "unit_price,qty\n10,2\n5,7\n4,1\n19,10\n";
    batch(bare, "--strict").fails(1, "row 5 is solved as data, but its numbers are the sums");
    assert!(read(bare).stderr.contains("use only the first 3 rows"));
}

#[test]
fn a_row_of_units_may_have_gaps_and_a_label() {
    for units in [",$,-,", "Units,€/kg,kg,€", ",[$],n/a,"] {
        let ran = batch(&format!("item,unit_price,qty,note\n{units}\nTea,10,2,\n"), "");
        assert_eq!((column(&ran, "total").join("|"), ran.status), ("|20".into(), 0), "{ran}");
    }
}

#[test]
fn codes_are_judged_by_their_whole_column() {
    let ran = read("zip,phone,ip,change\n01234,+1555123,192.168.100.200,+5\n12345,+1 555,192.168.100.201,-5\n");
    let last = r#"{"zip": "12345", "phone": "+1 555", "ip": "192.168.100.201", "change": -5}"#;
    assert_eq!(ran.output().lines().last(), Some(last));
}

#[test]
fn rows_that_all_go_past_their_header_have_a_column_without_a_name() {
    let ran = read("name,city\nAnn,Rome,vip\nBob,Oslo,new\n");
    assert_eq!(ran.stdout.lines().next(), Some(r#"{"name": "Ann", "city": "Rome", "column 3": "vip"}"#));
    assert!(ran.stderr.contains("have more cells than its header"), "{ran}");
    for split in ["item,price\nTea,1,5\nBun,2,5\n", "name,city\nLee, Ann,Rome\nRoe, Bob,Oslo\n"] {
        read(split).fails(1, "there are 3 cells but the header has 2");
    }
}

#[test]
fn a_single_column_is_read_back_whatever_signs_it_holds() {
    let source = r#"
        for sign in [",", ";", "|", "\t"] {
            let rows = [{"Guests": "Ann{sign}Bob"}, {"Guests": "Cy{sign}Di"}]
            write_csv("t.csv", rows)
            print(read_csv("t.csv") == rows)
        }"#;
    assert_eq!(crate::script(source).output(), "true\n".repeat(4));
}

#[test]
fn percent_and_currency_signs_are_read() {
    assert_eq!(column(&batch("unit_price,qty,discount\n10,2,5%\n10,2,0.05\n10,2,5 %\n", ""), "total"), ["19"; 3]);
    batch("qty\n5%\n", "--strict").fails(1, "`qty` starts at 3 and may be meant in percent");
    batch("Discount (%)\n5\n", "--strict").fails(1, "may be a fraction");
    let ran = batch("unit_price,qty\n\" $ -  \",1\nUSD 12,1\n12 kr,1\nR$ 12,1\n-US$5,1\n#N/A,1\n12 kg,1\n", "");
    assert_eq!(column(&ran, "total"), ["0", "12", "12", "12", "-5", "", ""]);
}

#[test]
fn the_header_is_found_and_codes_stay_text() {
    let tables = [
        "name,city,\nA,Oslo,vip\nB,Rome,new\n",
        "Sales report\nregion,2023,2024\nNorth,1,2\n",
        "Exported:,2024-03-01,\nname,city,age\nA,Oslo,3\n",
        "comment\nlate; broken\nfine; cheap\nok\n",
        "name\nSmith, Jo\nDoe, Al\n",
        "part,version,size\n12E3,1.10,1.10\n12A3,1.2.3,n/a\n0012,2.0,1E3\n",
        "phone,code,change\n+4700000000,12E3,+5\n+1234567890123456789,555 123,-5\n-9007199254740993,2024-,0\n",
        "kg,rooms\n1.250,\"1,2\"\n2.500,\"3,4,5\"\n",
        "kg,rooms\n1.250,\"1,2\"\n",
        "part,note,count\n1, \"red, large\" , 3\n2,\"Big\" Joe,5\" nail\n",
        "customer,price\n\"North,1\n\"South\",3\n",
        "```csv\na,b\n1,2\n```\n\x1a",
    ];
    let shown = |table| {
        let ran = read(table);
        format!("{}\n{}{}\n", str::escape_debug(table), ran.stdout, ran.stderr)
    };
    insta::assert_snapshot!(tables.map(shown).concat());
}

#[test]
fn an_encoding_is_judged_for_the_whole_file_and_never_forced() {
    let western = [&b"name\nCAF\xc9\x92S\n"[..], &b"plain\n".repeat(30_000), b"\x84Spa\xdf\x93\n"].concat();
    let printed = read(western).output();
    assert!(printed.starts_with("{\"name\": \"CAFÉ’S\"}") && printed.ends_with("\"„Spaß“\"}\n"));
    read(b"name\ncaf\xc3\xa9\ncaf\xe9\n").fails(1, "row 3 is neither UTF-8 nor Windows-1252");
    read(b"\xff\xfea\0\n\0\0\xd8b\0").fails(1, "line 2 is not UTF-16LE");
    batch(b"qty,n\n1,a\n1,\xff\n", "--encoding utf-8-sig").fails(2, "line 3 is not UTF-8, as was stated");
    batch(b"qty,n\n1,\x93\n", "--encoding cp932").fails(2, "line 2 is not Shift_JIS");
    batch(b"qty,n\n1,\xe9\n", "--encoding ascii").fails(2, "line 2 is not ASCII, as was stated (it has the byte 0xE9)");
    assert_eq!(column(&batch(b"qty,n\n1,e\n", "--encoding US-ASCII"), "n"), ["e"]);
    assert_eq!(column(&batch(b"qty,n\n1,\xe9\n", "--encoding latin-1"), "n"), ["é"]);
}

#[test]
fn line_ends_make_no_difference_to_a_long_table() {
    let table = format!("qty,note\n{}", "2,\"a\nb\"\n3,c\n".repeat(10_000));
    let filled = batch(&table, "").output();
    assert_eq!(filled.lines().count(), 30_001);
    for end in ["\r", "\r\n"] {
        assert!(batch(&table.replace('\n', end), "").output() == filled);
        batch(&format!("{table}1,\"open\n1,x\n").replace('\n', end), "").fails(2, "opens on line 30002 ");
    }
}

#[test]
fn a_long_whole_number_comes_back_digit_for_digit() {
    let ran = batch("id,unit_price\n12345678901234567891,9007199254740993\n", "");
    assert!(ran.stdout.contains("\n12345678901234567891,9007199254740993,"), "{ran}");
    assert!(ran.stderr.contains("is rounded to 9007199254740992"), "{ran}");
}

#[test]
fn output_that_is_fed_back_has_one_column_of_errors() {
    let first = batch("qty,total\n2,\ntwo,\n", "").stdout;
    let mended = batch(&first.replace("\ntwo,,,,", "\n4,,20,0,"), "").output();
    assert_eq!(mended, "qty,total,unit_price,discount,error\n2,40,20,0,\n4,80,20,0,\n");
    assert_eq!(
        batch("qty,error\n1,0.5\n", "").output(),
        "qty,error,unit_price,discount,total,row error\n1,0.5,20,0,20,\n"
    );
}

#[test]
fn a_file_comes_back_as_it_was_saved() {
    let (before, after) = (
        "Märkte\r\nKunde;Unit Price (€);Qty;Total\r\nMüller;10,5 €;2;\r\n\"A;B\";;4;1\r\n",
        "Märkte\r\nKunde;Unit Price (€);Qty;Total;discount;error\r\nMüller;10,5 €;2;21;0;\r\n\"A;B\";0,25;4;1;0;\r\n",
    );
    let ways: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}sep=;\r\n{text}").into(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    let desk = Desk::with(&[("order.hf", ORDER)]);
    for save in ways {
        desk.put("t.csv", save(before));
        assert_eq!(desk.run("order.hf --batch t.csv --output t.csv").output(), "");
        assert_eq!(fs::read(desk.0.path().join("t.csv")).unwrap(), save(after));
    }
}

#[test]
fn a_batch_that_cannot_finish_leaves_its_output_alone() {
    let rows = format!("qty\n{}\"open\n", "1\n".repeat(20_000));
    let desk = Desk::with(&[("order.hf", ORDER), ("out.csv", "old"), ("t.csv", &rows)]);
    desk.run("order.hf --batch t.csv --output out.csv").fails(2, "never closed");
    desk.run("order.hf --sweep qty=1 --output order.hf").fails(2, "would overwrite the script");
    assert_eq!(fs::read_to_string(desk.0.path().join("out.csv")).unwrap(), "old");
    assert_eq!(fs::read_dir(desk.0.path()).unwrap().count(), 3);
}

#[test]
fn a_sweep_makes_a_grid() {
    let lines = [
        "--sweep discount=-0.1..0.3:5",
        "--sweep unit_price=10..20:2 --sweep qty=1,2,4 --set total=100 --solve discount",
        "--sweep qty=1..2",
        "--sweep qty=1..2:1",
        "--sweep qtty=1,2",
        "--sweep qty=1 --sweep qty=2",
        "--sweep qty=1 --solve qty",
        "--sweep qty=1 --output out.ods",
    ];
    let lines = lines.map(|options| format!("order.hf {options}"));
    insta::assert_snapshot!(Desk::with(&[("order.hf", ORDER)]).transcript(&lines.each_ref().map(String::as_str)));
}

#[test]
fn what_write_csv_writes_is_read_back() {
    let source = r#"
        let rows = [{"name": "a, \"b\"\nc", "n": 0.1 + 0.2, "ok": true}, {"name": "=1+1", "n": -2, "ok": nil}]
        for options in [{}, {"decimal": ","}, {"delimiter": "\t"}] {
            write_csv("t.csv", rows, options)
            print(read_csv("t.csv") == rows)
        }
        class Point { var x = 1; var y = 2.5 }
        write_csv("t.csv", [Point(), {"z": [1], "x": 3}])
        print(read_text("t.csv"))
        for bad in [1, [1], [{"f": print}], [{1: 1, "1": 2}]] { try { write_csv("t.csv", bad) } catch e { print(e.message) } }"#;
    insta::assert_snapshot!(crate::script(source).output());
}
