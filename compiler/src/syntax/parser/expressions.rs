//! The grammar of expressions.

use chumsky::pratt::{infix, left, postfix, prefix, right};
use chumsky::prelude::*;

use super::declarations::function;
use super::terminals::{
    Matched, after_commas, ahead, close, comma_separated, expect, expect_name, if_chain, missing, name, one_of,
    operator, prepend, span, token, token_as,
};
use super::{Grammar, Parses, Rule};
use crate::bytecode::FormatSpec;
use crate::bytecode::tree::{BinaryOp, CompareOp};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Argument, Clause, Comprehension, Expr, ExprKind, Format, Handler, Name, Pattern};
use crate::syntax::literals;
use crate::syntax::token::{Kind, Role};

pub fn node(kind: ExprKind, matched: &mut Matched) -> Expr {
    Expr::new(kind, span(matched))
}

pub fn expression<'a>(grammar: &Grammar<'a>) -> Rule<'a, Expr> {
    let binary = |strength, table: fn(Kind) -> Option<Infix>| {
        infix(strength, operator(table), |a, operator: Infix, b, matched: &mut Matched<'a, '_>| {
            node(operator.join(a, b), matched)
        })
    };
    let unary = |strength, kind, make: fn(Box<Expr>) -> ExprKind| {
        prefix(strength, token_as(kind, Role::Prefix), move |_, operand, matched: &mut Matched<'a, '_>| {
            node(make(Box::new(operand)), matched)
        })
    };
    let suffixed = postfix(10, suffix(&grammar.expression), |base, suffix: Suffix, matched: &mut Matched<'a, '_>| {
        node(suffix.attach(base), matched)
    });
    let binaries = vec![
        binary(left(1), |kind| (kind == Kind::Or).then_some(Infix::Or)),
        binary(left(2), |kind| (kind == Kind::And).then_some(Infix::And)),
        binary(left(4), |kind| comparison(kind).map(Infix::Compare)),
        binary(left(5), |kind| match kind {
            Kind::DotDot | Kind::DotDotEqual => Some(Infix::Range { inclusive: kind == Kind::DotDotEqual }),
            _ => None,
        }),
        binary(left(6), |kind| match kind {
            Kind::Plus => Some(Infix::Arithmetic(BinaryOp::Add)),
            Kind::Minus => Some(Infix::Arithmetic(BinaryOp::Sub)),
            _ => None,
        }),
        binary(left(7), |kind| match kind {
            Kind::Star => Some(Infix::Arithmetic(BinaryOp::Mul)),
            Kind::Slash => Some(Infix::Arithmetic(BinaryOp::Div)),
            Kind::Percent => Some(Infix::Arithmetic(BinaryOp::Mod)),
            _ => None,
        }),
        binary(right(9), |kind| (kind == Kind::StarStar).then_some(Infix::Arithmetic(BinaryOp::Pow))),
    ];
    let unaries = vec![unary(3, Kind::Not, ExprKind::Not), unary(8, Kind::Minus, ExprKind::Negate)];
    atom(grammar).pratt((suffixed, binaries, unaries)).boxed()
}

/// An expression in a place where `=` can only be a slip for `==`.
pub fn condition<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, Expr> {
    // chumsky skips a `map_with` whose output is ignored, but never a `validate`.
    let slip = token(Kind::Equal).validate(|sign, matched: &mut Matched, _| {
        let error = Diagnostic::new("`=` assigns, and cannot compare", sign.span, "a condition is needed here");
        matched.state().remark(error.help("write `==`"));
    });
    let compare = |a, b, matched: &mut Matched<'a, '_>| node(Infix::Compare(CompareOp::Eq).join(a, b), matched);
    expression.clone().foldl_with(slip.ignore_then(expression.clone()).repeated(), compare).boxed()
}

enum Infix {
    Or,
    And,
    Compare(CompareOp),
    Range { inclusive: bool },
    Arithmetic(BinaryOp),
}

impl Infix {
    fn join(self, a: Expr, b: Expr) -> ExprKind {
        match (self, a) {
            (Self::Or, a) => ExprKind::Or(a.into(), b.into()),
            (Self::And, a) => ExprKind::And(a.into(), b.into()),
            (Self::Compare(next), Expr { kind: ExprKind::Compare(first, mut links), parenthesised: false, .. }) => {
                links.push((next, b));
                ExprKind::Compare(first, links)
            }
            (Self::Compare(comparison), a) => ExprKind::Compare(a.into(), vec![(comparison, b)]),
            (Self::Range { inclusive }, a) => ExprKind::Range { start: a.into(), end: b.into(), inclusive },
            (Self::Arithmetic(operator), a) => ExprKind::Binary(operator, a.into(), b.into()),
        }
    }
}

fn comparison(kind: Kind) -> Option<CompareOp> {
    Some(match kind {
        Kind::EqualEqual => CompareOp::Eq,
        Kind::NotEqual => CompareOp::Ne,
        Kind::Less => CompareOp::Lt,
        Kind::LessEqual => CompareOp::Le,
        Kind::Greater => CompareOp::Gt,
        Kind::GreaterEqual => CompareOp::Ge,
        Kind::In => CompareOp::In,
        _ => return None,
    })
}

enum Suffix {
    Call(Vec<Argument>),
    Index(Expr),
    Field(Name),
    ReadOnly,
}

impl Suffix {
    fn attach(self, base: Expr) -> ExprKind {
        match self {
            Self::Call(arguments) => ExprKind::Call(base.into(), arguments),
            Self::Index(index) => ExprKind::Index(base.into(), index.into()),
            Self::Field(name) => ExprKind::Field(base.into(), name),
            Self::ReadOnly => ExprKind::ReadOnly(base.into()),
        }
    }
}

fn suffix<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, Suffix> {
    let label = ahead(|state, at| state.kind(at + 1) == Kind::Colon).ignore_then(name()).then_ignore(any());
    let argument = label.or_not().then(expression.clone()).map(|(name, value)| Argument { name, value });
    let arguments = comma_separated(argument.boxed()).then_ignore(close("`,` or `)`"));
    choice((
        token(Kind::LeftParen).ignore_then(arguments).map(Suffix::Call),
        token_as(Kind::LeftBracket, Role::Subscript)
            .ignore_then(expression.clone())
            .then_ignore(close("`]`"))
            .map(Suffix::Index),
        token(Kind::Dot).ignore_then(expect_name("a field name")).map(Suffix::Field),
        token(Kind::Question).map(|_| Suffix::ReadOnly),
    ))
    .boxed()
}

fn atom<'a>(grammar: &Grammar<'a>) -> Rule<'a, Expr> {
    let Grammar { expression, constraint, .. } = grammar;
    let number = token(Kind::Number).map_with(|number, matched: &mut Matched| {
        literals::number(number.text(matched.state().text)).map_or(ExprKind::Error, ExprKind::Number)
    });
    let keyword = one_of(|kind| match kind {
        Kind::Nil => Some(ExprKind::Nil),
        Kind::True | Kind::False => Some(ExprKind::Bool(kind == Kind::True)),
        Kind::SelfValue => Some(ExprKind::SelfValue),
        _ => None,
    });
    let inherited = token(Kind::Super).then(expect(Kind::Dot, "`.`")).ignore_then(expect_name("a method name"));
    let kind = choice([
        name().map(ExprKind::Name).or(number).or(keyword).boxed(),
        string(expression),
        list(expression),
        map(expression),
        token(Kind::Fn).ignore_then(function(grammar)).map(|function| ExprKind::Function(function.into())).boxed(),
        if_expression(grammar),
        inherited.map(ExprKind::Super).boxed(),
        token(Kind::Always).ignore_then(constraint.clone()).map(|stated| ExprKind::Always(stated.into())).boxed(),
        handler(grammar),
        missing("an expression").map(|_| ExprKind::Error).boxed(),
    ]);
    let group = token_as(Kind::LeftParen, Role::Group).ignore_then(condition(expression)).then_ignore(close("`)`"));
    let group = group.map_with(|inner, matched| Expr { parenthesised: true, span: span(matched), ..inner });
    group.or(kind.map_with(node)).boxed()
}

pub fn if_expression<'a>(grammar: &Grammar<'a>) -> Rule<'a, ExprKind> {
    if_chain(condition(&grammar.expression), grammar.block.clone()).map(|chain| ExprKind::If(chain.into())).boxed()
}

fn handler<'a>(grammar: &Grammar<'a>) -> Rule<'a, ExprKind> {
    one_of(|kind| matches!(kind, Kind::Watch | Kind::When).then_some(kind == Kind::When))
        .then(condition(&grammar.expression))
        .then(grammar.block.clone())
        .map(|((is_when, subject), body)| ExprKind::Handler(Box::new(Handler { is_when, subject, body })))
        .boxed()
}

pub fn string<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, ExprKind> {
    let text = token(Kind::Text).map_with(|text, matched: &mut Matched| {
        (Expr::new(ExprKind::Text(literals::unescape(text.text(matched.state().text)).into()), text.span), None)
    });
    let format = token(Kind::Format).map_with(|format, matched: &mut Matched| {
        let spec = &format.text(matched.state().text)[1..];
        let decimals = FormatSpec::parse(spec).ok().and_then(FormatSpec::only_decimals);
        decimals.map_or_else(|| Format::Spec(spec.into()), Format::Decimals)
    });
    let interpolation = token(Kind::InterpolationOpen).ignore_then(expression.clone()).then(format.or_not());
    let pieces = text.or(interpolation.then_ignore(close("`}`"))).repeated().collect();
    let join = |pieces: Vec<(Expr, Option<Format>)>| match &pieces[..] {
        [] => ExprKind::Text("".into()),
        [(Expr { kind: ExprKind::Text(text), .. }, None)] => ExprKind::Text(text.clone()),
        _ => ExprKind::Interpolation(pieces),
    };
    token(Kind::StringOpen).ignore_then(pieces).then_ignore(close("`\"`")).map(join).boxed()
}

pub fn pattern<'a>() -> Rule<'a, Pattern> {
    let named = expect_name("a variable name");
    named.clone().then(token(Kind::Comma).ignore_then(named).repeated().collect()).map(prepend).boxed()
}

/// `for names in sequence`
pub fn loop_header<'a>(expression: &Rule<'a, Expr>, role: Role) -> impl Parses<'a, (Pattern, Expr)> + use<'a> {
    let variable = token_as(Kind::For, role).ignore_then(pattern());
    variable.then_ignore(expect(Kind::In, "`in`")).then(expression.clone()).boxed()
}

fn list<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, ExprKind> {
    let each = loop_header(expression, Role::Clause).map(|(names, sequence)| Clause::For(names, sequence));
    let filter = token_as(Kind::If, Role::Clause).ignore_then(condition(expression)).map(Clause::If);
    let clauses = each.clone().then(each.or(filter).repeated().collect()).map(prepend);
    let rest =
        clauses.map(|clauses| (clauses, Vec::new())).or(after_commas(expression.clone()).map(|x| (Vec::new(), x)));
    let filled = expression.clone().then(rest).map(|(element, (clauses, others))| match clauses.is_empty() {
        true => ExprKind::List(prepend((element, others))),
        false => ExprKind::Comprehension(Box::new(Comprehension { element, clauses })),
    });
    let empty = token(Kind::RightBracket).map(|_| ExprKind::List(Vec::new()));
    token_as(Kind::LeftBracket, Role::List).ignore_then(empty.or(filled.then_ignore(close("`,` or `]`")))).boxed()
}

fn map<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, ExprKind> {
    // Line breaks survive in a map that stands where a block could.
    let line_break = token(Kind::Newline).or_not();
    let entry = expression.clone().then_ignore(expect(Kind::Colon, "`:`")).then(expression.clone());
    let entries = comma_separated(entry.boxed()).padded_by(line_break);
    token(Kind::LeftBrace)
        .ignore_then(entries)
        .then_ignore(close("`,` or the end of the map"))
        .map(ExprKind::Map)
        .boxed()
}
