//! The colours that series take in turn.

use crate::picture::look::Colour;

/// Okabe and Ito's set, which readers with any common colour blindness can tell apart. Its yellow is too pale for a
/// line on white.
const LINES: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000"];
const AREAS: [&str; 8] = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#f0e442", "#404040"];

/// A colour, and how many times the set has been used up. Each round has other dashes or marks.
pub fn for_line(turn: usize) -> (Colour, usize) {
    (Colour::parse(LINES[turn % LINES.len()]).expect("these are colours"), turn / LINES.len())
}

/// The second round is paler, and the third darker.
pub fn for_area(turn: usize) -> Colour {
    let base = csscolorparser::parse(AREAS[turn % AREAS.len()]).expect("these are colours");
    let (towards, share) = [(0.0, 0.0), (1.0, 0.62), (0.0, 0.45)][turn / AREAS.len() % 3];
    let [red, green, blue] = [base.r, base.g, base.b].map(|it| (255.0 * (it + (towards - it) * share)).round() as u8);
    Colour::parse(&format!("#{red:02x}{green:02x}{blue:02x}")).expect("this is a colour")
}
