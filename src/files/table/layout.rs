//! Finds a table's delimiter and its header row from the first lines of the file.

use std::cmp::Reverse;

use super::numbers::is_number;
use crate::files::text::utf8_or_windows;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// One way to read the sample.
pub struct Layout {
    pub delimiter: u8,
    /// The rows that are not blank, with their cells trimmed.
    pub rows: Vec<Vec<String>>,
    /// How many of them stand above the header.
    pub header: usize,
}

pub fn csv_reader<R: std::io::Read>(input: R, delimiter: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(input)
}

impl Layout {
    /// `is_known` tells the headings that the caller is looking for. There is no layout if every row is blank.
    pub fn detect(sample: &[u8], is_known: &dyn Fn(&str) -> bool) -> Option<Self> {
        let declared = match sample {
            [b's', b'e', b'p', b'=', delimiter, b'\r' | b'\n', ..] => Some(std::slice::from_ref(delimiter)),
            _ => None,
        };
        let layouts = declared.unwrap_or(&DELIMITERS).iter().filter_map(|&delimiter| {
            let rows = rows(sample, delimiter);
            let top = usize::from(declared.is_some());
            let below = rows.get(top..).filter(|below| !below.is_empty())?;
            let header = top + named_header(below, is_known).unwrap_or_else(|| likely_header(below));
            Some(Self { delimiter, rows, header })
        });
        layouts.min_by_key(|layout| Reverse(layout.merit(is_known)))
    }

    pub fn headings(&self) -> &[String] {
        let row = &self.rows[self.header];
        &row[..extent(row)]
    }

    fn merit(&self, is_known: &dyn Fn(&str) -> bool) -> (usize, bool, usize, usize) {
        let headings = self.headings();
        let as_wide = self.rows[self.header..].iter().filter(|row| row.len() == self.rows[self.header].len());
        (count_known(headings, is_known), headings.len() > 1, as_wide.count(), headings.len())
    }
}

fn rows(sample: &[u8], delimiter: u8) -> Vec<Vec<String>> {
    let records = csv_reader(sample, delimiter).into_byte_records().map_while(Result::ok);
    let rows = records.map(|record| record.iter().map(|cell| utf8_or_windows(cell).trim().to_string()).collect());
    rows.filter(|row: &Vec<_>| extent(row) > 0).collect()
}

/// How far a row reaches, without the empty cells at its end.
fn extent(row: &[String]) -> usize {
    row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

fn count_known(row: &[String], is_known: &dyn Fn(&str) -> bool) -> usize {
    row.iter().filter(|cell| is_known(cell)).count()
}

fn has_number(row: &[String]) -> bool {
    row.iter().any(|cell| is_number(cell))
}

/// The first row with the most known headings. A title may be such a word by chance, but it stands alone in its row.
fn named_header(rows: &[Vec<String>], is_known: &dyn Fn(&str) -> bool) -> Option<usize> {
    let merits = rows.iter().map(|row| (count_known(row, is_known), extent(row) > 1)).enumerate();
    merits.filter(|&(_, (known, _))| known > 0).min_by_key(|&(_, merit)| Reverse(merit)).map(|(index, _)| index)
}

/// The first row as wide as most are, unless that one is data.
fn likely_header(rows: &[Vec<String>]) -> usize {
    let extents: Vec<_> = rows.iter().map(|row| extent(row)).collect();
    let frequency = |&&width: &&usize| (extents.iter().filter(|&&other| other == width).count(), width);
    let usual = extents.iter().filter(|&&width| width > 1).max_by_key(frequency).unwrap_or(&1);
    extents.iter().position(|width| width >= usual).filter(|&index| !has_number(&rows[index])).unwrap_or(0)
}
