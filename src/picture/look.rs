//! Colours, and the rest of how a shape looks.

/// These names give shades that go well together, in place of the harsh ones that CSS has for them.
const PALETTE: [(&str, &str); 11] = [
    ("blue", "#2f6fde"),
    ("teal", "#0d9488"),
    ("green", "#2f9e44"),
    ("yellow", "#e0a800"),
    ("orange", "#ea7317"),
    ("red", "#e03e3e"),
    ("pink", "#d6479b"),
    ("purple", "#7c4ddb"),
    ("grey", "#8793a5"),
    ("gray", "#8793a5"),
    ("black", INK),
];
pub const INK: &str = "#1f2937";
pub const ACCENT: &str = PALETTE[0].1;
const LONGEST_COLOUR: usize = 64;

/// What is left out takes the default for the kind of shape.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Look {
    pub colour: Option<Colour>,
    pub fill: Option<Colour>,
    pub thickness: Option<f64>,
    pub dashed: Option<bool>,
}

impl Look {
    pub fn or(self, outer: &Self) -> Self {
        Self {
            colour: self.colour.or_else(|| outer.colour.clone()),
            fill: self.fill.or_else(|| outer.fill.clone()),
            thickness: self.thickness.or(outer.thickness),
            dashed: self.dashed.or(outer.dashed),
        }
    }
}

/// Text that can stand in an attribute as it is, and that refers to nothing outside the picture.
#[derive(Clone, Debug, PartialEq)]
pub struct Colour {
    pub css: String,
    /// Whether lettering on it should be white.
    pub is_dark: bool,
}

impl Colour {
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim();
        let shade = PALETTE.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|&(_, shade)| shade);
        let text = if text == "none" { "transparent" } else { shade.unwrap_or(text) };
        let [red, green, blue, alpha] =
            csscolorparser::parse(text).ok().filter(|_| text.len() <= LONGEST_COLOUR)?.to_rgba8();
        let brightness = 0.299 * f64::from(red) + 0.587 * f64::from(green) + 0.114 * f64::from(blue);
        let css = match alpha {
            0 => "none".into(),
            255 => format!("#{red:02x}{green:02x}{blue:02x}"),
            _ => format!("rgba({red},{green},{blue},{:.2})", f64::from(alpha) / 255.0),
        };
        Some(Self { css, is_dark: (255.0 - brightness) * f64::from(alpha) / 255.0 > 100.0 })
    }
}
