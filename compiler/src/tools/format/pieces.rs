//! A file as the formatter sees it: a row of pieces, each with the comments and line breaks before it.

use std::ops::{Index, Range};

use crate::bytecode::FileId;
use crate::diagnostic::Diagnostic;
use crate::syntax;
use crate::syntax::token::{Kind, Role, Token};

/// A token or a whole string. Semicolons and trailing commas are left out, since the layout decides on them.
pub struct Piece<'a> {
    pub text: &'a str,
    pub kind: Kind,
    /// A closer has the role of its opener.
    pub role: Role,
    /// For a bracket, the position of the other. For anything else, its own.
    pub partner: usize,
    /// Whether it is the first of a statement, member or line.
    pub starts_statement: bool,
    pub comments: Vec<Comment<'a>>,
    /// How many line breaks stand just before it.
    pub breaks: usize,
    /// Whether a space goes before it, when a line break does not.
    pub is_spaced: bool,
    /// Whether it must start a line, or a comment before it must.
    pub is_forced: bool,
}

pub struct Comment<'a> {
    pub text: &'a str,
    /// How many line breaks stand just before it.
    pub breaks: usize,
}

/// The last piece is the end of the file.
pub struct Pieces<'a> {
    all: Vec<Piece<'a>>,
    /// Where each piece would start and end if all stood on one line.
    columns: Vec<Range<usize>>,
    /// How many pieces are forced, up to and including each.
    forced: Vec<usize>,
}

impl<'a> Index<usize> for Pieces<'a> {
    type Output = Piece<'a>;

    fn index(&self, at: usize) -> &Piece<'a> {
        &self.all[at]
    }
}

impl<'a> Pieces<'a> {
    pub fn read(text: &'a str) -> Result<Self, Vec<Diagnostic>> {
        let mut parsed = syntax::parse(FileId::default(), text);
        if !parsed.errors.is_empty() {
            parsed.errors.sort_by_key(|error| error.span.start);
            return Err(parsed.errors);
        }
        let mut all = gather(text, &parsed.tokens, &parsed.roles);
        for at in 1..all.len() {
            all[at].is_spaced = is_spaced(&all[at - 1], &all[at]);
            all[at].is_forced = is_forced(&all, at);
        }
        let (mut columns, mut forced) = (Vec::new(), Vec::new());
        let (mut column, mut count) = (0, 0);
        for (at, piece) in all.iter().enumerate() {
            let comments: usize = piece.comments.iter().map(|comment| 1 + width(comment.text)).sum();
            let semicolon = piece.starts_statement && at > 0 && all[at - 1].partner < at;
            let start = column + usize::from(semicolon) + comments + usize::from(piece.is_spaced || comments > 0);
            column = start + width(piece.text);
            count += usize::from(piece.is_forced);
            columns.push(start..column);
            forced.push(count);
        }
        Ok(Self { all, columns, forced })
    }

    /// The position of the end of the file.
    pub fn end(&self) -> usize {
        self.all.len() - 1
    }

    /// How wide the pieces are on one line.
    pub fn width(&self, range: &Range<usize>) -> usize {
        if range.is_empty() { 0 } else { self.columns[range.end - 1].end - self.columns[range.start].start }
    }

    /// Whether a line break must stand between two of the pieces.
    pub fn has_break(&self, range: &Range<usize>) -> bool {
        !range.is_empty() && self.forced[range.end - 1] > self.forced[range.start]
    }

    /// The positions in the range that are in none of its brackets. A bracket is given by its opener.
    pub fn outermost(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let next = move |&at: &usize| Some(self[at].partner + 1).filter(|&next| next < range.end);
        std::iter::successors(Some(range.start).filter(|&first| first < range.end), next)
    }

    /// Whether the parser reads both alike, and they have the same comments.
    pub fn mean_the_same(&self, other: &Self) -> bool {
        let meaning = |piece: &Piece<'a>| (piece.text, piece.role, piece.starts_statement);
        self.all.iter().map(meaning).eq(other.all.iter().map(meaning)) && self.comments().eq(other.comments())
    }

    fn comments(&self) -> impl Iterator<Item = &'a str> {
        self.all.iter().flat_map(|piece| &piece.comments).flat_map(|comment| comment.lines())
    }
}

impl<'a> Comment<'a> {
    pub fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.split('\n').map(str::trim_end)
    }
}

impl Piece<'_> {
    /// How loosely it binds, if a line may break after it in the middle of an expression or statement.
    pub fn looseness(&self) -> Option<u8> {
        match self.kind {
            kind if kind.is_assignment() => Some(7),
            Kind::Comma => Some(6),
            _ if self.role != Role::Infix => None,
            Kind::DotDot | Kind::DotDotEqual | Kind::StarStar => None,
            Kind::Or => Some(5),
            Kind::And => Some(4),
            Kind::Plus | Kind::Minus => Some(2),
            Kind::Star | Kind::Slash | Kind::Percent => Some(1),
            _ => Some(3),
        }
    }

    pub fn is_opener(&self) -> bool {
        matches!(self.kind, Kind::LeftParen | Kind::LeftBracket | Kind::LeftBrace)
    }
}

pub fn width(text: &str) -> usize {
    text.chars().count()
}

fn count_breaks(gap: &str) -> usize {
    // Only the longest run counts, so that a `;` or `,` that stood on a line of its own leaves no blank one.
    let breaks = |run: &str| run.matches(['\n', '\r']).count() - run.matches("\r\n").count();
    gap.split([';', ',']).map(breaks).max().unwrap_or(0)
}

fn gather<'a>(text: &'a str, tokens: &[Token], roles: &[Role]) -> Vec<Piece<'a>> {
    let mut comments = syntax::lex(text).1.into_iter().peekable();
    let (mut pieces, mut open) = (Vec::<Piece>::new(), Vec::<usize>::new());
    let (mut next, mut read_to, mut may_start) = (0, 0, true);
    while let Some(&Token { kind, span }) = tokens.get(next) {
        let mut role = roles[next];
        next = if kind == Kind::StringOpen { after_string(tokens, next) } else { next + 1 };
        if matches!(kind, Kind::Newline | Kind::Semicolon) {
            may_start = open.last().is_none_or(|&opener| pieces[opener].role == Role::Block);
            continue;
        }
        if kind == Kind::Comma
            && (tokens[next].kind.ends_statement() || roles[next] == Role::Keyword && tokens[next].text(text) == "from")
        {
            continue;
        }
        let (start, end) = (span.start as usize, tokens[next - 1].span.end as usize);
        let mut before = Vec::new();
        while let Some(comment) = comments.next_if(|comment| comment.start < start) {
            before.push(Comment {
                text: text[comment.clone()].trim_end(),
                breaks: count_breaks(&text[read_to..comment.start]),
            });
            read_to = comment.end;
        }
        let mut partner = pieces.len();
        if kind.is_closer() {
            let opener = open.pop().expect("the brackets of a file without errors are paired");
            (pieces[opener].partner, partner, role) = (partner, opener, pieces[opener].role);
        }
        let piece = Piece {
            text: &text[start..end],
            kind,
            role,
            partner,
            starts_statement: may_start && !kind.is_closer(),
            comments: before,
            breaks: count_breaks(&text[read_to..start]),
            is_spaced: false,
            is_forced: false,
        };
        open.extend(piece.is_opener().then_some(pieces.len()));
        (read_to, may_start) = (end, piece.is_opener() && role == Role::Block);
        pieces.push(piece);
    }
    // Whether a last line break ends a statement is no part of the meaning.
    pieces.last_mut().into_iter().for_each(|end| end.starts_statement = true);
    pieces
}

fn after_string(tokens: &[Token], start: usize) -> usize {
    let mut depth = 0;
    let length = tokens[start..].iter().position(|token| {
        depth += i32::from(token.kind == Kind::StringOpen) - i32::from(token.kind == Kind::StringClose);
        depth == 0
    });
    start + length.expect("the strings of a file without errors are closed") + 1
}

fn is_spaced(before: &Piece, piece: &Piece) -> bool {
    use Kind::*;
    match (before.kind, piece.kind) {
        (LeftBrace, _) => before.role == Role::Block,
        (_, RightBrace) => piece.role == Role::Block,
        (LeftParen | LeftBracket | Dot | DotDot | DotDotEqual, _) => false,
        (_, RightParen | RightBracket | Comma | Colon | Dot | Question | DotDot | DotDotEqual) => false,
        (Minus, _) if before.role == Role::Prefix => false,
        (_, LeftParen | LeftBracket) => matches!(piece.role, Role::Group | Role::List),
        _ => true,
    }
}

fn is_forced(pieces: &[Piece], at: usize) -> bool {
    let (before, piece) = (&pieces[at - 1], &pieces[at]);
    if !piece.comments.is_empty() {
        return piece.breaks > 0
            || piece.comments.iter().any(|comment| comment.breaks > 0 || comment.text.contains('\n'));
    }
    if piece.kind.is_closer() && piece.partner + 1 == at {
        // On one line, an empty block that stands as a statement would be a map.
        return before.starts_statement && before.role == Role::Block;
    }
    if before.looseness().is_some() {
        // A break before an operator moves to after it.
        return piece.breaks > 0 || (before.breaks > 0 && before.comments.is_empty());
    }
    let may_break =
        piece.starts_statement || before.is_opener() || piece.kind.is_closer() || piece.role == Role::Clause;
    may_break && piece.breaks > 0
}
