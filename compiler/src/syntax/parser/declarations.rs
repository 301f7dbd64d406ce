//! The grammar of what brings in a name: variables, functions, classes, constraint definitions and imports.

use chumsky::prelude::*;

use super::expressions::{node, pattern, string};
use super::statements::assignment_rest;
use super::terminals::{
    Matched, after_commas, ahead, braced, close, comma_separated, expect_name, missing, name, one_of, prepend, span,
    token, word,
};
use super::{Grammar, Rule};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{
    Assignment, Body, Class, Definition, Expr, ExprKind, Function, Member, Name, StmtKind, Variable, VariableKind,
};
use crate::syntax::token::{Kind, Token};

/// A `let` needs a value, unless it is a field, which an argument can fill.
pub fn variable<'a>(expression: &Rule<'a, Expr>, is_field: bool) -> Rule<'a, Variable> {
    let named = expect_name("a variable name");
    let value = token(Kind::Equal).ignore_then(expression.clone()).map(Some).boxed();
    let optional = value.clone().or_not().map(Option::flatten).boxed();
    let constant = if is_field { optional.clone() } else { value.or(missing("`=` and a value").map(|_| None)).boxed() };
    let declare = |keyword: Rule<'a, Token>, kind, value: Rule<'a, Option<Expr>>| {
        let parts = keyword.ignore_then(named.clone()).then(value);
        parts.map_with(move |(name, value), matched| Variable { name, kind, value, span: span(matched) })
    };
    let input = word("input").then_ignore(ahead(|state, at| state.kind(at) == Kind::Name));
    choice((
        declare(token(Kind::Var).boxed(), VariableKind::Var, optional.clone()),
        declare(token(Kind::Let).boxed(), VariableKind::Let, constant),
        declare(input.boxed(), VariableKind::Input, optional),
    ))
    .boxed()
}

/// `let a, b = pair`, or the same with `var`.
pub fn unpacking<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, StmtKind> {
    let constants = token(Kind::Let).then(ahead(|state, at| state.kind(at + 1) == Kind::Comma));
    // Without a value, `var a, b` is more likely meant as two declarations.
    let variables = token(Kind::Var).then(ahead(|state, at| {
        let commas = (at + 1..).step_by(2).take_while(|&it| state.kind(it) == Kind::Comma).count();
        commas > 0 && state.kind(at + 1 + 2 * commas) == Kind::Equal
    }));
    let names = constants.map(|_| VariableKind::Let).or(variables.map(|_| VariableKind::Var)).then(pattern());
    let absent = missing("`=` and a list").map(|span| Expr::new(ExprKind::Error, span));
    let value = token(Kind::Equal).ignore_then(expression.clone()).or(absent);
    names.then(value).map(|((kind, names), value)| StmtKind::Unpack(kind, names, value)).boxed()
}

fn parameters<'a>() -> Rule<'a, Vec<Name>> {
    let names = comma_separated(expect_name("a parameter name")).then_ignore(close("`,` or `)`"));
    token(Kind::LeftParen).ignore_then(names).or(missing("`(`").map(|_| Vec::new())).boxed()
}

/// A function from its parameters on.
pub fn function<'a>(grammar: &Grammar<'a>) -> Rule<'a, Function> {
    let formula = token(Kind::Equal).ignore_then(grammar.expression.clone()).map(Body::Expr);
    let parts = parameters().then(formula.or(grammar.block.clone().map(Body::Block)));
    parts.map_with(|(parameters, body), matched| Function { parameters, body, span: span(matched) }).boxed()
}

pub fn class<'a>(grammar: &Grammar<'a>) -> Rule<'a, StmtKind> {
    let parent = word("extends").ignore_then(expect_name("a class name")).or_not();
    let header = token(Kind::Class).ignore_then(expect_name("a class name")).then(parent);
    let join = |((name, parent), members): (_, Vec<Option<Member>>)| {
        StmtKind::Class(Class { name, parent, members: members.into_iter().flatten().collect() })
    };
    header.then(braced(member(grammar))).map(join).boxed()
}

fn member<'a>(grammar: &Grammar<'a>) -> Rule<'a, Option<Member>> {
    let operator = one_of(|kind| kind.is_binary_operator().then_some(kind)).map_with(|kind, matched: &mut Matched| {
        let (at, span) = (matched.span().start, span(matched));
        let text = matched.state().word(at);
        if !matches!(kind, Kind::Plus | Kind::Minus | Kind::Star | Kind::Slash | Kind::EqualEqual) {
            let error = Diagnostic::new(format!("a class cannot define `{text}`"), span, "this operator is fixed");
            matched.state().remark(error.help("a class may define `+`, `-`, `*`, `/` and `==`"));
        }
        Name { text: text.into(), span }
    });
    let method = token(Kind::Fn).ignore_then(operator.or(expect_name("a method name"))).then(function(grammar));
    let constraint = token(Kind::Always).ignore_then(grammar.constraint.clone());
    choice((
        variable(&grammar.expression, true).map(Member::Field),
        method.map(|(name, function)| Member::Method(name, function)),
        constraint.map_with(|stated, matched| Member::Constraint(stated.into(), span(matched))),
        word("init").then(grammar.block.clone()).map(|(keyword, body)| Member::Init(keyword.span, body)),
    ))
    .map(Some)
    .or(missing("`var`, `let`, `input`, `fn`, `always` or `init`").map(|_| None))
    .boxed()
}

pub fn definition<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, StmtKind> {
    let line = expression.clone().then(assignment_rest(expression)).map_with(|(first, (others, values)), matched| {
        Assignment { targets: prepend((first, others)), values, span: span(matched) }
    });
    let parts = word("constraint").ignore_then(name()).then(parameters()).then(braced(line.boxed()));
    parts.map(|((name, parameters), lines)| StmtKind::Definition(Definition { name, parameters, lines })).boxed()
}

pub fn import<'a>(expression: &Rule<'a, Expr>) -> Rule<'a, StmtKind> {
    let imported = expect_name("a name");
    let names = imported.clone().then(after_commas(imported)).map(prepend);
    let from = word("from").ignored().or(missing("`from`").ignored());
    let absent = missing("a file name in quotes").map(|_| ExprKind::Error);
    let path = string(expression).or(absent).map_with(node);
    let join = |(names, path): (_, Expr), matched: &mut Matched<'a, '_>| {
        if let ExprKind::Interpolation(_) = path.kind {
            let label = "this is only known when the program runs";
            matched.state().remark(Diagnostic::new("the path of an import must be plain text", path.span, label));
        }
        let text = if let ExprKind::Text(text) = path.kind { Some(text) } else { None };
        StmtKind::Import { names, path: text, path_span: path.span }
    };
    token(Kind::Import).ignore_then(names).then_ignore(from).then(path).map_with(join).boxed()
}
