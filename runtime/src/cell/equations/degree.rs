//! How hard an equation is in some of its slots.

use smallvec::SmallVec;

use crate::expr::{Binary, Expr, Function, Node, Shape};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Degree {
    /// An unknown is multiplied by something that other slots decide.
    pub has_factors: bool,
    /// It has straight pieces, or pieces of curves, that meet at corners or jumps.
    pub has_corners: bool,
    pub is_curved: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Constants,
    Inputs,
    Unknowns,
}

impl Degree {
    pub fn of(equation: &Expr, is_unknown: impl Fn(u32) -> bool) -> Self {
        let mut degree = Self::default();
        let mut sources: SmallVec<[Source; 32]> = SmallVec::with_capacity(equation.nodes().len());
        for node in &equation.nodes()[..equation.root() as usize] {
            let of = |operand: u32| sources[operand as usize];
            let source = match *node {
                Node::Slot(slot) if is_unknown(slot) => Source::Unknowns,
                Node::Slot(_) => Source::Inputs,
                _ => node.operands().map(of).max().unwrap_or(Source::Constants),
            };
            match (node, node.operation().map(|(operation, _)| operation.shape()), node.function()) {
                _ if source != Source::Unknowns => {}
                (Node::Slot(_), ..) | (_, Some(Shape::Straight), _) => {}
                (&Node::Binary(op @ (Binary::Mul | Binary::Div), a, b), ..)
                    if of(b) != source || op == Binary::Mul && of(a) != source =>
                {
                    degree.has_factors |= of(a).min(of(b)) == Source::Inputs;
                }
                (_, Some(Shape::Corner | Shape::Logical), _) | (_, _, Some((Function::Choose, _))) => {
                    degree.has_corners = true;
                }
                (_, _, Some((Function::Interpolate, [_, table @ ..]))) if table.iter().all(|&it| of(it) != source) => {
                    degree.has_corners = true;
                }
                _ => degree.is_curved = true,
            }
            sources.push(source);
        }
        degree
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            has_factors: self.has_factors || other.has_factors,
            has_corners: self.has_corners || other.has_corners,
            is_curved: self.is_curved || other.is_curved,
        }
    }

    pub fn is_linear(self) -> bool {
        !self.has_corners && !self.is_curved
    }
}
