//! What a statement is made of: a tree of nodes, and the pieces that they give the solver.

use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{Clause, Expr, Local};
use holdfast_compiler::bytecode::{DefinitionId, Span};
use holdfast_runtime::{Constraint, ConstraintId, Operand};
use slotmap::new_key_type;
use smallvec::SmallVec;

use super::Position;
use super::lowering::Predicate;
use crate::constraints::places::{NodeId, ObservationId};
use crate::constraints::symbols::{Access, Comprehension, Env, Fixed, Sequence, Sym, Terms};
use crate::error::Error;
use crate::memory::{Container, Place, Value};

new_key_type! {
    pub struct StatementId;
}

/// `None` is required.
pub type Priority = Option<f64>;

pub const STRONG: f64 = 300.0;

/// What a statement states.
#[derive(Clone)]
pub enum Origin {
    /// The closure of an `always`, `once` or `during`.
    Written(Value),
    /// All the class constraints of an instance.
    Instance(Container),
    /// The host's wish that these places have these values.
    Pull(Rc<Pull>),
}

/// What a drag asks for.
pub struct Pull {
    /// Places that keep these values, before anything else.
    pub kept: Vec<(Place, f64)>,
    pub targets: Vec<(Place, f64)>,
    /// Whether the targets are one `least_squares` block, and not a line each.
    pub shares_error: bool,
}

impl Pull {
    pub fn places(&self) -> impl DoubleEndedIterator<Item = Place> {
        self.kept.iter().chain(&self.targets).map(|&(place, _)| place)
    }
}

/// What a handle, or `release`, can change about a statement.
#[derive(Clone, Default)]
pub struct Settings {
    /// `None` while it is disabled.
    pub root: Option<NodeId>,
    /// Takes the place of every strength that was written.
    pub priority: Option<Priority>,
    /// Lines that name a place of these are left out.
    pub released: Option<Rc<Vec<Container>>>,
    /// It is stated only to be measured, and must move nothing.
    pub is_inert: bool,
}

pub struct Statement {
    pub origin: Origin,
    /// Among equal preferences, the lower wins.
    pub order: u64,
    pub settings: Settings,
    pub(super) is_marked: bool,
}

#[derive(Clone, PartialEq)]
pub enum Job {
    Root,
    Lines(Fixed<[Clause]>),
    Branch {
        condition: Fixed<Expr>,
        then: Fixed<[Clause]>,
        otherwise: Fixed<[Clause]>,
    },
    Loop {
        local: Local,
        sequence: Fixed<Expr>,
        body: LoopBody,
    },
    /// The pass of a loop for the one serial of a sequence, which finds its own item.
    Pass {
        local: Local,
        item: Box<Sequence>,
        body: LoopBody,
    },
    /// What is left of the comprehension in an `all`.
    Each(Comprehension),
    PartialSum(Box<Terms>),
    /// Computes a value, or for a check 1 or 0.
    Forward {
        sym: Sym,
        is_check: bool,
    },
    /// A constraint with its own methods, and the variable of each parameter.
    Definition(DefinitionId, Rc<[Operand]>),
    /// A term that is given to such a constraint.
    Argument(Sym),
}

#[derive(Clone, Copy, PartialEq)]
pub enum LoopBody {
    Lines(Fixed<[Clause]>),
    Each(Comprehension),
}

impl Job {
    /// Whether its node works for one line of its parent, and is no line itself.
    pub fn serves_a_line(&self) -> bool {
        matches!(self, Self::PartialSum(_) | Self::Forward { .. } | Self::Definition(..) | Self::Argument(_))
    }
}

/// What a part inherits from the lines around it.
#[derive(Clone, PartialEq)]
pub struct Scope {
    pub env: Env,
    pub priority: Priority,
    pub position: Position,
    pub access: Access,
    /// The text that stands for its constraints in a report.
    pub span: Span,
}

/// All that a walk replaces, apart from the children.
pub struct Content {
    pub job: Job,
    pub scope: Scope,
    pub pieces: SmallVec<[ConstraintId; 2]>,
    pub observation: Option<ObservationId>,
    pub notes: Option<Box<Notes>>,
}

/// What few nodes need to carry from one walk to the next.
#[derive(Default)]
pub struct Notes {
    pub sequence: Option<Sequence>,
    /// Which way a branch went.
    pub branch: Option<bool>,
    /// A list that it looked into, whose items are copies and no places.
    pub copied_list: Option<Span>,
    pub predicates: Vec<Rc<Predicate>>,
    /// Why the walk did not finish. That may be only because a value is still to be solved.
    pub error: Option<Box<Error>>,
}

pub struct Node {
    pub statement: StatementId,
    pub parent: Option<NodeId>,
    pub content: Content,
    pub children: Vec<NodeId>,
    /// Where a partial sum or a forward-only formula leaves its result.
    pub result: Option<Container>,
    pub(super) depth: u16,
    /// An ended node is kept until its transaction commits.
    pub is_alive: bool,
    pub(super) is_dirty: bool,
}

/// One of the solver's constraints, as the statement that it comes from knows it.
#[derive(Clone, Copy)]
pub struct Piece {
    pub node: NodeId,
    pub span: Span,
    pub priority: Priority,
    pub position: Position,
    /// Its first operand stands alone on the left of an equation.
    pub defines: bool,
    /// It only computes a result for another piece.
    pub is_helper: bool,
}

/// A piece that a walk has found, and that the solver does not have yet.
pub struct Draft {
    pub constraint: Constraint,
    pub piece: Piece,
}
