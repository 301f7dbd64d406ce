//! The grammar, in chumsky.
//!
//! Every choice is made by looking ahead, and a rule that has taken a token never fails: it reports what is missing
//! and carries on. So there is always a tree, and no text is parsed twice, which keeps the time linear.

mod constraints;
mod declarations;
mod expressions;
mod recovery;
mod statements;
mod terminals;

use chumsky::extra::SimpleState;
use chumsky::prelude::*;

use super::Parsed;
use super::ast::{Block, Constraint, Expr};
use super::token::{Kind, Token};
use crate::diagnostic::Errors;
use recovery::Recovery;

type Extra<'a> = extra::Full<EmptyErr, SimpleState<Recovery<'a>>, ()>;

/// A rule with its type erased, which keeps the Rust compiler's work small.
type Rule<'a, Output> = Boxed<'a, 'a, &'a [Token], Output, Extra<'a>>;

trait Parses<'a, Output>: Parser<'a, &'a [Token], Output, Extra<'a>> + Clone + 'a {}
impl<'a, Output, P: Parser<'a, &'a [Token], Output, Extra<'a>> + Clone + 'a> Parses<'a, Output> for P {}

/// The rules that refer to one another.
struct Grammar<'a> {
    expression: Rule<'a, Expr>,
    block: Rule<'a, Block>,
    constraint: Rule<'a, Constraint>,
}

/// The tokens must have balanced brackets and end in [`Kind::End`].
pub fn parse(tokens: &[Token], text: &str, errors: Errors) -> Parsed {
    let mut state = SimpleState(Recovery::new(tokens, text, errors));
    let statements = if tokens.len() == 1 {
        Vec::new()
    } else {
        let file = terminals::lines(statement()).then_ignore(terminals::token(Kind::End));
        file.parse_with_state(tokens, &mut state).into_output().expect("no rule fails after taking a token")
    };
    state.0.finish(statements)
}

/// Nested calls of `recursive` hold their inner references weakly, so the parser is freed after use.
fn statement<'a>() -> Rule<'a, super::ast::Stmt> {
    recursive(|statement| {
        let block = statements::block(statement.boxed());
        let mut constraint = None;
        let expression = recursive(|expression| {
            let expression = expression.boxed();
            let rule = constraint.insert(constraints::constraint(&expression));
            expressions::expression(&Grammar { expression, block: block.clone(), constraint: rule.clone() })
        });
        let constraint = constraint.expect("`recursive` runs its closure at once");
        statements::statement(&Grammar { expression: expression.boxed(), block, constraint })
    })
    .boxed()
}
