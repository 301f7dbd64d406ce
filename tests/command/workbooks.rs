//! Workbooks, wherever a CSV file can stand.

use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xlsx};
use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook};

use crate::Desk;
use crate::tables::ORDER;

/// A cover sheet, and then orders whose `qty` is a formula.
fn orders() -> Vec<u8> {
    let mut workbook = Workbook::new();
    workbook.add_worksheet().set_name("Cover").unwrap().write(0, 0, "Spring").unwrap();
    let sheet = workbook.add_worksheet().set_name("Orders").unwrap();
    sheet.write_row(2, 0, ["code", "day", "qty", "paid"]).unwrap().write(3, 0, "007").unwrap();
    let (day, format) = (ExcelDateTime::from_ymd(2024, 3, 1).unwrap(), Format::new().set_num_format("dd/mm/yyyy"));
    sheet.write_with_format(3, 1, day, &format).unwrap().write(3, 2, Formula::new("=5/4").set_result("1.25")).unwrap();
    sheet.write(3, 3, true).unwrap();
    workbook.save_to_buffer().unwrap()
}

#[test]
fn each_format_gives_the_same_rows() {
    let desk = Desk::with(&[("main.hf", r#"print(read_csv(args[0], {"sheet": "orders"}))"#), ("order.hf", ORDER)]);
    let files = [
        ("t.xlsx", &orders()[..]),
        ("t.xls", include_bytes!("workbooks/orders.xls")),
        ("t.ods", include_bytes!("workbooks/orders.ods")),
    ];
    for (name, bytes) in files {
        desk.put(name, bytes);
        let rows = r#"[{"code": "007", "day": "2024-03-01", "qty": 1.25, "paid": true}]"#;
        assert_eq!(desk.run(&format!("main.hf {name}")).output().trim_end(), rows);
        let filled = desk.run(&format!("order.hf --batch {name} --sheet Orders")).output();
        assert_eq!(filled.lines().nth(1), Some("007,2024-03-01,1.25,true,20,0,25,"));
    }
    desk.run("order.hf --batch t.xlsx").fails(2, "on its sheet `Cover`; `--sheet` names another");
    desk.run("order.hf --batch t.xlsx --sheet Order").fails(2, "no sheet `Order`, only `Cover`, `Orders`");
    desk.run("order.hf --batch t.xlsx --sheet Orders --output t.xlsx").fails(2, "would lose its formulas");
}

#[test]
fn a_cell_with_an_error_or_without_a_value_fails_its_row_alone() {
    let ran =
        Desk::with(&[("order.hf", ORDER)]).feed("order.hf --batch -", include_bytes!("workbooks/uncalculated.xlsx"));
    let rows: Vec<_> = ran.stdout.lines().collect();
    assert!(rows[1].ends_with("`#NOT CALCULATED`") && rows[2].ends_with("`#DIV/0!`"), "{ran}");
    assert_eq!((rows[3], ran.status), ("3,2,6,0,", 1));

    let ran =
        Desk::with(&[("order.hf", ORDER)]).feed("order.hf --batch -", include_bytes!("workbooks/uncalculated.xls"));
    let rows: Vec<_> = ran.stdout.lines().collect();
    assert!(rows[1].ends_with("`#NOT CALCULATED`"), "{ran}");
    assert_eq!((rows[2], ran.status), ("3,2,0,6,", 1));
}

#[test]
fn a_written_workbook_has_numbers_marked_answers_and_no_formulas() {
    let desk = Desk::with(&[("order.hf", ORDER)]);
    desk.feed("order.hf --batch - --output out.xlsx", "note;code;kg;qty;total\n=1+1;007;0,5;2;\n").output();
    let bytes = std::fs::read(desk.0.path().join("out.xlsx")).unwrap();
    let range = Xlsx::new(Cursor::new(&bytes)).unwrap().worksheet_range_at(0).unwrap().unwrap();
    let cells = [Data::from("=1+1"), "007".into(), 0.5.into(), 2.0.into(), 40.0.into()];
    assert_eq!(range.rows().nth(1).unwrap()[..5], cells);
    let (mut archive, mut xml) = (zip::ZipArchive::new(Cursor::new(&bytes)).unwrap(), String::new());
    archive.by_name("xl/worksheets/sheet1.xml").unwrap().read_to_string(&mut xml).unwrap();
    assert!(xml.contains(r#"<c r="D2">"#) && xml.contains(r#"<c r="E2" s="#) && !xml.contains("<f>"), "{xml}");

    let source = r#"let rows = [{"a": "12", "b": 0.1 + 0.2, "c": false}]
        write_csv("t.xlsx", rows, {"sheet": "Mine"}); print(read_csv("t.xlsx", {"sheet": "Mine"}) == rows)"#;
    assert_eq!(desk.feed("-", source).output(), "true\n");
}

#[test]
fn a_workbook_that_is_too_large_or_damaged_is_refused() {
    let (desk, whole) = (Desk::with(&[("order.hf", ORDER)]), orders());
    let unpacked_size = whole.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap() + 24;
    for (size, reason) in [(1u32 << 30, "more than the limit of 512 MB"), (10, "damaged")] {
        let mut bytes = whole.clone();
        bytes[unpacked_size..][..4].copy_from_slice(&size.to_le_bytes());
        desk.feed("order.hf --batch -", &bytes).fails(2, reason);
    }
    desk.feed("order.hf --batch -", &whole[..whole.len() / 2]).fails(2, "damaged");
}
