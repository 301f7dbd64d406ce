//! Results that are worked out beside a line and read by it: forward-only formulas, partial sums, and the arguments of
//! a constraint with its own methods. Each has a node and a helper variable, which last as long as they say the same.

use std::rc::Rc;

use holdfast_compiler::bytecode::{Builtin, DefinitionId};
use holdfast_runtime::expr::{Binary, NodeId as ExprId};
use holdfast_runtime::{Operand, Relation, VariableId};
use slotmap::Key;

use super::formula::Formula;
use crate::constraints::places::NodeId;
use crate::constraints::stating::walk::Walk;
use crate::constraints::stating::{Job, Scope};
use crate::constraints::symbols::{Access, Kind, Reference, Sym, Terms};
use crate::error::{Fallible, error};
use crate::memory::Value;

/// How many terms, or smaller partial sums, a partial sum adds.
const FAN_IN: usize = 16;
/// The solver marks the lines that it has passed over in one word.
const MOST_LINES: usize = 64;

impl Walk<'_> {
    fn result_of(&mut self, node: NodeId) -> VariableId {
        let result = &mut self.structure.nodes[node].result;
        let boxed = *result.get_or_insert_with(|| self.machine.hidden_place(Value::count(0)).container);
        self.places.variable_or(boxed.place(0), true, |_, _| self.solver.add_helper())
    }

    /// Writes what only code can work out: as a call for a search to make, or else as a read-only result.
    pub fn computed(&mut self, formula: &mut Formula, sym: &Sym, is_check: bool) -> Fallible<ExprId> {
        if self.structure.survey.has_domains
            && sym.access == Access::Movable
            && let Some(call) = self.predicate(formula, sym, is_check)?
        {
            return Ok(call);
        }
        let result = self.forward(sym, is_check, formula.scope)?;
        Ok(formula.variable(result, true))
    }

    pub fn forward(&mut self, sym: &Sym, is_check: bool, scope: &Scope) -> Fallible<VariableId> {
        let node = self.child(Job::Forward { sym: sym.clone(), is_check }, scope.clone())?;
        Ok(self.result_of(node))
    }

    /// Lets the solver name this node when it wants it run.
    fn procedure_id(&self) -> u64 {
        self.node.data().as_ffi()
    }

    /// The piece of a [`Job::Forward`].
    pub fn procedure(&mut self, scope: &Scope) {
        let operand = Operand { variable: self.result_of(self.node), read_only: false };
        let relation = Relation::Procedure { id: self.procedure_id(), lines: vec![vec![0]] };
        self.draft(relation, smallvec::smallvec![operand], None, scope).is_helper = true;
    }

    pub fn long_sum(&mut self, formula: &mut Formula, whole: &Sym, terms: &Terms, access: Access) -> Fallible<ExprId> {
        // A search sees more in the sum itself, and a released object must take the whole line with it.
        let is_released = self.structure.statements[self.statement].settings.released.is_some();
        let may_split = formula.may_split && !is_released && !self.expander().is_finite(whole)?;
        // A stretch whose items have all gone adds up to 0, but has no least or greatest.
        let by_serial = terms.body.as_ref().filter(|_| may_split && terms.fold == Builtin::Sum).and_then(|body| {
            self.expander()
                .by_serial(&terms.sequence, |world| Reference::new(world, body.0).is_only_followed_in(body.1))
        });
        match by_serial {
            Some(sequence) => self.sum(formula, &Terms { sequence, ..terms.clone() }, access, may_split),
            None => self.sum(formula, terms, access, may_split),
        }
    }

    fn sum(&mut self, formula: &mut Formula, terms: &Terms, access: Access, may_split: bool) -> Fallible<ExprId> {
        let mut parts = Vec::new();
        if may_split && terms.len() > FAN_IN {
            let stride = FAN_IN.pow((terms.len() - 1).ilog(FAN_IN));
            for start in (0..terms.len()).step_by(stride) {
                let job = Job::PartialSum(Box::new(terms.slice(start, stride)));
                let node = self.child(job, Scope { access, ..formula.scope.clone() })?;
                parts.push(formula.variable(self.result_of(node), access != Access::Movable));
            }
        } else {
            for item in self.expander().expand_terms(terms)? {
                if !self.expander().is_numeric(&item)? {
                    let (name, value) = (terms.fold.name(), self.expander().resolve(&item)?);
                    return Err(error!(Type, "`{name}` needs numbers, and one item is {}", self.machine.a_type(value)));
                }
                parts.push(self.amount(formula, &item, access)?);
            }
        }
        let op = match terms.fold {
            Builtin::Min => Binary::Min,
            Builtin::Max => Binary::Max,
            _ => Binary::Add,
        };
        let total = parts.into_iter().reduce(|so_far, part| formula.expr.binary(op, so_far, part));
        Ok(total.unwrap_or_else(|| formula.expr.constant(0.0)))
    }

    /// The piece of a [`Job::PartialSum`].
    pub fn partial_sum(&mut self, terms: &Terms, scope: &Scope) -> Fallible<()> {
        self.equate_result(scope, |walk, formula| walk.sum(formula, terms, scope.access, true))
    }

    /// The piece of a [`Job::Argument`].
    pub fn argument(&mut self, term: &Sym, scope: &Scope) -> Fallible<()> {
        self.equate_result(scope, |walk, formula| walk.amount(formula, term, scope.access))
    }

    fn equate_result(
        &mut self,
        scope: &Scope,
        write: impl FnOnce(&mut Self, &mut Formula) -> Fallible<ExprId>,
    ) -> Fallible<()> {
        let mut formula = Formula::new(scope);
        let result = formula.variable(self.result_of(self.node), false);
        let amount = write(self, &mut formula)?;
        formula.expr.binary(Binary::Eq, result, amount);
        self.draft(Relation::Holds(formula.expr), formula.operands, None, scope).is_helper = true;
        Ok(())
    }

    pub fn definition(&mut self, id: DefinitionId, arguments: &[Sym], scope: &Scope) -> Fallible<()> {
        if self.machine.program().definitions[id.index()].lines.len() > MOST_LINES {
            return Err(error!(Limit, "a constraint cannot have more than {MOST_LINES} methods"));
        }
        let mut parameters = Vec::new();
        for argument in arguments {
            parameters.push(match argument.kind {
                Kind::Term(_) | Kind::LongSum(_) if argument.access == Access::Movable => {
                    let node = self.child(Job::Argument(argument.clone()), scope.clone())?;
                    Operand { variable: self.result_of(node), read_only: false }
                }
                _ => self.whole_operand(argument, scope)?,
            });
        }
        self.child(Job::Definition(id, Rc::from(parameters)), scope.clone()).map(drop)
    }

    /// The piece of a [`Job::Definition`].
    pub fn methods(&mut self, id: DefinitionId, parameters: &[Operand], scope: &Scope) {
        let mut formula = Formula::new(scope);
        // A line that set a place given twice would overwrite its own input, or its other output.
        let is_repeated =
            |operand: &Operand| parameters.iter().filter(|it| it.variable == operand.variable).count() > 1;
        let slots: Vec<u32> =
            parameters.iter().map(|it| formula.operand(it.variable, it.read_only || is_repeated(it))).collect();
        let lines = self.machine.program().definitions[id.index()].lines.iter();
        let lines = lines.map(|line| line.outputs.iter().map(|&output| slots[output as usize]).collect()).collect();
        let relation = Relation::Procedure { id: self.procedure_id(), lines };
        self.draft(relation, formula.operands, self.priority_of(scope), scope);
    }
}
