//! Turns the advice of a diagnostic into edits. They are proposals: the caller compiles each to see that it helps.

use std::ops::Range;

use crate::diagnostic::Diagnostic;

#[derive(Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    pub range: Range<usize>,
    pub replacement: String,
}

/// `text` is the file that the diagnostic is in.
pub fn fixes(diagnostic: &Diagnostic, text: &str) -> Vec<Fix> {
    let (start, end) = (diagnostic.span.start as usize, diagnostic.span.end as usize);
    let (Some(help), Some(found)) = (&diagnostic.help, text.get(start..end)) else { return Vec::new() };
    let quoted = help.split('`').nth(1).unwrap_or_default();
    let fix = |title: String, range, replacement: &str| Fix { title, range, replacement: replacement.into() };
    let replace = |range: Range<usize>, new: &str| {
        fix(format!("Change `{}` to `{}`", &text[range.clone()], new.trim()), range, new)
    };
    let insert = |at, new: &str| fix(format!("Add `{}`", new.trim()), at..at, new);
    let says = |advice| help.starts_with(advice);
    if says("did you mean") {
        vec![replace(start + found.rfind('.').map_or(0, |dot| dot + 1)..end, quoted)]
    } else if says("to make it hold") {
        let sign = found.find("==").filter(|_| help.contains("to assign")).map(|at| start + at..start + at + 2);
        let result = help.contains("`return`").then(|| insert(start, "return "));
        [Some(insert(start, "always ")), sign.map(|sign| replace(sign, "=")), result].into_iter().flatten().collect()
    } else if says("declare it with `var`") {
        let declaration = diagnostic.labels.get(1).filter(|label| label.span.file == diagnostic.span.file);
        let before = declaration.and_then(|label| text[..label.span.start as usize].trim_end().strip_suffix("let"));
        before.map(|before| replace(before.len()..before.len() + "let".len(), "var")).into_iter().collect()
    } else if says("add the missing") {
        let line = text[end..].split(['\n', '\r']).next().unwrap_or_default();
        let code = line.split("//").next().unwrap_or_default().trim_end();
        vec![if code.is_empty() {
            insert(text.trim_end().len(), &format!("\n{quoted}"))
        } else {
            insert(end + code.len(), quoted)
        }]
    } else if says("use straight double quotes") {
        let mut inside = found.chars();
        let has_both = inside.next().and(inside.next_back()).is_some();
        has_both.then(|| replace(start..end, &format!("\"{}\"", inside.as_str()))).into_iter().collect()
    } else if says("to multiply") {
        vec![insert(start, &spaced("*", text, start..start))]
    } else if says("leave out the") {
        vec![replace(start..end, found.strip_suffix(quoted).unwrap_or(found))]
    } else if says("replace it with an ordinary space") {
        vec![fix("Use an ordinary space".into(), start..end, " ")]
    } else if says("delete it") {
        vec![fix("Delete the character".into(), start..end, "")]
    } else if says("write `") || says("write a plain `") {
        vec![replace(start..end, &spaced(quoted, text, start..end))]
    } else {
        Vec::new()
    }
}

/// The word with a space on each side where it would otherwise run into its neighbour.
fn spaced(word: &str, text: &str, range: Range<usize>) -> String {
    let is_wordy = |c: char| c.is_alphanumeric() || c == '_';
    let gap = |touches: bool| if touches && word.starts_with(is_wordy) { " " } else { "" };
    let is_touched = (text[..range.start].ends_with(is_wordy), text[range.end..].starts_with(is_wordy));
    format!("{}{word}{}", gap(is_touched.0), gap(is_touched.1))
}

#[cfg(test)]
mod tests {
    use crate::bytecode::Source;
    use crate::{Compiler, Diagnostic, Mode};

    fn diagnostics(text: &str) -> Vec<Diagnostic> {
        let mut compiler = Compiler::new();
        let source = Source { name: "a.hf".into(), text: text.into() };
        let errors = compiler.compile(source, Mode::Script, &mut |_, _| Err("no imports".into())).err();
        errors.unwrap_or_else(|| compiler.warnings().to_vec())
    }

    /// This also holds the wording of the advice to what the fixes look for.
    #[test]
    fn each_kind_of_advice_mends_its_text() {
        for (broken, mended) in [
            ("var height; print(heigth)", "var height; print(height)"),
            ("var a; a == 1", "var a; always a == 1"),
            ("let k = 1\nk = 2", "var k = 1\nk = 2"),
            ("print((1) // c\nprint(2)", "print((1)) // c\nprint(2)"),
            ("fn f() {\n  print(1)\n", "fn f() {\n  print(1)\n}\n"),
            ("print(“é”)", "print(\"é\")"),
            ("print(2 pi)", "print(2 *pi)"),
            ("print(\"{1:.2f}\")", "print(\"{1:.2}\")"),
            ("var\u{a0}x", "var x"),
            ("var x\u{200b}", "var x"),
            ("print(true&&false)", "print(true and false)"),
            ("var x; always x = 1", "var x; always x == 1"),
            ("print(null)", "print(nil)"),
        ] {
            let fix = super::fixes(&diagnostics(broken)[0], broken).remove(0);
            let mut text = broken.to_string();
            text.replace_range(fix.range, &fix.replacement);
            assert_eq!((&*text, diagnostics(&text)), (mended, vec![]));
        }
    }
}
