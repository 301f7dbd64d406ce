//! Sorts a line into the kinds of constraint that the solver knows.

use holdfast_compiler::bytecode::tree::{CompareOp, Expr};
use holdfast_runtime::{Constraint, Operand, Relation, Strength};
use smallvec::SmallVec;

use super::formula::Formula;
use crate::constraints::stating::expand::Condition;
use crate::constraints::stating::walk::Walk;
use crate::constraints::stating::{Draft, Job, Piece, Priority, Scope};
use crate::constraints::symbols::{Access, Env, Kind, Sym, existing};
use crate::error::{ErrorKind, Fallible, error};
use crate::memory::Place;

impl Walk<'_> {
    /// The strength of a line, once its handle has had its say.
    pub fn priority_of(&self, scope: &Scope) -> Priority {
        self.structure.statements[self.statement].settings.priority.unwrap_or(scope.priority)
    }

    /// Adds a piece to this node, and returns it for any amendment.
    pub fn draft(
        &mut self,
        relation: Relation,
        operands: SmallVec<[Operand; 3]>,
        priority: Priority,
        scope: &Scope,
    ) -> &mut Piece {
        let structure = &mut *self.structure;
        let statement = &structure.statements[self.statement];
        // A statement that is only being measured may well not hold, and nothing must yield to it.
        let level = if statement.settings.is_inert { Some(f64::MIN) } else { priority };
        let strength =
            level.map_or(Strength::REQUIRED, |it| Strength::preferred(it, statement.order, scope.position.code()));
        let constraint = Constraint { relation, operands, strength };
        if let Some(variable) = constraint.domain_of() {
            structure.survey.has_domains = true;
            structure.survey.drafted_domains.insert(variable);
            self.places.set_finite(variable, true);
        }
        let (node, span, position) = (self.node, scope.span, scope.position);
        let piece = Piece { node, span, priority, position, defines: false, is_helper: false };
        &mut structure.drafts.push_mut(Draft { constraint, piece }).piece
    }

    /// Writes one line, and takes it back if it names a released object.
    pub fn unless_released(&mut self, write: impl FnOnce(&mut Self) -> Fallible<()>) -> Fallible<()> {
        let structure = &self.structure;
        let Some(released) = structure.statements[self.statement].settings.released.clone() else { return write(self) };
        let (children, drafts) = (self.children.len(), structure.drafts.len());
        write(self)?;
        let operands = self.structure.drafts[drafts..].iter().flat_map(|draft| &draft.constraint.operands);
        let mut named: Vec<_> = operands.map(|operand| self.places.place(operand.variable)).collect();
        for index in children..self.children.len() {
            match self.structure.nodes[self.children[index]].content.job.clone() {
                Job::Forward { sym, .. } => named.extend(self.expander().peek(&sym)?.reads),
                Job::Definition(_, parameters) => {
                    named.extend(parameters.iter().map(|it| self.places.place(it.variable)));
                }
                _ => {}
            }
        }
        if named.iter().any(|place| released.contains(&place.container)) {
            self.take_back(children, drafts);
        }
        Ok(())
    }

    pub fn relation(&mut self, sym: &Sym, scope: &Scope) -> Fallible<()> {
        let sym = sym.clone().restricted(scope.access);
        match self.expander().open(&sym)? {
            Condition::All(parts) => parts.iter().enumerate().try_for_each(|(index, part)| {
                let span = match &part.kind {
                    Kind::Forward(expr, _) if scope.span.contains(expr.span) => expr.span,
                    _ => scope.span,
                };
                self.relation(part, &Scope { span, position: scope.position.child(index), ..scope.clone() })
            }),
            condition => self.unless_released(|walk| walk.single_relation(&sym, condition, scope)),
        }
    }

    fn single_relation(&mut self, whole: &Sym, condition: Condition, scope: &Scope) -> Fallible<()> {
        let (mut formula, priority) = (Formula::new(scope), self.priority_of(scope));
        let mut defines = false;
        match condition {
            Condition::Definition(id, arguments) => return self.definition(id, &arguments, scope),
            Condition::Compare(CompareOp::Eq, left, right) if self.is_sameness(&left, &right)? => {
                return self.sameness(&left, &right, scope);
            }
            Condition::Compare(CompareOp::In, item, collection)
                if priority.is_none() && item.movable_place().is_some() =>
            {
                if self.membership(&mut formula, &item, &collection)?.is_none() {
                    self.check(&mut formula, whole)?;
                }
            }
            Condition::Any(_) | Condition::Not(_) => formula = self.alternatives(whole, condition, scope)?,
            _ => {
                let left = if let Condition::Compare(CompareOp::Eq, left, _) = &condition {
                    left.movable_place()
                } else {
                    None
                };
                self.condition(&mut formula, whole, condition)?;
                let first = formula.operands.first().map(|operand| operand.variable);
                defines = left.is_some_and(|place| self.places.variable(place) == first);
            }
        }
        self.release_checked(&mut formula);
        self.draft(Relation::Holds(formula.expr), formula.operands, priority, scope).defines = defines;
        Ok(())
    }

    /// In `p == nil or p.x > 0`, a side that cannot be followed may be one that is never reached. Then it is a check.
    fn alternatives<'s>(&mut self, whole: &Sym, condition: Condition, scope: &'s Scope) -> Fallible<Formula<'s>> {
        let (children, drafts) = (self.children.len(), self.structure.drafts.len());
        let mut formula = Formula::new(scope);
        match self.condition(&mut formula, whole, condition) {
            Err(error) if matches!(error.kind, ErrorKind::Type | ErrorKind::Index | ErrorKind::Limit) => {
                self.take_back(children, drafts);
                formula = Formula::new(scope);
                self.check(&mut formula, whole)?;
            }
            outcome => drop(outcome?),
        }
        Ok(formula)
    }

    /// Whether an equation hands whole values across, of whatever type, and has no arithmetic to undo.
    fn is_sameness(&mut self, left: &Sym, right: &Sym) -> Fallible<bool> {
        if let (Kind::Place(_), Kind::Place(_)) = (&left.kind, &right.kind) {
            return Ok(true);
        }
        if self.expander().is_finite(left)? || self.expander().is_finite(right)? {
            return Ok(false);
        }
        let is_whole = |sym: &Sym| matches!(sym.kind, Kind::Place(_) | Kind::Forward(..));
        Ok((is_whole(left) && is_whole(right))
            || !(self.expander().is_numeric(left)? && self.expander().is_numeric(right)?))
    }

    fn sameness(&mut self, left: &Sym, right: &Sym, scope: &Scope) -> Fallible<()> {
        let mut formula = Formula::new(scope);
        let is_yielding = self.structure.yielding.contains(&(self.node, scope.position));
        for side in [left, right] {
            let operand = self.whole_operand(side, scope)?;
            formula.operand(operand.variable, operand.read_only || is_yielding);
            if is_yielding {
                // It is tried again when either side changes.
                self.expander().resolve(side)?;
            }
        }
        let priority = self.priority_of(scope);
        self.draft(Relation::Same, formula.operands, priority, scope).defines =
            left.movable_place().is_some() && !is_yielding;
        Ok(())
    }

    /// A place, or else the read-only result of computing the symbol.
    pub fn whole_operand(&mut self, sym: &Sym, scope: &Scope) -> Fallible<Operand> {
        Ok(match sym.kind {
            Kind::Place(place) => {
                Operand { variable: self.variable_for(existing(place)?), read_only: sym.access != Access::Movable }
            }
            _ => Operand { variable: self.forward(sym, false, scope)?, read_only: true },
        })
    }

    pub fn stays(&mut self, subjects: &'static [Expr], scope: &Scope) -> Fallible<()> {
        let places = self.stay_subjects(subjects, &scope.env)?;
        for (index, place) in places.into_iter().enumerate().filter(|_| scope.access == Access::Movable) {
            if self.structure.survey.suspended_stays.iter().any(|(suspended, _)| *suspended == place) {
                continue;
            }
            let scope = Scope { position: scope.position.child(index), ..scope.clone() };
            self.unless_released(|walk| {
                let operand = Operand { variable: walk.variable_for(existing(place)?), read_only: false };
                walk.draft(Relation::Stay, smallvec::smallvec![operand], walk.priority_of(&scope), &scope);
                Ok(())
            })?;
        }
        Ok(())
    }

    pub(super) fn stay_subjects(&mut self, subjects: &'static [Expr], env: &Env) -> Fallible<Vec<Place>> {
        let mut places = Vec::new();
        for subject in subjects {
            let sym = self.expander().expand(subject, env)?;
            self.places_to_stay(&sym, &mut places).map_err(|error| error.at(subject.span))?;
        }
        Ok(places)
    }

    /// An object or list that is no place itself stands for the places in it. A constant stays anyway.
    fn places_to_stay(&mut self, sym: &Sym, places: &mut Vec<Place>) -> Fallible<()> {
        match &sym.kind {
            Kind::Place(place) if place.container.is_var(place.index) => places.push(*place),
            Kind::Place(_) => drop(self.expander().resolve(sym)?),
            Kind::Value(value) => {
                if let Some(container) = value.as_container() {
                    let length =
                        if value.as_instance().is_some() { container.len() } else { self.machine.read_len(container) };
                    places.extend((0..length as u32).filter(|&it| container.is_var(it)).map(|it| container.place(it)));
                }
            }
            _ => {
                let items = self.expander().items_of(sym)?.ok_or_else(|| {
                    error!(Type, "`stay` takes places: variables, fields, list items or map entries")
                        .with_help("to keep a formula's value, give it a variable and let that stay")
                })?;
                items.iter().try_for_each(|item| self.places_to_stay(item, places))?;
            }
        }
        Ok(())
    }
}
