//! What the text of a number or of a string's characters means.

/// The value of a number token, or what is wrong with it.
pub fn number(text: &str) -> Result<f64, &'static str> {
    let hexadecimal = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let digits = hexadecimal.unwrap_or(text);
    let is_digit = |c: char| c.is_digit(if hexadecimal.is_some() { 16 } else { 10 });
    let between_digits = |(at, _)| digits[..at].ends_with(is_digit) && digits[at + 1..].starts_with(is_digit);
    if !digits.match_indices('_').all(between_digits) {
        return Err("`_` can only stand between two digits");
    }
    let digits = digits.replace('_', "");
    let value = if hexadecimal.is_some() {
        let add_digit = |value: f64, c: char| Some(value * 16.0 + f64::from(c.to_digit(16)?));
        let value = digits.chars().try_fold(0.0, add_digit).filter(|_| !digits.is_empty());
        value.ok_or("`0x` must be followed by the digits 0 to 9 and a to f")?
    } else {
        digits.parse().map_err(|_| "numbers look like `12`, `1.5e3` or `0xff`; to multiply, write `*`")?
    };
    if value.is_finite() { Ok(value) } else { Err("the largest number is about 1.8e308") }
}

/// Reads the escape that starts `text`, backslash included: its character, if it is valid, and its length.
pub fn escape(text: &str) -> (Option<char>, usize) {
    match text[1..].chars().next() {
        Some('n') => (Some('\n'), 2),
        Some('t') => (Some('\t'), 2),
        Some(c @ ('"' | '\\' | '{' | '}')) => (Some(c), 2),
        Some('r') => (Some('\r'), 2),
        Some('u') if text[2..].starts_with('{') => {
            let end = 3 + text[3..].bytes().take_while(u8::is_ascii_alphanumeric).count();
            if !text[end..].starts_with('}') {
                return (None, end);
            }
            (u32::from_str_radix(&text[3..end], 16).ok().and_then(char::from_u32), end + 1)
        }
        None | Some('\n' | '\r') => (None, 1),
        Some(other) => (None, 1 + other.len_utf8()),
    }
}

/// The characters that a text token stands for.
pub fn unescape(mut text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    while let Some(at) = text.find('\\') {
        let (character, length) = escape(&text[at..]);
        result.push_str(&text[..at]);
        result.extend(character);
        text = &text[at + length..];
    }
    result + text
}
