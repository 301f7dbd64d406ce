//! How wide text is in Arial, or in Liberation Sans, which has the same measurements. No font is read, so the answer
//! is the same on every machine. Pictures turn kerning off, since that is where those fonts differ.

mod metrics;

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// The units of a [`Face`] in one size of the font.
const EM: u16 = 2048;
/// For what the viewer takes from another font. An emoji is as wide as in Noto Color Emoji.
const IDEOGRAPH: u16 = EM;
const EMOJI: u16 = 2550;
const OTHER: u16 = EM * 3 / 5;

/// Runs of characters, in order: the first one's code, and how far each moves the pen.
type Face = &'static [(u32, &'static [u16])];

fn advance(face: Face, character: char) -> Option<u16> {
    let code = u32::from(character);
    let (first, run) = face[..face.partition_point(|run| run.0 <= code)].last()?;
    run.get((code - first) as usize).copied()
}

/// A cluster, such as a letter with its accents or a family of emoji, is drawn as one.
fn cluster_width(face: Face, cluster: &str) -> u16 {
    let first = match cluster.chars().next() {
        Some('\t' | '\r') | None => ' ',
        Some(first) => first,
    };
    match (advance(face, first), cluster.width()) {
        (_, 2..) if is_emoji(first, cluster) => EMOJI,
        (Some(advance), _) => advance,
        (None, 0) => 0,
        (None, 1) => OTHER,
        (None, _) => IDEOGRAPH,
    }
}

/// Of a cluster that is two columns wide in a terminal.
fn is_emoji(first: char, cluster: &str) -> bool {
    matches!(first, '\u{2300}'..='\u{2bff}' | '\u{1f000}'..='\u{1faff}') || cluster.contains('\u{fe0f}')
}

/// The width of the widest line, as a multiple of the font's size.
pub fn text_width(text: &str, is_bold: bool) -> f64 {
    let face = if is_bold { metrics::BOLD } else { metrics::REGULAR };
    let width = |line: &str| line.graphemes(true).map(|cluster| u64::from(cluster_width(face, cluster))).sum::<u64>();
    text.split('\n').map(width).max().unwrap_or(0) as f64 / f64::from(EM)
}
