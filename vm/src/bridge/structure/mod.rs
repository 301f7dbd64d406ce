//! Constraint statements as trees of parts that follow the program's structure.
//!
//! A [`Node`] is one part: some lines, a loop, a branch, a partial sum or a forward-only formula. Walking it gives its
//! children and its pieces, which are constraints of the solver. It observes what the walk read, and only it is walked
//! again when that changes.

mod position;
mod rebuild;
mod walk;

use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{Clause, Expr, Local};
use holdfast_compiler::bytecode::{DefinitionId, Span};
use holdfast_runtime::{Constraint, ConstraintId, Operand, VariableId};
use rustc_hash::FxHashSet;
use slotmap::{SecondaryMap, SlotMap, new_key_type};
use smallvec::SmallVec;

pub(super) use position::Position;
pub(super) use walk::Walk;

use super::lowering::Predicate;
use super::places::ObservationId;
use super::symbolic::{Access, Comprehension, Env, Fixed, Sequence, Sym, Terms};
use crate::error::Error;
use crate::memory::{Container, Place, Value};

new_key_type! {
    pub(super) struct StatementId;
    pub(super) struct NodeId;
}

/// `None` is required.
pub(super) type Priority = Option<f64>;

pub(super) const STRONG: f64 = 300.0;

/// What a statement states.
#[derive(Clone)]
pub(super) enum Origin {
    /// The closure of an `always`, `once` or `during`.
    Written(Value),
    /// All the class constraints of an instance.
    Instance(Container),
    /// The host's wish that these places have these values.
    Pull(Rc<super::model::Pull>),
}

/// What a handle, or `release`, can change about a statement.
#[derive(Clone, Default)]
pub(super) struct Settings {
    /// `None` while it is disabled.
    pub root: Option<NodeId>,
    /// Takes the place of every strength that was written.
    pub priority: Option<Priority>,
    /// Lines that name a place of these are left out.
    pub released: Option<Rc<Vec<Container>>>,
    /// It is stated only to be measured, and must move nothing.
    pub is_inert: bool,
}

pub(super) struct Statement {
    pub origin: Origin,
    /// Among equal preferences, the lower wins.
    pub order: u64,
    pub settings: Settings,
    pub is_marked: bool,
}

#[derive(Clone, PartialEq)]
pub(super) enum Job {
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
pub(super) enum LoopBody {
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
pub(super) struct Scope {
    pub env: Env,
    pub priority: Priority,
    pub position: Position,
    pub access: Access,
    /// The text that stands for its constraints in a report.
    pub span: Span,
}

/// All that a walk replaces, apart from the children.
pub(super) struct Content {
    pub job: Job,
    pub scope: Scope,
    pub pieces: SmallVec<[ConstraintId; 2]>,
    pub observation: Option<ObservationId>,
    pub memory: Option<Box<Memory>>,
}

/// What few nodes need to carry from one walk to the next.
#[derive(Default)]
pub(super) struct Memory {
    pub sequence: Option<Sequence>,
    /// Which way a branch went.
    pub branch: Option<bool>,
    pub predicates: Vec<Rc<Predicate>>,
    /// Why the walk did not finish. That may be only because a value is still to be solved.
    pub error: Option<Box<Error>>,
}

pub(super) struct Node {
    pub statement: StatementId,
    pub parent: Option<NodeId>,
    pub content: Content,
    pub children: Vec<NodeId>,
    /// Where a partial sum or a forward-only formula leaves its result.
    pub result: Option<Container>,
    depth: u16,
    /// An ended node is kept until its transaction commits.
    pub is_alive: bool,
    is_dirty: bool,
}

/// What the bridge knows of one of the solver's constraints.
#[derive(Clone, Copy)]
pub(super) struct Piece {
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
pub(super) struct Draft {
    pub constraint: Constraint,
    pub piece: Piece,
}

#[derive(Default)]
pub(super) struct Structure {
    pub statements: SlotMap<StatementId, Statement>,
    pub nodes: SlotMap<NodeId, Node>,
    pub pieces: SecondaryMap<ConstraintId, Piece>,
    pub dirty: Vec<NodeId>,
    /// Nodes whose walks did not finish in this transaction.
    pub failed: Vec<NodeId>,
    pub drafts: Vec<Draft>,
    /// The pieces of the nodes that have been walked again or ended. Those that come out the same are kept.
    retired: Vec<ConstraintId>,
    /// The variables that drafts make finite.
    pub drafted_domains: FxHashSet<VariableId>,
    /// Some place has been made finite, so it is worth asking of any.
    pub has_domains: bool,
    /// The instance on which a module is being planned, whose `let` fields count as read-only places.
    pub specimen: Option<Container>,
    pub has_read_structure: bool,
    /// During a peek, the finite places that it has read under a `?`.
    pub read_only_reads: Option<Vec<Place>>,
    /// Counts the rebuilds.
    pub changes: u64,
}

impl Structure {
    pub fn mark_dirty(&mut self, id: NodeId) {
        if let Some(node) = self.nodes.get_mut(id).filter(|node| node.is_alive && !node.is_dirty) {
            node.is_dirty = true;
            self.dirty.push(id);
        }
    }

    pub fn clear_dirty(&mut self) {
        for id in self.dirty.drain(..) {
            self.nodes.get_mut(id).into_iter().for_each(|node| node.is_dirty = false);
        }
    }

    /// Forgets the work of a transaction that is being rolled back.
    pub fn abandon_work(&mut self) {
        self.clear_dirty();
        self.drafts.clear();
        self.retired.clear();
        self.drafted_domains.clear();
    }

    /// The node that has the line that this one serves, or is.
    pub fn line_owner(&self, mut id: NodeId) -> NodeId {
        while let Some(parent) = self.nodes[id].parent.filter(|_| self.nodes[id].content.job.serves_a_line()) {
            id = parent;
        }
        id
    }

    pub fn statement_of(&self, constraint: ConstraintId) -> StatementId {
        self.nodes[self.pieces[constraint].node].statement
    }

    /// A node and all below it, parents first.
    pub fn subtree(&self, root: Option<NodeId>) -> Vec<NodeId> {
        let mut found: Vec<_> = root.into_iter().collect();
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            found.extend(&self.nodes[id].children);
            next += 1;
        }
        found
    }

    /// The pieces of a statement that are no helpers, in their order.
    pub fn lines_of(&self, id: StatementId) -> Vec<ConstraintId> {
        let nodes = self.subtree(self.statements[id].settings.root);
        let pieces = nodes.iter().flat_map(|&node| &self.nodes[node].content.pieces).copied();
        let mut lines: Vec<_> = pieces.filter(|&piece| !self.pieces[piece].is_helper).collect();
        lines.sort_by_key(|&piece| self.pieces[piece].position.code());
        lines
    }
}
