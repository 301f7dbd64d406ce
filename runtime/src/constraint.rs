//! A constraint as it is handed to the solver, and how the solver sorts it.

use smallvec::SmallVec;

use crate::cell::Comparator;
use crate::expr::{Binary, Expr, Node, Shape, Variadic};
use crate::graph::VariableId;
use crate::strength::Strength;

/// A variable that a constraint names. Expressions refer to it by its position in the constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand {
    pub variable: VariableId,
    /// The constraint never moves this variable.
    pub read_only: bool,
}

/// What a constraint says of its operands.
#[derive(Clone, Debug, PartialEq)]
pub enum Relation {
    /// The first and last operands hold the same value, of whatever type.
    Same,
    /// A boolean expression is true.
    Holds(Expr),
    /// The one operand keeps its value.
    Stay,
    Minimize(Expr),
    /// Weighted boolean lines that share their error.
    Combine(Comparator, Vec<(Expr, f64)>),
    /// The host runs one of the lines, each of which sets the operands that it lists. At most 64 lines.
    Procedure {
        id: u64,
        lines: Vec<Vec<u32>>,
    },
}

/// A relation over distinct variables, with a strength.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    pub relation: Relation,
    pub operands: SmallVec<[Operand; 3]>,
    pub strength: Strength,
}

impl Constraint {
    /// A required constraint that may move any of `variables`.
    pub fn new(relation: Relation, variables: impl IntoIterator<Item = VariableId>) -> Self {
        let operands = variables.into_iter().map(|variable| Operand { variable, read_only: false }).collect();
        Self { relation, operands, strength: Strength::REQUIRED }
    }

    /// About how much memory the solver needs for its operands and terms, beyond what any constraint takes.
    pub fn bytes(&self) -> usize {
        const OPERAND_BYTES: usize = 32;
        let of_node = |node: &Node| match node {
            Node::Variadic(parts) if let Variadic::InTable(rows) = &parts.0 => size_of_val(&**rows),
            _ => 2 * size_of::<Node>(),
        };
        let of_expr = |expr: &Expr| expr.nodes().iter().map(of_node).sum();
        OPERAND_BYTES * self.operands.len()
            + match &self.relation {
                Relation::Holds(expr) | Relation::Minimize(expr) => of_expr(expr),
                Relation::Combine(_, lines) => lines.iter().map(|(line, _)| of_expr(line)).sum(),
                _ => 0,
            }
    }

    pub fn with_strength(self, strength: Strength) -> Self {
        Self { strength, ..self }
    }

    /// The variable that this constraint makes finite, if it states a domain.
    pub fn domain_of(&self) -> Option<VariableId> {
        let Relation::Holds(expr) = &self.relation else { return None };
        let Node::Variadic(parts) = expr.node(expr.root()) else { return None };
        let (Variadic::InRange(..) | Variadic::InTable(_), &[only]) = (&parts.0, parts.1.as_slice()) else {
            return None;
        };
        let Node::Slot(slot) = expr.node(only) else { return None };
        let operand = self.operands[*slot as usize];
        (self.strength.is_required() && !operand.read_only).then_some(operand.variable)
    }
}

/// How a constraint takes part in a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// These three have methods, and are planned by SkyBlue.
    Same,
    Equation,
    Procedure,
    /// Folded into the strength with which its variable keeps its value.
    Stay,
    /// Moves nothing, and is tested afterwards.
    Check,
    /// An inequality or a disjunction: a guard while it holds, and part of a cell once it does not.
    Bound,
    /// Always part of a cell.
    Objective,
    /// Over finite variables, and always part of a cell.
    Search,
}

impl Role {
    pub fn has_methods(self) -> bool {
        matches!(self, Self::Same | Self::Equation | Self::Procedure)
    }
}

/// How an expression depends on the variables that may move. Each is harder than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    Constant,
    /// Depends on read-only variables alone.
    Fixed,
    /// Linear, with constant coefficients.
    Plain,
    /// Linear, with coefficients that read-only variables decide.
    Linear,
    Smooth,
    /// Has corners, jumps or alternatives.
    Piecewise,
}

/// Sorts a constraint, with `operands` in place of its own. `is_searched` tells whether it may move a finite variable.
pub(crate) fn classify(constraint: &Constraint, operands: &[Operand], is_searched: bool) -> (Role, Form) {
    let (role, form) = match &constraint.relation {
        Relation::Stay => return (Role::Stay, Form::Plain),
        Relation::Procedure { .. } => return (Role::Procedure, Form::Piecewise),
        _ if operands.iter().all(|operand| operand.read_only) => return (Role::Check, Form::Fixed),
        Relation::Same if operands.len() == 1 => return (Role::Check, Form::Fixed),
        Relation::Same => return (Role::Same, Form::Plain),
        Relation::Minimize(expr) => (Role::Objective, form_of(expr, operands)),
        Relation::Combine(_, lines) => {
            (Role::Objective, lines.iter().map(|(line, _)| form_of(line, operands)).max().unwrap_or(Form::Plain))
        }
        Relation::Holds(expr) => match expr.node(expr.root()) {
            _ if expr.nodes().iter().any(Node::needs_search) => (Role::Search, Form::Piecewise),
            Node::Binary(Binary::Eq, ..) => (Role::Equation, form_of(expr, operands)),
            _ => (Role::Bound, form_of(expr, operands)),
        },
    };
    if is_searched { (Role::Search, form) } else { (role, form) }
}

fn form_of(expr: &Expr, operands: &[Operand]) -> Form {
    let mut forms: SmallVec<[Form; 32]> = SmallVec::with_capacity(expr.nodes().len());
    let unless_fixed = |form: Form, harder: Form| if form <= Form::Fixed { form } else { form.max(harder) };
    for node in expr.nodes() {
        let form = match *node {
            Node::Const(_) => Form::Constant,
            Node::Slot(slot) if operands[slot as usize].read_only => Form::Fixed,
            Node::Slot(_) => Form::Plain,
            Node::Binary(op, a, b) => {
                let (left, right) = (forms[a as usize], forms[b as usize]);
                let harder = left.max(right);
                let by_zero = [a, b].iter().any(|&id| *expr.node(id) == Node::Const(0.0));
                match op {
                    Binary::Add | Binary::Sub | Binary::Eq | Binary::Le => harder,
                    Binary::Mul if left.min(right) == Form::Constant && !by_zero => harder,
                    Binary::Mul if left.min(right) <= Form::Fixed => unless_fixed(harder, Form::Linear),
                    Binary::Div if right == Form::Constant => harder,
                    Binary::Div if right == Form::Fixed => unless_fixed(harder, Form::Linear),
                    _ => unless_fixed(harder, form_of_shape(op.definition().shape)),
                }
            }
            _ if node.needs_search() => Form::Piecewise,
            _ => {
                let hardest = node.operands().map(|id| forms[id as usize]).max().unwrap_or(Form::Constant);
                unless_fixed(hardest, node.operation().map_or(Form::Piecewise, |(it, _)| form_of_shape(it.shape())))
            }
        };
        forms.push(form);
    }
    let form = forms.last().copied().unwrap_or(Form::Constant);
    // A variable that occurs twice may cancel out, and then the equation cannot be counted on to decide it.
    if form == Form::Plain && repeats_a_movable(expr, operands) { Form::Linear } else { form }
}

fn form_of_shape(shape: Shape) -> Form {
    match shape {
        Shape::Straight => Form::Plain,
        Shape::Smooth | Shape::Periodic => Form::Smooth,
        Shape::Corner | Shape::Stepped | Shape::Logical => Form::Piecewise,
    }
}

fn repeats_a_movable(expr: &Expr, operands: &[Operand]) -> bool {
    let mut uses: SmallVec<[u32; 32]> = SmallVec::from_elem(0, expr.nodes().len());
    let mut slot_uses: SmallVec<[u32; 8]> = SmallVec::from_elem(0, operands.len());
    uses[expr.root() as usize] = 1;
    for (id, node) in expr.nodes().iter().enumerate().rev() {
        let count = uses[id].min(2);
        match *node {
            Node::Slot(slot) => slot_uses[slot as usize] += count,
            Node::Unary(_, a) => uses[a as usize] += count,
            Node::Binary(_, a, b) => {
                uses[a as usize] += count;
                uses[b as usize] += count;
            }
            _ => {}
        }
    }
    slot_uses.iter().zip(operands).any(|(&count, operand)| count > 1 && !operand.read_only)
}
