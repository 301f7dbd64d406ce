//! Turns the steps of a plan into straight-line instructions.
//!
//! Each does the very operations that the solver's formula would, so the results agree to the bit. Whatever is not
//! finite ends the run, and the solver then finds out why.

use holdfast_runtime::expr::{Binary, Expr, Node, NodeId, Unary};
use holdfast_runtime::{Constraint, Relation, Solver, Step, VariableId};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::constraints::places::Location;
use crate::memory::Place;

/// `left op right`, where the last two have their operands the other way round.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    Div,
    SubFrom,
    DivInto,
}

impl Arithmetic {
    fn of(op: Binary) -> Option<Self> {
        Some(match op {
            Binary::Add => Self::Add,
            Binary::Sub => Self::Sub,
            Binary::Mul => Self::Mul,
            Binary::Div => Self::Div,
            _ => return None,
        })
    }

    fn mirrored(self) -> Self {
        match self {
            Self::Add | Self::Mul => self,
            Self::Sub => Self::SubFrom,
            Self::SubFrom => Self::Sub,
            Self::Div => Self::DivInto,
            Self::DivInto => Self::Div,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    /// Of any value, not only a number.
    Copy,
    /// `(a first b) second c`
    Arithmetic(Arithmetic, Option<Arithmetic>),
    Unary(Unary),
    Binary(Binary),
    /// Ends the run unless `a == b` or `a <= b`, allowing for rounding.
    RequireEqual,
    RequireAtMost,
    /// Has the solver run the step of this index: a procedure or a cell.
    Step(u32),
}

#[derive(Clone)]
pub struct Instruction {
    pub op: Op,
    pub output: Location,
    pub inputs: SmallVec<[Location; 3]>,
}

pub struct Routine {
    pub instructions: Vec<Instruction>,
    /// The first value of each register, which only a constant has.
    pub registers: Vec<Option<f64>>,
    constants: FxHashMap<u64, Location>,
}

/// A node's value: somewhere already, or one operation away, which its only user may take into its own instruction.
#[derive(Clone)]
enum Operand {
    At(Location),
    Pending(Op, SmallVec<[Location; 3]>),
}

impl Routine {
    /// The caller has the first registers for its own.
    pub fn new(reserved: usize) -> Self {
        Self { instructions: Vec::new(), registers: vec![None; reserved], constants: FxHashMap::default() }
    }

    pub fn copy(&mut self, from: Location, to: Location) {
        self.instructions.push(Instruction { op: Op::Copy, output: to, inputs: smallvec![from] });
    }

    pub fn sets(&self, location: Location) -> bool {
        self.instructions.iter().any(|instruction| instruction.output == location)
    }

    pub fn first_values(&self) -> impl Iterator<Item = f64> {
        self.registers.iter().map(|constant| constant.unwrap_or(0.0))
    }

    pub fn places_set(&self) -> impl Iterator<Item = Place> {
        self.instructions
            .iter()
            .filter_map(|it| if let Location::Place(place) = it.output { Some(place) } else { None })
    }

    pub fn places_read(&self) -> impl Iterator<Item = Place> {
        let inputs = self.instructions.iter().flat_map(|instruction| &instruction.inputs);
        inputs.filter_map(|input| if let Location::Place(place) = input { Some(*place) } else { None })
    }

    pub fn translate(&mut self, steps: &[Step], solver: &Solver, locate: &dyn Fn(VariableId) -> Location) {
        for (index, step) in (0..).zip(steps) {
            match step {
                Step::Copy { from, to } => self.copy(locate(*from), locate(*to)),
                Step::Compute { constraint, output, formula }
                    if is_compilable(formula)
                        && let Some(it) = solver.constraint(*constraint) =>
                {
                    self.compute(formula, locate(*output), &|slot| locate(it.operands[slot as usize].variable));
                }
                Step::Guard(id) if solver.constraint(*id).is_some_and(|it| self.guard(it, locate)) => {}
                _ => _ = self.emit(Op::Step(index), SmallVec::new()),
            }
        }
        self.instructions.split_mut(|it| matches!(it.op, Op::Step(_))).for_each(schedule);
    }

    fn compute(&mut self, formula: &Expr, output: Location, locate: &dyn Fn(u32) -> Location) {
        let (op, inputs) = match self.operands(formula, formula.root(), locate).pop() {
            Some(Operand::Pending(op, inputs)) => (op, inputs),
            // Unlike a copy, this makes sure of a number.
            Some(Operand::At(source)) => (Op::Arithmetic(Arithmetic::Mul, None), smallvec![source, self.constant(1.0)]),
            None => return,
        };
        self.instructions.push(Instruction { op, output, inputs });
    }

    /// Returns false for a guard that only the solver can test.
    fn guard(&mut self, constraint: &Constraint, locate: &dyn Fn(VariableId) -> Location) -> bool {
        let Relation::Holds(test) = &constraint.relation else { return false };
        if !is_compilable(test) {
            return false;
        }
        let mut nodes = self.operands(test, test.root(), &|slot| locate(constraint.operands[slot as usize].variable));
        let (op, inputs) = match nodes.pop() {
            Some(Operand::Pending(Op::Binary(Binary::Eq), inputs)) => (Op::RequireEqual, inputs),
            Some(Operand::Pending(Op::Binary(Binary::Le), inputs)) => (Op::RequireAtMost, inputs),
            Some(truth) => (Op::RequireEqual, smallvec![self.settle(truth), self.constant(1.0)]),
            None => return false,
        };
        self.emit(op, inputs);
        true
    }

    /// Emits what the nodes up to `root` need, and gives each as an operand.
    fn operands(&mut self, expr: &Expr, root: NodeId, locate: &dyn Fn(u32) -> Location) -> Vec<Operand> {
        let mut uses = vec![0; expr.nodes().len()];
        for node in expr.nodes() {
            match *node {
                Node::Unary(_, a) => uses[a as usize] += 1,
                Node::Binary(_, a, b) => [a, b].into_iter().for_each(|it| uses[it as usize] += 1),
                _ => {}
            }
        }
        let mut done: Vec<Operand> = Vec::with_capacity(uses.len());
        for (node, uses) in expr.nodes()[..=root as usize].iter().zip(uses) {
            let operand = match *node {
                Node::Const(number) => Operand::At(self.constant(number)),
                Node::Slot(slot) => Operand::At(locate(slot)),
                Node::Unary(Unary::Neg, a) => {
                    let minus_one = Operand::At(self.constant(-1.0));
                    self.binary(Binary::Mul, done[a as usize].clone(), minus_one)
                }
                Node::Unary(op, a) => Operand::Pending(Op::Unary(op), smallvec![self.settle(done[a as usize].clone())]),
                Node::Binary(op, a, b) => self.binary(op, done[a as usize].clone(), done[b as usize].clone()),
                Node::Variadic(_) => Operand::At(self.constant(f64::NAN)),
            };
            done.push(if uses > 1 { Operand::At(self.settle(operand)) } else { operand });
        }
        done
    }

    fn binary(&mut self, op: Binary, left: Operand, right: Operand) -> Operand {
        let Some(second) = Arithmetic::of(op) else {
            return Operand::Pending(Op::Binary(op), smallvec![self.settle(left), self.settle(right)]);
        };
        let (first, mut inputs, second, other) = match (left, right) {
            (Operand::Pending(Op::Arithmetic(first, None), inputs), right) => (first, inputs, second, right),
            // Dividing into the first result could turn an infinity into 0, and so hide it.
            (left, Operand::Pending(Op::Arithmetic(first, None), inputs)) if second != Arithmetic::Div => {
                (first, inputs, second.mirrored(), left)
            }
            (left, right) => {
                return Operand::Pending(
                    Op::Arithmetic(second, None),
                    smallvec![self.settle(left), self.settle(right)],
                );
            }
        };
        inputs.push(self.settle(other));
        Operand::Pending(Op::Arithmetic(first, Some(second)), inputs)
    }

    fn settle(&mut self, operand: Operand) -> Location {
        match operand {
            Operand::At(location) => location,
            Operand::Pending(op, inputs) => self.emit(op, inputs),
        }
    }

    fn emit(&mut self, op: Op, inputs: SmallVec<[Location; 3]>) -> Location {
        let output = Location::Register(self.registers.len() as u32);
        self.registers.push(None);
        self.instructions.push(Instruction { op, output, inputs });
        output
    }

    pub fn constant(&mut self, number: f64) -> Location {
        *self.constants.entry(number.to_bits()).or_insert_with(|| {
            self.registers.push(Some(number));
            Location::Register(self.registers.len() as u32 - 1)
        })
    }
}

fn is_compilable(expr: &Expr) -> bool {
    !expr.nodes().iter().any(|node| matches!(node, Node::Variadic(_)))
}

/// Brings like operations together, as far as what they read allows, so that one dispatch runs many. An instruction
/// that reads the result before it then has that as its first input, where the machine need not load it.
fn schedule(instructions: &mut [Instruction]) {
    let (mut depths, mut kinds) = (FxHashMap::default(), FxHashMap::default());
    for instruction in &*instructions {
        let depth = instruction.inputs.iter().filter_map(|input| depths.get(input)).max().map_or(0, |it: &u32| it + 1);
        depths.insert(instruction.output, depth);
        let next = kinds.len();
        kinds.entry(instruction.op).or_insert(next);
    }
    instructions.sort_by_cached_key(|instruction| (depths[&instruction.output], kinds[&instruction.op]));
    for index in 1..instructions.len() {
        let (previous, instruction) = (instructions[index - 1].output, &mut instructions[index]);
        if let Op::Arithmetic(first, _) = &mut instruction.op
            && instruction.inputs[1] == previous
            && depths[&instruction.output] > depths[&previous]
        {
            *first = first.mirrored();
            instruction.inputs.swap(0, 1);
        }
    }
}
