//! The small rules that the grammar is built from: single tokens, look-ahead, and lists that mend themselves.

use chumsky::input::{InputRef, MapExtra};
use chumsky::prelude::*;
use chumsky::primitive::select;

use super::recovery::Recovery;
use super::{Extra, Parses, Rule};
use crate::bytecode::Span;
use crate::syntax::ast::{Expr, If, Name};
use crate::syntax::token::{CONTEXTUAL_KEYWORDS, Kind, Role, Token};

pub type Matched<'a, 'b> = MapExtra<'a, 'b, &'a [Token], Extra<'a>>;
type Cursor<'a, 'b> = InputRef<'a, 'b, &'a [Token], Extra<'a>>;

/// The source that a rule matched.
pub fn span(matched: &mut Matched) -> Span {
    let tokens = matched.span().into_range();
    matched.state().span(tokens)
}

fn position(input: &Cursor) -> usize {
    *input.cursor().inner()
}

pub fn token<'a>(kind: Kind) -> impl Parses<'a, Token> {
    select(move |token: Token, _| (token.kind == kind).then_some(token))
}

/// Notes what the token being matched is taken for. The rule that takes it in the end has the last word.
fn assign(role: Role, matched: &mut Matched) {
    let at = matched.span().start;
    matched.state().roles[at] = role;
}

pub fn token_as<'a>(kind: Kind, role: Role) -> impl Parses<'a, Token> {
    select(move |token: Token, matched: &mut Matched<'a, '_>| {
        (token.kind == kind).then(|| assign(role, matched)).map(|()| token)
    })
}

/// A binary operator that has a meaning in `table`.
pub fn operator<'a, T: 'a>(table: fn(Kind) -> Option<T>) -> impl Parses<'a, T> {
    select(move |token: Token, matched: &mut Matched<'a, '_>| {
        table(token.kind).inspect(|_| assign(Role::Infix, matched))
    })
}

/// A token that has a meaning in `table`.
pub fn one_of<'a, T: 'a>(table: fn(Kind) -> Option<T>) -> impl Parses<'a, T> {
    select(move |token: Token, _| table(token.kind))
}

/// A name that is a keyword here.
pub fn word<'a>(text: &'static str) -> impl Parses<'a, Token> {
    debug_assert!(CONTEXTUAL_KEYWORDS.contains(&text), "editors must know of `{text}`");
    select(move |token: Token, matched: &mut Matched<'a, '_>| {
        let fits = token.kind == Kind::Name && token.text(matched.state().text) == text;
        fits.then(|| assign(Role::Keyword, matched)).map(|()| token)
    })
}

/// Takes nothing, and matches if the tokens from here on pass the test.
pub fn ahead<'a>(test: fn(&Recovery, usize) -> bool) -> impl Parses<'a, ()> {
    custom(move |input: &mut Cursor<'a, '_>| {
        let at = position(input);
        if test(input.state(), at) { Ok(()) } else { Err(EmptyErr::default()) }
    })
}

/// Takes nothing, and reports that `what` should be here.
pub fn missing<'a>(what: &'static str) -> impl Parses<'a, Span> {
    custom(move |input: &mut Cursor<'a, '_>| {
        let at = position(input);
        input.state().expected(at, what);
        Ok(input.state().span(at..at))
    })
}

pub fn expect<'a>(kind: Kind, what: &'static str) -> Rule<'a, Span> {
    token(kind).map(|token| token.span).or(missing(what)).boxed()
}

pub fn name<'a>() -> impl Parses<'a, Name> {
    token_as(Kind::Name, Role::Plain).map_with(|token, matched| matched.state().name(token))
}

pub fn expect_name<'a>(what: &'static str) -> Rule<'a, Name> {
    name().or(missing(what).map(|span| Name { text: "".into(), span })).boxed()
}

/// Moves on to the next token that is `wanted` or closes the group. Anything before it is an error.
fn skip_to(input: &mut Cursor, what: &str, wanted: fn(Kind) -> bool) {
    let at = position(input);
    let state = input.state();
    let stop = state.find(at, wanted);
    if stop > at {
        state.expected(at, what);
        state.note_skipped(at..stop);
    }
    (at..stop).for_each(|_| input.skip());
}

/// The bracket that closes the current group.
pub fn close<'a>(what: &'static str) -> impl Parses<'a, ()> {
    custom(move |input: &mut Cursor<'a, '_>| {
        skip_to(input, what, |_| false);
        input.skip();
        Ok(())
    })
}

fn before_closer<'a>() -> impl Parses<'a, ()> {
    ahead(|state, at| !state.kind(at).is_closer() && state.kind(at) != Kind::End)
}

/// Any number of items, each after a comma. A last comma may stand alone before the closing bracket.
pub fn after_commas<'a, T: 'a>(item: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    let items = token(Kind::Comma).then(before_closer()).ignore_then(item).repeated().collect();
    items.then_ignore(token(Kind::Comma).or_not()).boxed()
}

pub fn prepend<T>((first, mut rest): (T, Vec<T>)) -> Vec<T> {
    rest.insert(0, first);
    rest
}

/// Items between commas, up to a closing bracket.
pub fn comma_separated<'a, T: 'a>(item: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    let items = before_closer().ignore_then(item.clone()).then(after_commas(item)).map(prepend);
    items.or_not().map(Option::unwrap_or_default).boxed()
}

/// Items that each end at a line break or `;`, up to a closing bracket. Each starts with a clean slate of errors.
pub fn lines<'a, T: 'a>(item: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    let gap = one_of(|kind| matches!(kind, Kind::Newline | Kind::Semicolon).then_some(())).repeated();
    let line = custom(move |input: &mut Cursor<'a, '_>| {
        let was_muted = std::mem::take(&mut input.state().muted);
        let line = input.parse(&item)?;
        skip_to(input, "the end of the statement", Kind::ends_statement);
        input.state().muted = was_muted;
        Ok(line)
    });
    gap.clone().ignore_then(before_closer().ignore_then(line).then_ignore(gap).repeated().collect()).boxed()
}

/// `{ lines }`, or nothing and an error.
pub fn braced<'a, T: 'a>(item: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    // What stands between here and a `{` later in the statement is passed over, so that the block is still checked.
    let opener = custom(|input: &mut Cursor<'a, '_>| {
        let at = position(input);
        let state = input.state();
        if state.kind(at) == Kind::Newline && state.kind(at + 1) == Kind::LeftBrace {
            state.expected(at, "`{`");
            input.skip();
        }
        skip_to(input, "`{`", |kind| kind == Kind::LeftBrace || kind.ends_statement());
        Ok(())
    });
    let present = token_as(Kind::LeftBrace, Role::Block).ignore_then(lines(item)).then_ignore(close("`}`"));
    opener.ignore_then(present.or(missing("`{`").map(|_| Vec::new()))).boxed()
}

/// An `if` with its `else if` arms, kept flat so that a long chain is not a deep tree.
pub fn if_chain<'a, Branch: 'a>(condition: Rule<'a, Expr>, branch: Rule<'a, Branch>) -> Rule<'a, If<Branch>> {
    let arm = token(Kind::If).ignore_then(condition).then(branch.clone()).boxed();
    let arms = arm.clone().then(token(Kind::Else).ignore_then(arm).repeated().collect()).map(prepend);
    arms.then(token(Kind::Else).ignore_then(branch).or_not()).map(|(arms, otherwise)| If { arms, otherwise }).boxed()
}
