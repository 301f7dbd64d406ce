//! Decides where the lines break.
//!
//! Each method writes a range of pieces. The caller has written the gap before the first, and `tail` is the width of
//! what must follow the last on its line.

use std::ops::Range;

use super::page::{MAX_WIDTH, Page};
use super::pieces::Pieces;
use crate::syntax::token::{Kind, Role};

const INDENT: usize = 2;
/// An index no wider than this is never broken.
const SHORT_SUBSCRIPT: usize = 30;

pub fn print(pieces: &Pieces) -> String {
    let mut printer = Printer { pieces, page: Page::default() };
    printer.statements(0..pieces.end(), 0);
    printer.comments(pieces.end(), 0);
    printer.page.finish()
}

struct Printer<'a> {
    pieces: &'a Pieces<'a>,
    page: Page,
}

impl Printer<'_> {
    fn fits_from(&self, column: usize, range: &Range<usize>, tail: usize) -> bool {
        !self.pieces.has_break(range) && column + self.pieces.width(range) + tail <= MAX_WIDTH
    }

    fn fits(&self, range: &Range<usize>, tail: usize) -> bool {
        self.fits_from(self.page.column, range, tail)
    }

    /// Whether the range fits after the piece before it, which has been written.
    fn fits_next(&self, range: &Range<usize>, tail: usize) -> bool {
        let before = self.pieces.width(&(range.start - 1..range.start));
        self.fits_from(self.page.column.saturating_sub(before), &(range.start - 1..range.end), tail)
    }

    /// Writes the comments before a piece, and says whether the last line of them starts with a comment.
    fn comments(&mut self, at: usize, indent: usize) -> bool {
        let mut has_own_line = false;
        for (index, comment) in self.pieces[at].comments.iter().enumerate() {
            if comment.breaks > 0 || self.page.is_blank() {
                let follows_opener = index == 0 && at > 0 && self.pieces[at - 1].is_opener();
                self.page.new_line(indent, comment.breaks > 1 && !follows_opener);
                has_own_line = true;
            } else if comment.text.starts_with("//") {
                self.page.remark(comment.text);
                continue;
            } else {
                self.page.write(" ");
            }
            let mut lines = comment.lines();
            self.page.write(lines.next().unwrap_or_default());
            lines.for_each(|line| self.page.continue_comment(line));
        }
        has_own_line
    }

    /// The gap before a piece that starts a line. A closer stands a level left of the comments before it.
    fn line_break(&mut self, at: usize, indent: usize) {
        let piece = &self.pieces[at];
        let is_closer = piece.kind.is_closer();
        let has_own_line = self.comments(at, if is_closer { indent + INDENT } else { indent });
        if has_own_line && piece.breaks == 0 && !is_closer {
            return self.page.write(" ");
        }
        let follows_opener = piece.comments.is_empty() && at > 0 && self.pieces[at - 1].is_opener();
        self.page.new_line(indent, piece.breaks > 1 && !is_closer && !follows_opener);
    }

    /// The gap before a piece that stays on the line, unless a comment has ended that.
    fn space(&mut self, at: usize, indent: usize) {
        let piece = &self.pieces[at];
        if piece.starts_statement && !self.pieces[at - 1].is_opener() {
            self.page.write(";");
        }
        self.comments(at, indent);
        if !piece.comments.is_empty() && piece.breaks > 0 {
            self.page.new_line(indent, false);
        } else if piece.is_spaced || !piece.comments.is_empty() {
            self.page.write(" ");
        }
    }

    fn gap(&mut self, at: usize, indent: usize, breaks: bool) {
        if breaks { self.line_break(at, indent) } else { self.space(at, indent) }
    }

    fn on_one_line(&mut self, range: Range<usize>) {
        for at in range.clone() {
            if at > range.start {
                self.space(at, self.page.indent);
            }
            self.page.write(self.pieces[at].text);
        }
    }

    /// Cuts a range before each outermost piece that `starts` a part.
    fn split(&self, range: Range<usize>, starts: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
        let mut cuts: Vec<_> =
            self.pieces.outermost(range.clone()).filter(|&at| at == range.start || starts(at)).collect();
        cuts.push(range.end);
        cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    fn statements(&mut self, range: Range<usize>, indent: usize) {
        for statement in self.split(range, |at| self.pieces[at].starts_statement) {
            self.line_break(statement.start, indent);
            self.item(statement, 0);
        }
    }

    /// A statement, or an item between brackets. Unless all of it fits on the line, each of its blocks is opened up.
    fn item(&mut self, range: Range<usize>, tail: usize) {
        if self.fits(&range, tail) {
            return self.on_one_line(range);
        }
        let (pieces, indent) = (self.pieces, self.page.indent);
        let is_block = |at: usize| pieces[at].role == Role::Block;
        for part in self.split(range.clone(), |at| is_block(at) || is_block(at - 1)) {
            if part.start > range.start {
                self.space(part.start, indent);
            }
            if is_block(part.start) {
                self.block(part, indent);
            } else if part.end < range.end {
                // A heading goes on further right than the block's own lines.
                self.chain(part, " {".len(), 2 * INDENT);
            } else {
                self.chain(part, tail, INDENT);
            }
        }
    }

    fn block(&mut self, range: Range<usize>, indent: usize) {
        if range.len() == 2 && !self.pieces.has_break(&range) {
            return self.on_one_line(range);
        }
        self.page.write("{");
        self.statements(range.start + 1..range.end - 1, indent + INDENT);
        self.line_break(range.end - 1, indent);
        self.page.write("}");
    }

    /// Operands between the loosest of the operators in the range. Further lines are indented by `step`.
    fn chain(&mut self, range: Range<usize>, tail: usize, step: usize) {
        if self.fits(&range, tail) {
            return self.on_one_line(range);
        }
        let pieces = self.pieces;
        let Some(loosest) = pieces.outermost(range.clone()).filter_map(|at| pieces[at].looseness()).max() else {
            return self.operand(range, tail);
        };
        let operators: Vec<_> =
            pieces.outermost(range.clone()).filter(|&at| pieces[at].looseness() == Some(loosest)).collect();
        let stands_alone = self.page.at_line_start()
            && range.start > 0
            && (pieces[range.start - 1].kind.is_assignment()
                || (pieces[range.start - 1].is_opener() && pieces[range.start - 1].role == Role::Group));
        let indent = self.page.indent + if stands_alone { 0 } else { step };
        let breaks_all = matches!(pieces[operators[0]].kind, Kind::And | Kind::Or) && !pieces.has_break(&range);
        let mut start = range.start;
        for end in operators.into_iter().chain([range.end]) {
            let tail = if end == range.end {
                tail
            } else {
                pieces.width(&(end..end + 1)) + usize::from(pieces[end].is_spaced)
            };
            if start < end {
                if start > range.start {
                    let breaks = breaks_all || self.needs_own_line(&(start..end), tail, indent, step);
                    self.gap(start, indent, breaks);
                }
                self.chain(start..end, tail, step);
            }
            if end < range.end {
                if end > range.start {
                    self.space(end, indent);
                }
                self.page.write(pieces[end].text);
            }
            start = end + 1;
        }
    }

    /// An operand moves down if that spares breaking it, or if even its start has no room.
    fn needs_own_line(&self, operand: &Range<usize>, tail: usize, indent: usize, step: usize) -> bool {
        let first = &self.pieces[operand.start];
        if first.is_forced || self.fits_next(operand, tail) {
            return first.is_forced;
        }
        let is_literal = first.is_opener() && first.role != Role::Group && first.partner + 1 == operand.end;
        let opens_block = step > INDENT && self.pieces[operand.start - 1].kind.is_assignment();
        (self.fits_from(indent, operand, tail) && !is_literal && !opens_block)
            || self.page.column + 1 + self.unbreakable_width(operand.clone(), tail) > MAX_WIDTH
    }

    /// The width of the range up to the first place where it can break.
    fn unbreakable_width(&self, range: Range<usize>, tail: usize) -> usize {
        let pieces = self.pieces;
        match pieces.outermost(range.clone()).find(|&at| self.can_open(at) || pieces[at].looseness().is_some()) {
            Some(at) => pieces.width(&(range.start..at + 1)),
            None => pieces.width(&range) + tail,
        }
    }

    /// Whether the piece is a bracket that is worth opening up to make a line shorter.
    fn can_open(&self, at: usize) -> bool {
        let piece = &self.pieces[at];
        let inside = at + 1..piece.partner;
        !inside.is_empty() && (piece.role != Role::Subscript || self.pieces.width(&inside) > SHORT_SUBSCRIPT)
    }

    /// Words and brackets with no operator between them.
    fn operand(&mut self, range: Range<usize>, tail: usize) {
        let (pieces, indent) = (self.pieces, self.page.indent);
        for at in pieces.outermost(range.clone()) {
            if at > range.start {
                self.space(at, indent + INDENT);
            }
            let whole = at..pieces[at].partner + 1;
            if !self.can_open(at) && !pieces.has_break(&whole) {
                self.on_one_line(whole);
                continue;
            }
            let rest = whole.end..range.end;
            let gap = usize::from(!rest.is_empty() && pieces[rest.start].is_spaced);
            self.bracket(whole, gap + self.unbreakable_width(rest, tail));
        }
    }

    fn bracket(&mut self, whole: Range<usize>, tail: usize) {
        let (pieces, indent) = (self.pieces, self.page.indent);
        let (opener, closer) = (whole.start, whole.end - 1);
        let inside = opener + 1..closer;
        let is_past_help =
            inside.len() == 1 && !pieces.has_break(&whole) && !self.fits_from(indent + INDENT, &inside, 1);
        if is_past_help || self.fits(&whole, tail) {
            return self.on_one_line(whole);
        }
        if let Some(inner) = self.hugged(&whole) {
            self.on_one_line(opener..inner);
            self.space(inner, indent);
            match pieces[inner].role {
                Role::Block => self.block(inner..closer, indent),
                _ => self.bracket(inner..closer, tail + 1),
            }
            self.space(closer, indent);
            return self.page.write(pieces[closer].text);
        }
        self.page.write(pieces[opener].text);
        let is_comprehension = pieces.outermost(inside.clone()).any(|at| pieces[at].role == Role::Clause);
        if is_comprehension || matches!(pieces[opener].role, Role::Group | Role::Subscript) {
            self.clauses(inside, indent + INDENT);
        } else {
            self.list(inside, indent + INDENT);
        }
        self.line_break(closer, indent);
        self.page.write(pieces[closer].text);
    }

    /// The opener of a last inner bracket that can open up in place of this one, as in `sum([` and `xs.map(fn(x) {`.
    fn hugged(&self, whole: &Range<usize>) -> Option<usize> {
        let (pieces, closer) = (self.pieces, whole.end - 1);
        let inner = pieces[closer - 1].partner;
        let is_last = inner < closer - 1 && pieces[closer].comments.is_empty() && !pieces[closer].is_forced;
        let is_sole_argument = inner == whole.start + 1
            && pieces[whole.start].kind == Kind::LeftParen
            && pieces[inner].kind != Kind::LeftParen;
        let is_lambda = pieces[inner].role == Role::Block
            && pieces.outermost(whole.start + 1..closer).all(|at| pieces[at].kind != Kind::If);
        let opens = pieces.has_break(&(inner..closer)) || (self.can_open(inner) && (is_sole_argument || is_lambda));
        (is_last && opens && self.fits(&(whole.start..inner + 1), 0)).then_some(inner)
    }

    /// One expression, with the clauses of a comprehension if it has any.
    fn clauses(&mut self, inside: Range<usize>, indent: usize) {
        let clauses = self.split(inside.clone(), |at| self.pieces[at].role == Role::Clause);
        let breaks_all = !self.fits_from(indent, &inside, 0);
        for clause in clauses {
            self.gap(clause.start, indent, breaks_all || clause.start == inside.start);
            self.item(clause, 0);
        }
    }

    /// Items between commas. Rows that the author made are kept, plain values fill their lines, and anything else
    /// gets a line to itself.
    fn list(&mut self, inside: Range<usize>, indent: usize) {
        let pieces = self.pieces;
        // A comma after `stay` belongs to the item, and one that is added there would ask for another place.
        if pieces.outermost(inside.clone()).any(|at| pieces[at].role == Role::Keyword || pieces[at].kind == Kind::For) {
            return self.clauses(inside, indent);
        }
        let items = self.split(inside.clone(), |at| pieces[at - 1].kind == Kind::Comma);
        let is_plain = |at: usize| pieces[at].looseness().is_none() && !pieces[at].is_opener();
        let fills = items.iter().any(|item| pieces[item.start].is_forced)
            || (pieces[inside.start - 1].role == Role::List
                && inside.clone().all(|at| pieces[at].kind == Kind::Comma || is_plain(at)));
        for item in items {
            let has_comma = item.end < inside.end;
            let value = item.start..item.end - usize::from(has_comma);
            let stays = fills && item.start > inside.start && self.fits_next(&value, 1);
            self.gap(item.start, indent, !stays);
            self.item(value.clone(), 1);
            if has_comma {
                self.space(value.end, indent);
            }
            self.page.write(",");
        }
    }
}
