//! The same table saved in many ways, and numbers in many notations.

use super::*;

/// The header and the rows, with ` | ` between cells and each number as it was understood.
fn read_knowing(bytes: &[u8], known: &[&str]) -> Result<Vec<String>, String> {
    let mut table = Table::open(bytes, &Hints::default(), &|cell| known.contains(&cell)).map_err(|e| e.to_string())?;
    let width = table.headings().len();
    table.learn(0..width);
    let mut rows = vec![table.headings().join(" | ")];
    let mut row = Row::default();
    while table.next_row(&mut row).map_err(|error| error.to_string())? {
        table.check_width(&row)?;
        let cells = (0..width).map(|column| match table.number(&row, column) {
            Reading::Number(number) => number.to_string(),
            Reading::Ambiguous { .. } => "?".to_string(),
            Reading::NotANumber => row.trimmed(column).to_string(),
        });
        rows.push(cells.collect::<Vec<_>>().join(" | "));
    }
    Ok(rows)
}

fn read(text: &str) -> Result<Vec<String>, String> {
    read_knowing(text.as_bytes(), &[])
}

#[test]
fn every_way_of_saving_gives_the_same_table() {
    let clean = "item,price,count\ncafé,1.5,2\ntea,1200.25,\n";
    let ways = [
        clean.into(),
        clean.trim_end().into(),
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into_bytes(),
        clean.replace('\n', "\r").into(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(clean).0.into(),
        clean.replace(',', "\t").into(),
        clean.replace(',', " , ").into(),
        clean.replace(',', ";").replace('.', ",").into(),
        format!("sep=;\n{}", clean.replace(',', ";")).into(),
        clean.replace('\n', "\n\n,,\n").into(),
        clean.replace('\n', ",\n").into(),
        clean.replace(",\n", "\n").into(),
        clean.replace("1200.25", "\"$1,200.25\"").into(),
        format!("Prices, March\n\n{clean}").into(),
        format!("price,,\n{clean}").into(),
    ];
    for bytes in ways {
        for known in [&[][..], &["price"]] {
            let rows = read_knowing(&bytes, known).unwrap();
            assert_eq!(rows, ["item | price | count", "café | 1.5 | 2", "tea | 1200.25 | "], "{bytes:?}");
        }
    }
}

#[test]
fn numbers_are_read_in_any_notation_that_leaves_no_doubt() {
    let cases = [
        ("-1.5e3", "-1500"),
        ("1,5E+03", "1500"),
        ("+.5", "0.5"),
        ("0,125", "0.125"),
        ("1,234,567", "1234567"),
        ("12,34,567.5", "1234567.5"),
        ("1.234,5 €", "1234.5"),
        ("1\u{202f}234,5", "1234.5"),
        ("1'234.5", "1234.5"),
        ("($12.50)", "-12.5"),
        ("−3", "-3"),
        ("3-", "-3"),
        ("8,2 %", "0.082"),
        ("Rs. 1,20,000", "120000"),
        ("12kr.", "12"),
        ("12,-", "12"),
        ("kr 1.200,-", "1200"),
        ("CHF 12.–", "12"),
        ("12,-- €", "12"),
        ("-12,-", "-12"),
        ("12:-", "12"),
    ];
    for (cell, number) in cases {
        assert_eq!(read(&format!("a\tb\n{cell}\tx")).unwrap()[1], format!("{number} | x"));
    }
    for cell in [
        "NaN",
        "inf",
        "1e999",
        "1.2.3",
        "10.20.300",
        "1,23,4",
        "2024-01-02",
        "CAD12",
        "-",
        "%",
        "--1",
        "$",
        "e5",
        "1 2",
    ] {
        assert!(!numbers::is_number(cell), "{cell}");
    }
}

#[test]
fn a_sign_before_three_digits_is_settled_by_the_file_or_not_at_all() {
    let first_row = |text| read(text).unwrap()[1].clone();
    assert_eq!(first_row("a,b\n1.234,1"), "1.234 | 1");
    assert_eq!(first_row("a;b\n1,234;1"), "1.234 | 1");
    assert_eq!(first_row("a;b\n1.234;1\n1;0,5"), "1234 | 1");
    assert_eq!(first_row("a;b\n1.234;1\n1;0.5"), "1.234 | 1");
    assert_eq!(first_row("a;b\n1.234;1"), "? | 1");
    assert_eq!(first_row("a,b\n\"1,234\",1"), "? | 1");
    assert_eq!(first_row("a\n1,234"), "?");
}

#[test]
fn a_column_of_addresses_or_lists_settles_no_other() {
    let last_cell = |text| read(text).unwrap()[1].rsplit(" | ").next().unwrap().to_owned();
    assert_eq!(last_cell("ip,kg\n192.168.100.200,1.250\n10.100.100.100,2.500"), "1.25");
    assert_eq!(last_cell("sizes;kg\n100,200,300;1,250"), "?");
    assert_eq!(last_cell("people,kg\n1.200.000.000,1.250"), "1250");
}

#[test]
fn a_narrow_header_is_told_from_a_title() {
    let cases = [
        ("name,\nAnn,vip\nBob,new", "name | "),
        ("Name,,\nAnn,x,y\nBob,z,w", "Name |  | "),
        ("guest,\nAnn,vip", "guest | "),
        ("Team,Home\nAnn,Rome,vip\nBob,Oslo,new", "Team | Home"),
        ("Owners\na@x.org;b@x.org\nc@x.org;d@x.org", "Owners"),
        ("tags\na|b\nc|d", "tags"),
        ("Customers,\nName,City\nAnn,Rome", "Name | City"),
        ("Inventory\nWidget,Colour\nBolt,Red", "Widget | Colour"),
        ("staff,\nwho,where\nAnn,Rome", "who | where"),
        ("Report,Spring\nShop,Tea,Cake\nNorth,1,2", "Shop | Tea | Cake"),
        ("sales,,\nShop,2023,2024\nNorth,1,2", "Shop | 2023 | 2024"),
    ];
    for (text, header) in cases {
        let table = Table::open(text.as_bytes(), &Hints::default(), &|_| false).unwrap();
        assert_eq!(table.headings().join(" | "), header, "{text}");
    }
}

#[test]
fn a_broken_table_says_what_is_wrong() {
    for bytes in [&encoding_rs::WINDOWS_1251.encode("a\nцена").0[..], b"a\ncaf\xc3\xa9 \xe9"] {
        assert!(read_knowing(bytes, &[]).unwrap_err().starts_with("row 2 is neither UTF-8 nor Windows-1252"));
    }
    assert_eq!(read("\n \n").unwrap_err(), "it has no header row");
    assert!(read("a,b\n1,2\n\"3,4\n5,6\n").unwrap_err().starts_with("the quote that opens on line 3 is never closed"));
    assert_eq!(
        read("a,b\n1,5,2\n").unwrap_err(),
        "there are 3 cells but the header has 2; quote any cell that holds `,`"
    );
}

/// Gives its bytes a few at a time, as a pipe may.
struct Trickle(Cursor<Vec<u8>>, fastrand::Rng);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.1.usize(1..8).min(buffer.len());
        self.0.read(&mut buffer[..count])
    }
}

#[test]
fn any_text_that_is_written_is_read_back_however_it_arrives() {
    let mut random = fastrand::Rng::with_seed(14);
    for (delimiter, line_end) in [(b',', "\n"), (b';', "\r\n"), (b'\t', "\r")] {
        let mut cell =
            || (0..random.usize(..5)).filter_map(|_| random.choice(['a', 'é', '"', ',', ';', '\n', ' '])).collect();
        let rows: Vec<[String; 3]> = (0..600).map(|index| [format!("row {index}"), cell(), cell()]).collect();
        let mut bytes = Vec::new();
        let mut writer = Format::Csv(Dialect { delimiter, line_end, ..Dialect::default() }).writer(&mut bytes).unwrap();
        for row in [["x", "y", "z"].map(String::from)].iter().chain(&rows) {
            row.iter().try_for_each(|text| writer.cell(Cell::Text(text))).and(writer.end_row()).unwrap();
        }
        drop(writer);
        let mut table = Table::open(Trickle(Cursor::new(bytes), random.fork()), &Hints::default(), &|_| false).unwrap();
        let mut row = Row::default();
        for expected in &rows {
            assert!(table.next_row(&mut row).unwrap());
            assert_eq!([&row[0], &row[1], &row[2]], expected.each_ref());
        }
        assert!(!table.next_row(&mut row).unwrap());
    }
}
