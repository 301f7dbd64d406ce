//! The grammar of what follows `always`, `once` and `during`.
//!
//! Its words are keywords only where they could not be a name: in `always weak == 1`, `weak` is a variable.

use chumsky::prelude::*;

use super::expressions::{condition, loop_header, pattern};
use super::recovery::Recovery;
use super::terminals::{ahead, braced, close, expect, if_chain, prepend, span, token, token_as, word};
use super::{Parses, Rule};
use crate::bytecode::tree::Comparator;
use crate::syntax::ast::{Constraint, ConstraintKind, Expr, Objective, Strength};
use crate::syntax::token::{Kind, Role};

pub fn constraint<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, Constraint> {
    recursive(|constraint| {
        let weight = word("weight").ignore_then(expression.clone());
        let parts =
            strength(expression).or_not().then(kind(expression, braced(constraint.boxed()))).then(weight.or_not());
        parts.map_with(|((strength, kind), weight), matched| Constraint { strength, kind, weight, span: span(matched) })
    })
    .boxed()
}

/// Whether a constraint could start at `at`, rather than the expression before it going on.
fn starts_constraint(state: &Recovery, at: usize) -> bool {
    match state.kind(at) {
        Kind::For | Kind::Let => true,
        Kind::LeftBracket => state.tokens[at - 1].span.end < state.tokens[at].span.start,
        kind => kind.starts_expression(),
    }
}

fn keyword<'a>(text: &'static str) -> impl Parses<'a, ()> {
    word(text).ignore_then(ahead(starts_constraint))
}

fn strength<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, Strength> {
    let level_follows = ahead(|state, at| {
        state.kind(at) == Kind::LeftParen && starts_constraint(state, state.find(at + 1, |_| false) + 1)
    });
    let level = token_as(Kind::LeftParen, Role::Subscript).ignore_then(expression.clone()).then_ignore(close("`)`"));
    choice((
        keyword("strong").map(|()| Strength::Strong),
        keyword("medium").map(|()| Strength::Medium),
        keyword("weak").map(|()| Strength::Weak),
        word("priority").then(level_follows).ignore_then(level).map(Strength::Priority),
    ))
    .boxed()
}

pub fn places<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, Vec<Expr>> {
    let others = token(Kind::Comma).ignore_then(expression.clone()).repeated().collect();
    expression.clone().then(others).map(prepend).boxed()
}

/// Whether a block opens at `at` that is not the body of a `during`, as it is in `during flag { }`.
fn opens_own_block(state: &Recovery, at: usize) -> bool {
    let earlier = state.tokens[..at].iter().rev().map(|token| token.kind);
    let mut statement = earlier.take_while(|kind| !matches!(kind, Kind::Newline | Kind::Semicolon | Kind::LeftBrace));
    state.kind(at) == Kind::LeftBrace
        && (!statement.any(|kind| kind == Kind::During)
            || state.kind(state.find(at + 1, |_| false) + 1) == Kind::LeftBrace)
}

fn kind<'a>(expression: &Rule<'a, Expr>, block: Rule<'a, Vec<Constraint>>) -> Rule<'a, ConstraintKind> {
    let opens_block = ahead(|state, at| state.kind(at) == Kind::LeftBrace);
    let comparator = choice((
        word("weighted_sum").to(Comparator::WeightedSum),
        word("worst_case").to(Comparator::WorstCase),
        word("least_squares").to(Comparator::LeastSquares),
    ));
    let shared = comparator.then_ignore(opens_block.clone()).then(block.clone());
    let fewest = word("fewest_unmet").then(ahead(opens_own_block)).ignore_then(block.clone());
    let limit = word("within").ignore_then(expression.clone()).map(Box::new).or_not();
    let objective = expression.clone().then(limit).map(|(amount, within)| Objective { amount, within }).boxed();
    let each = loop_header(expression, Role::Plain).then(block.clone());
    let named = token(Kind::Let).ignore_then(pattern()).then_ignore(expect(Kind::Equal, "`=`"));
    choice([
        opens_block.ignore_then(block.clone()).map(ConstraintKind::Block).boxed(),
        if_chain(condition(expression), block).map(ConstraintKind::If).boxed(),
        each.map(|((names, sequence), body)| ConstraintKind::For(names, sequence, body)).boxed(),
        named.then(expression.clone()).map(|(names, value)| ConstraintKind::Let(names, value)).boxed(),
        keyword("stay").ignore_then(places(expression)).map(ConstraintKind::Stay).boxed(),
        keyword("minimize").ignore_then(objective.clone()).map(ConstraintKind::Minimize).boxed(),
        keyword("maximize").ignore_then(objective).map(ConstraintKind::Maximize).boxed(),
        shared.map(|(comparator, lines)| ConstraintKind::Comparator(comparator, lines)).boxed(),
        fewest.map(ConstraintKind::FewestUnmet).boxed(),
        condition(expression).map(ConstraintKind::Holds).boxed(),
    ])
    .boxed()
}
