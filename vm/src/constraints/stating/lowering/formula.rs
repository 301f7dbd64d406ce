//! Writes terms and conditions as the solver's expressions.

use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{BinaryOp, CompareOp};
use holdfast_compiler::bytecode::{Builtin, Intrinsic};
use holdfast_runtime::expr::{Binary, Expr, Function, NodeId, Unary, Variadic};
use holdfast_runtime::{Operand, VariableId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::checks::Reals;
use crate::constraints::stating::Scope;
use crate::constraints::stating::expand::Condition;
use crate::constraints::stating::walk::Walk;
use crate::constraints::symbols::{Access, Kind, Operation, Sym, Term, Type, existing, function_of};
use crate::error::{Fallible, error};
use crate::memory::{Value, View};

/// Up to this many operands are found by looking at each.
const FEW_OPERANDS: usize = 8;

/// An expression being written, and the variables that it names.
pub struct Formula<'a> {
    pub expr: Expr,
    pub operands: SmallVec<[Operand; 3]>,
    pub scope: &'a Scope,
    /// Whether a long sum may be handed to partial sums.
    pub may_split: bool,
    /// The slots that are read-only for no other reason than that they are reals in a check.
    pub checked: Vec<u32>,
    /// The slots of the operands after the first few.
    slots: FxHashMap<VariableId, u32>,
    /// Terms that stand in several places are written once. Each is held, so that its address stays its own.
    shared: FxHashMap<(*const Term, Access), (NodeId, Rc<Term>)>,
}

impl<'a> Formula<'a> {
    pub fn new(scope: &'a Scope) -> Self {
        let (expr, operands, checked, slots, shared) = Default::default();
        Self { expr, operands, scope, may_split: true, checked, slots, shared }
    }

    /// For an objective, which a numeric method finds far easier without further equations around it.
    pub fn in_one_piece(scope: &'a Scope) -> Self {
        Self { may_split: false, ..Self::new(scope) }
    }

    /// A variable that is read-only anywhere in a constraint is so everywhere in it.
    pub fn operand(&mut self, variable: VariableId, read_only: bool) -> u32 {
        let (few, _) = self.operands.split_at(self.operands.len().min(FEW_OPERANDS));
        let known = few.iter().position(|operand| operand.variable == variable).map(|slot| slot as u32);
        let slot = known.or_else(|| self.slots.get(&variable).copied()).unwrap_or_else(|| {
            let slot = self.operands.len() as u32;
            self.operands.push(Operand { variable, read_only });
            if self.operands.len() > FEW_OPERANDS {
                self.slots.insert(variable, slot);
            }
            slot
        });
        self.operands[slot as usize].read_only |= read_only;
        self.checked.retain(|&other| !read_only || other != slot);
        slot
    }

    pub fn variable(&mut self, variable: VariableId, read_only: bool) -> NodeId {
        let slot = self.operand(variable, read_only);
        self.expr.slot(slot)
    }

    /// Takes the expression, and starts another over the same operands.
    pub fn take_expr(&mut self) -> Expr {
        self.shared.clear();
        std::mem::take(&mut self.expr)
    }
}

/// How a term is worked out from its operands.
#[derive(Clone, Copy)]
enum Op {
    One(Unary),
    /// From left to right, over any number of them.
    Fold(Binary),
}

impl Walk<'_> {
    /// Writes a number, or in a search the code of any value.
    pub fn amount(&mut self, formula: &mut Formula, sym: &Sym, access: Access) -> Fallible<NodeId> {
        self.machine.check_native_stack()?;
        let access = access.max(sym.access);
        match &sym.kind {
            Kind::Value(value) if value.as_number().is_some_and(|number| !number.is_finite()) => {
                Err(error!(Unsolved, "a constraint cannot have {} in it", self.machine.describe(*value)))
            }
            Kind::Value(value) => Ok(formula.expr.constant(self.structure.code_of(*value))),
            Kind::Place(place) => Ok(formula.variable(self.variable_for(existing(*place)?), access != Access::Movable)),
            Kind::Term(term) if Rc::strong_count(term) > 1 => {
                if let Some((known, _)) = formula.shared.get(&(Rc::as_ptr(term), access)) {
                    return Ok(*known);
                }
                let node = self.term(formula, sym, term, access)?;
                formula.shared.insert((Rc::as_ptr(term), access), (node, term.clone()));
                Ok(node)
            }
            Kind::Term(term) => self.term(formula, sym, term, access),
            Kind::LongSum(terms) => self.long_sum(formula, sym, terms, access),
            _ => self.computed(formula, &sym.clone().restricted(access), false),
        }
    }

    pub fn amounts(&mut self, formula: &mut Formula, syms: &[Sym], access: Access) -> Fallible<Vec<NodeId>> {
        syms.iter().map(|sym| self.amount(formula, sym, access)).collect()
    }

    fn term(&mut self, formula: &mut Formula, whole: &Sym, term: &Term, access: Access) -> Fallible<NodeId> {
        let is_searched = term.is_finite && access == Access::Movable;
        let op = match term.operation {
            Operation::Element if is_searched => {
                let operands = self.amounts(formula, &term.operands, access)?;
                return Ok(formula.expr.variadic(Variadic::Element, operands));
            }
            Operation::Filtered if is_searched && !matches!(term.operands[1].kind, Kind::Forward(..)) => {
                return self.filtered(formula, &term.operands[0], &term.operands[1]);
            }
            Operation::Intrinsic(Intrinsic::Product) => Op::Fold(Binary::Mul),
            Operation::Intrinsic(intrinsic) => {
                let operands = self.amounts(formula, &term.operands, access)?;
                return Ok(formula.expr.function(function_of(intrinsic).unwrap_or(Function::Interpolate), operands));
            }
            Operation::Negate => Op::One(Unary::Neg),
            Operation::Binary(BinaryOp::Add) | Operation::Builtin(Builtin::Sum) => Op::Fold(Binary::Add),
            Operation::Binary(BinaryOp::Sub) => Op::Fold(Binary::Sub),
            Operation::Binary(BinaryOp::Mul) => Op::Fold(Binary::Mul),
            Operation::Binary(BinaryOp::Div) => Op::Fold(Binary::Div),
            Operation::Binary(BinaryOp::Pow) => Op::Fold(Binary::Pow),
            // Any other divisor may be 0, and must then raise as it does in ordinary code.
            Operation::Binary(BinaryOp::Mod) if is_searched || is_nonzero_constant(&term.operands[1]) => {
                Op::Fold(Binary::Mod)
            }
            Operation::Builtin(builtin) => operation_of(builtin),
            _ => return self.computed(formula, &whole.clone().restricted(access), false),
        };
        let mut result = None;
        for operand in &term.operands {
            let node = self.amount(formula, operand, access)?;
            result = Some(match (op, result) {
                (Op::One(unary), _) => formula.expr.unary(unary, node),
                (Op::Fold(binary), Some(so_far)) => formula.expr.binary(binary, so_far, node),
                (Op::Fold(_), None) => node,
            });
        }
        let result = result.unwrap_or_else(|| formula.expr.constant(0.0));
        if matches!(op, Op::One(Unary::Floor | Unary::Ceil | Unary::Round) | Op::Fold(Binary::Mod)) {
            self.restrict(formula, result, Reals::None);
        }
        Ok(result)
    }

    fn filtered(&mut self, formula: &mut Formula, filter: &Sym, item: &Sym) -> Fallible<NodeId> {
        let passes = self.truth(formula, filter)?;
        self.restrict(formula, passes, Reals::None);
        let amount = self.amount(formula, item, Access::Movable)?;
        // A product tells the search more, but a formula that is left out must be free to have no value.
        if matches!(item.kind, Kind::Value(_) | Kind::Place(_)) {
            return Ok(formula.expr.binary(Binary::Mul, passes, amount));
        }
        let zero = formula.expr.constant(0.0);
        Ok(formula.expr.variadic(Variadic::Element, vec![passes, zero, amount]))
    }

    /// Writes a boolean as 1 or 0.
    pub fn truth(&mut self, formula: &mut Formula, sym: &Sym) -> Fallible<NodeId> {
        let condition = self.expander().open(sym)?;
        self.condition(formula, sym, condition)
    }

    pub fn condition(&mut self, formula: &mut Formula, whole: &Sym, condition: Condition) -> Fallible<NodeId> {
        self.machine.poll()?;
        let written = match condition {
            Condition::All(parts) => Some(self.joined(formula, &parts, Binary::And)?),
            Condition::Any(parts) => Some(self.joined(formula, &parts, Binary::Or)?),
            Condition::Not(part) => {
                let part = self.truth(formula, &part)?;
                self.restrict(formula, part, Reals::BesideFinite);
                Some(formula.expr.unary(Unary::Not, part))
            }
            Condition::Compare(CompareOp::In, item, collection) if self.expander().is_finite(&item)? => {
                self.membership(formula, &item, &collection)?
            }
            Condition::Compare(op, left, right) => self.comparison(formula, op, &left, &right)?,
            Condition::Different(items) if self.expander().is_any_finite(&items)? => {
                let items = self.amounts(formula, &items, Access::Movable)?;
                let different = formula.expr.variadic(Variadic::AllDifferent, items);
                self.restrict(formula, different, Reals::None);
                Some(different)
            }
            Condition::Lists(function, operands) => {
                let operands = self.amounts(formula, &operands, Access::Movable)?;
                let holds = formula.expr.function(function, operands);
                self.restrict(formula, holds, Reals::None);
                Some(holds)
            }
            Condition::Definition(..) => {
                return Err(error!(Type, "a constraint with its own methods must stand on a line of its own"));
            }
            Condition::Opaque(Sym { kind: Kind::Value(value), .. }) => {
                Some(formula.expr.constant(f64::from(self.machine.truth(value)?)))
            }
            Condition::Opaque(place @ Sym { kind: Kind::Place(_), .. }) if self.expander().is_finite(&place)? => {
                self.comparison(formula, CompareOp::Eq, &place, &Value::TRUE.into())?
            }
            Condition::Different(_) | Condition::Opaque(_) => None,
        };
        written.map_or_else(|| self.check(formula, whole), Ok)
    }

    /// Writes a boolean that only code can work out.
    pub fn check(&mut self, formula: &mut Formula, sym: &Sym) -> Fallible<NodeId> {
        let (result, one) = (self.computed(formula, sym, true)?, formula.expr.constant(1.0));
        Ok(formula.expr.binary(Binary::Eq, result, one))
    }

    fn joined(&mut self, formula: &mut Formula, parts: &[Sym], op: Binary) -> Fallible<NodeId> {
        let mut result = None;
        for part in parts {
            let node = self.truth(formula, part)?;
            result = Some(result.map_or(node, |so_far| formula.expr.binary(op, so_far, node)));
        }
        Ok(result.unwrap_or_else(|| formula.expr.constant(f64::from(op == Binary::And))))
    }

    fn comparison(
        &mut self,
        formula: &mut Formula,
        op: CompareOp,
        left: &Sym,
        right: &Sym,
    ) -> Fallible<Option<NodeId>> {
        let is_decided = |sym: &Sym| {
            let variable = sym.movable_place().and_then(|place| self.places.variable(place));
            variable.is_some_and(|variable| self.structure.is_decided(self.solver, variable))
        };
        let is_searched = op == CompareOp::Ne && (is_decided(left) || is_decided(right));
        let mut expander = self.expander();
        let is_writable = match op {
            CompareOp::In => false,
            CompareOp::Eq | CompareOp::Ne if expander.is_finite(left)? || expander.is_finite(right)? => {
                ![left, right].iter().any(|side| matches!(side.kind, Kind::List(_) | Kind::Object(..)))
            }
            // A nil here need not become a number.
            CompareOp::Ne if !is_searched => {
                expander.type_of(left)? == Type::Number && expander.type_of(right)? == Type::Number
            }
            _ => expander.is_numeric(left)? && expander.is_numeric(right)?,
        };
        if !is_writable {
            return Ok(None);
        }
        let (left, right) =
            (self.amount(formula, left, Access::Movable)?, self.amount(formula, right, Access::Movable)?);
        let node = match op {
            CompareOp::Eq | CompareOp::In => formula.expr.binary(Binary::Eq, left, right),
            CompareOp::Ne => formula.expr.binary(Binary::Ne, left, right),
            CompareOp::Le => formula.expr.binary(Binary::Le, left, right),
            CompareOp::Ge => formula.expr.binary(Binary::Le, right, left),
            CompareOp::Lt => formula.expr.binary(Binary::Lt, left, right),
            CompareOp::Gt => formula.expr.binary(Binary::Lt, right, left),
        };
        match op {
            CompareOp::Ne => self.restrict(formula, node, Reals::None),
            CompareOp::Lt | CompareOp::Gt => self.restrict(formula, node, Reals::BesideFinite),
            _ => {}
        }
        Ok(Some(node))
    }

    /// `item in collection` as a range or a table, if the collection is one that can be listed.
    pub fn membership(&mut self, formula: &mut Formula, item: &Sym, collection: &Sym) -> Fallible<Option<NodeId>> {
        let collection = self.expander().resolve(collection)?;
        let columns = if let Kind::List(items) = &item.kind { Some(items) } else { None };
        let test = match collection.view() {
            View::Range(range) if columns.is_none() => Variadic::InRange(range.start, range.limit() - 1.0),
            View::List(container) | View::Map(container) => {
                let mut table = self.machine.items_of(container);
                if let Some(columns) = columns {
                    let rows =
                        table.iter().filter_map(|row| row.as_list()).map(|row| self.machine.read_all(row).to_vec());
                    table = rows.filter(|row| row.len() == columns.len()).flatten().collect();
                }
                Variadic::InTable(table.into_iter().map(|value| self.structure.code_of(value)).collect())
            }
            _ => return Ok(None),
        };
        let operands = self.amounts(formula, columns.map_or(std::slice::from_ref(item), |it| it), item.access)?;
        let node = formula.expr.variadic(test, operands);
        if columns.is_some() {
            self.restrict(formula, node, Reals::None);
        }
        Ok(Some(node))
    }
}

fn is_nonzero_constant(sym: &Sym) -> bool {
    matches!(sym.kind, Kind::Value(value) if value.raw() != 0.0)
}

/// For the built-ins that make terms.
fn operation_of(builtin: Builtin) -> Op {
    Op::One(match builtin {
        Builtin::Abs => Unary::Abs,
        Builtin::Sqrt => Unary::Sqrt,
        Builtin::Exp => Unary::Exp,
        Builtin::Log => Unary::Log,
        Builtin::Sin => Unary::Sin,
        Builtin::Cos => Unary::Cos,
        Builtin::Tan => Unary::Tan,
        Builtin::Floor => Unary::Floor,
        Builtin::Ceil => Unary::Ceil,
        Builtin::Round => Unary::Round,
        Builtin::Atan2 => return Op::Fold(Binary::Atan2),
        Builtin::Hypot => return Op::Fold(Binary::Hypot),
        Builtin::Min => return Op::Fold(Binary::Min),
        Builtin::Max => return Op::Fold(Binary::Max),
        _ => return Op::Fold(Binary::Add),
    })
}
