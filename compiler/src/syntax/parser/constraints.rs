//! The grammar of what follows `always`, `once` and `during`.
//!
//! Its words are keywords only where they could not be a name: in `always weak == 1`, `weak` is a variable.

use chumsky::prelude::*;

use super::expressions::{condition, loop_header};
use super::recovery::Recovery;
use super::terminals::{ahead, braced, close, expect, expect_name, if_chain, prepend, span, token, word};
use super::{Parses, Rule};
use crate::bytecode::tree::Comparator;
use crate::syntax::ast::{Constraint, ConstraintKind, Expr, Strength};
use crate::syntax::token::Kind;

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
    let level = token(Kind::LeftParen).ignore_then(expression.clone()).then_ignore(close("`)`"));
    choice((
        keyword("strong").map(|()| Strength::Strong),
        keyword("medium").map(|()| Strength::Medium),
        keyword("weak").map(|()| Strength::Weak),
        word("priority").then(level_follows).ignore_then(level).map(Strength::Priority),
    ))
    .boxed()
}

fn kind<'a>(expression: &Rule<'a, Expr>, block: Rule<'a, Vec<Constraint>>) -> Rule<'a, ConstraintKind> {
    let opens_block = ahead(|state, at| state.kind(at) == Kind::LeftBrace);
    let comparator = choice((
        word("weighted_sum").to(Comparator::WeightedSum),
        word("worst_case").to(Comparator::WorstCase),
        word("least_squares").to(Comparator::LeastSquares),
    ));
    let shared = comparator.then_ignore(opens_block.clone()).then(block.clone());
    let places = expression.clone().then(token(Kind::Comma).ignore_then(expression.clone()).repeated().collect());
    let each = loop_header(expression).then(block.clone());
    let named = token(Kind::Let).ignore_then(expect_name("a variable name")).then_ignore(expect(Kind::Equal, "`=`"));
    choice([
        opens_block.ignore_then(block.clone()).map(ConstraintKind::Block).boxed(),
        if_chain(condition(expression), block).map(ConstraintKind::If).boxed(),
        each.map(|((name, sequence), body)| ConstraintKind::For(name, sequence, body)).boxed(),
        named.then(expression.clone()).map(|(name, value)| ConstraintKind::Let(name, value)).boxed(),
        keyword("stay").ignore_then(places).map(prepend).map(ConstraintKind::Stay).boxed(),
        keyword("minimize").ignore_then(expression.clone()).map(ConstraintKind::Minimize).boxed(),
        keyword("maximize").ignore_then(expression.clone()).map(ConstraintKind::Maximize).boxed(),
        shared.map(|(comparator, lines)| ConstraintKind::Comparator(comparator, lines)).boxed(),
        condition(expression).map(ConstraintKind::Holds).boxed(),
    ])
    .boxed()
}
