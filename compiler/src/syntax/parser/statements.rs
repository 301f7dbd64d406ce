//! The grammar of statements.

use chumsky::prelude::*;

use super::constraints::places;
use super::declarations::{class, definition, function, import, unpacking, variable};
use super::expressions::{condition, if_expression, loop_header, node};
use super::terminals::{Matched, ahead, braced, expect, missing, name, one_of, prepend, span, token, word};
use super::{Grammar, Rule};
use crate::bytecode::tree::BinaryOp;
use crate::syntax::ast::{Assignment, Block, Constraint, ConstraintKind, Expr, Stmt, StmtKind};
use crate::syntax::token::{Kind, Role};

pub fn block(statement: Rule<'_, Stmt>) -> Rule<'_, Block> {
    braced(statement).map_with(|statements, matched| Block { statements, span: span(matched) }).boxed()
}

pub fn statement<'a>(grammar: &Grammar<'a>) -> Rule<'a, Stmt> {
    let Grammar { expression, block, constraint } = grammar;
    let named_function = token(Kind::Fn).ignore_then(name()).then(function(grammar));
    let each = loop_header(expression, Role::Plain).then(block.clone());
    let repeat = token(Kind::While).ignore_then(condition(expression)).then(block.clone());
    let during = token(Kind::During).ignore_then(constraint.clone()).then(block.clone());
    choice([
        unpacking(expression),
        variable(expression, false).map(StmtKind::Variable).boxed(),
        if_expression(grammar).map_with(node).map(StmtKind::Expr).boxed(),
        named_function.map(|(name, function)| StmtKind::Function(name, function)).boxed(),
        each.map(|((names, sequence), body)| StmtKind::For(names, sequence, body)).boxed(),
        repeat.map(|(condition, body)| StmtKind::While(condition, body)).boxed(),
        jump(expression),
        attempt(block),
        token(Kind::Once).ignore_then(constraint.clone()).map(|stated| StmtKind::Once(stated.into())).boxed(),
        during.map(|(stated, body)| StmtKind::During(stated.into(), body)).boxed(),
        solve_for(grammar),
        class(grammar),
        definition(expression),
        import(expression),
        ahead(opens_block).ignore_then(block.clone()).map(StmtKind::Block).boxed(),
        simple(expression),
    ])
    .map_with(|kind, matched| Stmt { kind, span: span(matched) })
    .boxed()
}

/// `{}` and `{ key:` are of no use as blocks, so they are read as maps, which a branch of an `if` expression may be.
fn opens_block(state: &super::Recovery, at: usize) -> bool {
    let first = at + 1 + usize::from(state.kind(at + 1) == Kind::Newline);
    let key_length = if state.kind(first) == Kind::StringOpen { 3 } else { 1 };
    state.kind(at) == Kind::LeftBrace
        && state.kind(at + 1) != Kind::RightBrace
        && state.kind(first + key_length) != Kind::Colon
}

fn solve_for<'a>(grammar: &Grammar<'a>) -> Rule<'a, StmtKind> {
    let goal = braced(grammar.constraint.clone()).map_with(|lines, matched| Constraint {
        strength: None,
        kind: ConstraintKind::Block(lines),
        weight: None,
        span: span(matched),
    });
    // Without this a `{` straight after `for` would be read as a map.
    let nothing = ahead(|state, at| state.kind(at) == Kind::LeftBrace).then(missing("a place to solve for"));
    let places = nothing.map(|_| Vec::new()).or(places(&grammar.expression));
    let parts = word("solve").then(token(Kind::For)).ignore_then(places).then(goal);
    parts.map(|(places, goal)| StmtKind::SolveFor(places, goal.into())).boxed()
}

fn jump<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, StmtKind> {
    let result = ahead(|state, at| !state.kind(at).ends_statement()).ignore_then(expression.clone()).or_not();
    choice((
        token(Kind::Return).ignore_then(result).map(StmtKind::Return),
        token(Kind::Throw).ignore_then(expression.clone()).map(StmtKind::Throw),
        token(Kind::Break).map(|_| StmtKind::Break),
        token(Kind::Continue).map(|_| StmtKind::Continue),
    ))
    .boxed()
}

fn attempt<'a>(block: &Rule<'a, Block>) -> Rule<'a, StmtKind> {
    let handler = expect(Kind::Catch, "`catch`").ignore_then(name().or_not()).then(block.clone());
    let parts = token(Kind::Try).ignore_then(block.clone()).then(handler);
    parts.map(|(body, (error, handler))| StmtKind::Try { body, error, handler }).boxed()
}

/// What follows the first target of an assignment: the other targets, and the values.
pub fn assignment_rest<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, (Vec<Expr>, Vec<Expr>)> {
    let others = token(Kind::Comma).ignore_then(expression.clone()).repeated().collect::<Vec<_>>().boxed();
    let values = token(Kind::Equal).ignore_then(expression.clone()).then(others.clone()).map(prepend);
    others.then(values.or(missing("`=`").map(|_| Vec::new()))).boxed()
}

/// An expression, or an assignment, which starts like one.
fn simple<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, StmtKind> {
    enum Rest {
        Assign((Vec<Expr>, Vec<Expr>)),
        Update((BinaryOp, Expr)),
    }
    let operator = one_of(|kind| match kind {
        Kind::PlusEqual => Some(BinaryOp::Add),
        Kind::MinusEqual => Some(BinaryOp::Sub),
        Kind::StarEqual => Some(BinaryOp::Mul),
        Kind::SlashEqual => Some(BinaryOp::Div),
        _ => None,
    });
    let assigns = ahead(|state, at| matches!(state.kind(at), Kind::Comma | Kind::Equal));
    let rest = choice((
        assigns.ignore_then(assignment_rest(expression)).map(Rest::Assign),
        operator.then(expression.clone()).map(Rest::Update),
    ));
    let join = |(first, rest), matched: &mut Matched<'a, '_>| match rest {
        None => StmtKind::Expr(first),
        Some(Rest::Update((operator, value))) => StmtKind::Update { target: first, operator, value: value.into() },
        Some(Rest::Assign((others, values))) => {
            StmtKind::Assign(Assignment { targets: prepend((first, others)), values, span: span(matched) })
        }
    };
    expression.clone().then(rest.or_not()).map_with(join).boxed()
}
