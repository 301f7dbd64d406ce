//! Text to tokens. A string becomes several tokens, so that an interpolation is parsed like any other bracket.

use std::ops::Range;

use super::literals;
use super::signs::{FOREIGN_SIGNS, SIGNS};
use super::token::{Kind, Token};
use crate::bytecode::{FileId, FormatSpec, Span};
use crate::diagnostic::{Diagnostic, Errors};

pub struct Lexed {
    /// The last is [`Kind::End`].
    pub tokens: Vec<Token>,
    /// They include a first line that starts with `#!`.
    pub comments: Vec<Range<usize>>,
    /// The lines that end in an unclosed string, which may have swallowed brackets.
    pub broken_lines: Vec<Range<u32>>,
    pub ends_in_comment: bool,
}

pub fn lex(file: FileId, text: &str, errors: &mut Errors) -> Lexed {
    let lexed = Lexed { tokens: Vec::new(), comments: Vec::new(), broken_lines: Vec::new(), ends_in_comment: false };
    let mut lexer = Lexer { file, text, start: 0, at: 0, open: Vec::new(), brackets: Vec::new(), lexed, errors };
    lexer.eat("\u{feff}");
    lexer.start = lexer.at;
    if lexer.eat("#!") {
        lexer.eat_while(|c| c != '\n');
        lexer.note_comment();
    }
    while lexer.at < text.len() || !lexer.open.is_empty() {
        lexer.start = lexer.at;
        match lexer.open.last() {
            Some(_) if lexer.at_line_end() => lexer.abandon_string(),
            Some(&index) if lexer.lexed.tokens[index].kind == Kind::StringOpen => lexer.string_part(),
            _ => lexer.code(),
        }
    }
    lexer.start = lexer.at;
    lexer.push(Kind::End);
    lexer.lexed
}

struct Lexer<'a> {
    file: FileId,
    text: &'a str,
    /// Where the token being read starts.
    start: usize,
    at: usize,
    /// The tokens that opened the strings we are in, and the braces within those.
    open: Vec<usize>,
    /// For each `(` or `[` that is open inside a string, the last of `open` when it was met.
    brackets: Vec<usize>,
    lexed: Lexed,
    errors: &'a mut Errors,
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn lexeme(&self) -> &'a str {
        &self.text[self.start..self.at]
    }

    fn span(&self) -> Span {
        Span { file: self.file, start: self.start as u32, end: self.at as u32 }
    }

    fn at_line_end(&self) -> bool {
        matches!(self.rest().as_bytes().first(), None | Some(b'\n' | b'\r'))
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let rest = self.rest().as_bytes();
        let found = rest.first() == prefix.as_bytes().first() && rest.starts_with(prefix.as_bytes());
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    fn eat_while(&mut self, wanted: impl Fn(char) -> bool) {
        self.at += self.rest().find(|c| !wanted(c)).unwrap_or(self.rest().len());
    }

    fn eat_line(&mut self) {
        self.eat_while(|c| c != '\n' && c != '\r');
    }

    fn push(&mut self, kind: Kind) {
        match kind {
            Kind::LeftParen | Kind::LeftBracket => self.brackets.extend(self.open.last()),
            Kind::RightParen | Kind::RightBracket if self.in_bracket() => drop(self.brackets.pop()),
            _ => {}
        }
        self.lexed.tokens.push(Token { kind, span: self.span() });
    }

    /// One inside a string counts as part of that string.
    fn note_comment(&mut self) {
        if self.open.is_empty() {
            self.lexed.comments.push(self.start..self.at);
        }
    }

    fn push_opener(&mut self, kind: Kind) {
        self.open.push(self.lexed.tokens.len());
        self.push(kind);
    }

    fn report(&mut self, message: impl Into<String>, label: &str, help: impl Into<String>) {
        self.errors.report(Diagnostic::new(message, self.span(), label).help(help));
    }

    fn innermost(&self) -> Option<Kind> {
        self.open.last().map(|&index| self.lexed.tokens[index].kind)
    }

    /// Whether a `(` or `[` is open in the innermost interpolation, so that a `:` names an argument.
    fn in_bracket(&self) -> bool {
        self.brackets.last().is_some_and(|owner| Some(owner) == self.open.last())
    }

    fn code(&mut self) {
        let Some(first) = self.rest().chars().next() else { return };
        match first {
            ' ' | '\t' => self.at += 1,
            '\n' | '\r' => {
                self.at += if self.rest().starts_with("\r\n") { 2 } else { 1 };
                self.push(Kind::Newline);
            }
            '0'..='9' => self.number(),
            '"' | '{' | '}' => self.delimiter(first),
            '/' if self.eat("//") => {
                self.eat_line();
                self.note_comment();
            }
            '/' if self.eat("/*") => {
                self.block_comment();
                self.note_comment();
            }
            ':' if self.innermost() == Some(Kind::InterpolationOpen) && !self.in_bracket() => self.format(),
            _ if first.is_alphabetic() || first == '_' => self.word(),
            _ => self.sign(first),
        }
    }

    fn word(&mut self) {
        self.eat_while(is_name_character);
        // A keyword is an ordinary name after a dot.
        let is_member = self.lexed.tokens.last().is_some_and(|token| token.kind == Kind::Dot);
        self.push(if is_member { Kind::Name } else { Kind::of_word(self.lexeme()) });
    }

    fn number(&mut self) {
        self.eat_while(is_name_character);
        self.eat_digits_after(".");
        if self.lexeme().ends_with(['e', 'E']) && !self.lexeme().contains(['x', 'X']) {
            self.eat_digits_after("-");
            self.eat_digits_after("+");
        }
        match literals::number(self.lexeme()) {
            Ok(_) => self.push(Kind::Number),
            Err(reason) => {
                self.report("this is not a valid number", "cannot be read", reason);
                self.push(Kind::Invalid);
            }
        }
    }

    fn eat_digits_after(&mut self, sign: &str) {
        if self.rest().strip_prefix(sign).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
            self.at += sign.len();
            self.eat_while(is_name_character);
        }
    }

    fn delimiter(&mut self, character: char) {
        self.at += 1;
        match (character, self.innermost()) {
            ('"', _) => self.push_opener(Kind::StringOpen),
            ('{', None) => self.push(Kind::LeftBrace),
            ('{', Some(_)) => self.push_opener(Kind::LeftBrace),
            (_, innermost) => {
                self.open.pop();
                self.push(innermost.and_then(Kind::closer).unwrap_or(Kind::RightBrace));
            }
        }
    }

    fn block_comment(&mut self) {
        let Some(length) = self.rest().find("*/") else {
            self.report("this comment is never closed", "it starts here", "end it with `*/`");
            self.lexed.ends_in_comment = true;
            self.at = self.text.len();
            return;
        };
        self.at += length + 2;
        if self.open.is_empty() && self.lexeme().contains('\n') {
            self.push(Kind::Newline);
        }
    }

    fn format(&mut self) {
        self.eat_while(|c| !matches!(c, '}' | '"' | '\n' | '\r'));
        let before_comment = self.lexeme().split("/*").next().unwrap_or_default();
        let is_closed = self.rest().starts_with('}');
        self.at = self.start + before_comment.trim_end().len();
        if let Err(help) = FormatSpec::parse(&self.lexeme()[1..])
            && is_closed
        {
            self.report(format!("`{}` is not a format", self.lexeme()), "cannot be read", help);
        }
        self.push(Kind::Format);
    }

    fn sign(&mut self, first: char) {
        if let Some(&(sign, kind, instead)) = FOREIGN_SIGNS.iter().find(|(sign, ..)| self.eat(sign)) {
            self.report(format!("`{sign}` is not an operator"), "not understood", format!("write {instead}"));
            return self.push(kind);
        }
        if let Some(&(_, kind)) = SIGNS.iter().find(|(sign, _)| self.eat(sign)) {
            return self.push(kind);
        }
        self.at += first.len_utf8();
        self.stray_character(first);
    }

    fn stray_character(&mut self, character: char) {
        let code = format!("U+{:04X}", u32::from(character));
        match character {
            '!' => {
                self.report("`!` is not an operator", "not understood", "write `not`");
                self.push(Kind::Not);
            }
            '#' => {
                self.report("`#` does not start a comment", "not understood", "write `//`");
                self.eat_line();
            }
            '“' | '”' | '„' | '‘' | '’' => self.foreign_string("curly quotes", &['“', '”', '‘', '’', '"']),
            '\'' => self.foreign_string("single quotes", &['\'']),
            '`' => self.foreign_string("backticks", &['`']),
            '\u{a0}' | '\u{202f}' | '\u{2007}' => {
                self.eat_while(|c| c == character);
                self.report(format!("this is a no-break space ({code})"), "here", "replace it with an ordinary space");
            }
            _ if character.is_whitespace() || character.is_control() || is_zero_width(character) => {
                self.report(format!("there is an invisible character here ({code})"), "here", "delete it");
            }
            _ => {
                let message = format!("unexpected character `{character}`");
                self.errors.report(Diagnostic::new(message, self.span(), "means nothing outside a string"));
                self.push(Kind::Invalid);
            }
        }
    }

    fn foreign_string(&mut self, quotes: &str, closers: &[char]) {
        self.eat_while(|c| c != '\n' && !closers.contains(&c));
        match self.rest().chars().next() {
            None | Some('\n') => self.mark_line_broken(),
            Some(closer) => self.at += closer.len_utf8(),
        }
        self.report(format!("{quotes} do not make a string"), "written here", "use straight double quotes: \"text\"");
        self.push(Kind::Invalid);
    }

    fn string_part(&mut self) {
        if self.eat("\"") {
            self.open.pop();
            return self.push(Kind::StringClose);
        }
        if self.eat("{") {
            return self.push_opener(Kind::InterpolationOpen);
        }
        loop {
            self.eat_while(|c| !matches!(c, '"' | '{' | '\\' | '\n' | '\r'));
            if !self.rest().starts_with('\\') {
                return self.push(Kind::Text);
            }
            self.escape();
        }
    }

    fn escape(&mut self) {
        let (character, length) = literals::escape(self.rest());
        let text = &self.rest()[..length];
        let span = Span { file: self.file, start: self.at as u32, end: (self.at + length) as u32 };
        self.at += length;
        if character.is_none() {
            let help = if text.starts_with("\\u") {
                r"give a character's code in hexadecimal, as in `\u{e9}`"
            } else {
                r#"the escapes are \n \t \" \\ \{ and \u{e9}; write `\\` for a backslash"#
            };
            self.errors
                .report(Diagnostic::new(format!("`{text}` is not an escape"), span, "in this string").help(help));
        }
    }

    /// The line ended inside a string. All of it becomes one invalid token.
    fn abandon_string(&mut self) {
        let quote = self.lexed.tokens[self.open[0]].span;
        self.errors.report(match self.open.get(1) {
            Some(&brace) => {
                let span = self.lexed.tokens[brace].span;
                Diagnostic::new("this `{` in a string is never closed", span, "it starts an interpolation")
                    .help(r"end it with `}` on the same line, or write `\{` for the brace itself")
            }
            None => Diagnostic::new("this string is never closed", quote, "it starts here")
                .help(r#"end it with `"` on the same line; write `\n` for a line break"#),
        });
        self.lexed.tokens.truncate(self.open[0]);
        self.open.clear();
        self.brackets.clear();
        self.start = quote.start as usize;
        self.mark_line_broken();
        self.push(Kind::Invalid);
    }

    fn mark_line_broken(&mut self) {
        let start = self.text[..self.start].rfind(['\n', '\r']).map_or(0, |at| at + 1);
        self.lexed.broken_lines.push(start as u32..self.at as u32);
    }
}

fn is_zero_width(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}
