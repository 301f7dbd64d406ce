//! The constraints of one kind of assembly, and a solver of its own on which to try them.

use std::cell::RefCell;
use std::rc::Rc;

use holdfast_runtime::expr::{Binary, Node};
use holdfast_runtime::{Age, Host, Numbers, Rank, Relation, Solver, VariableId};
use rustc_hash::FxHashMap;

use crate::constraints::compiled::routine::Routine;
use crate::constraints::places::{Layout, Location, Members, ModuleState, StateId};
use crate::constraints::stating::Template;
use crate::constraints::transaction::Transactor;
use crate::memory::Container;

pub(super) struct Module {
    layout: Rc<Layout>,
    templates: Vec<Template>,
    /// The members, oldest first, and the parts that have constraints, in the order that they got them.
    by_age: Vec<usize>,
    by_statement: Vec<usize>,
    /// Its states, by their ranks.
    pub states: RefCell<FxHashMap<Vec<u64>, StateId>>,
}

/// A solver that holds one assembly's constraints.
pub(super) struct StandIn {
    solver: Solver,
    values: Numbers,
    slots: Vec<VariableId>,
}

/// When a member got its constraints.
#[inline(always)]
fn stated_at(member: &Container) -> Option<u64> {
    member.extra_words().first().map(|word| word.get())
}

impl Module {
    /// The module that a new instance would be of, if any.
    pub fn find(tx: &mut Transactor, instance: Container) -> Option<Self> {
        let (layout, templates) = tx.try_out(|tx| Ok(tx.stating().templates(instance))).ok()??;
        let mut members = Members::new();
        layout.members(instance, &mut members)?;
        let (mut by_age, mut by_statement): (Vec<_>, Vec<_>) =
            ((0..members.len()).collect(), (1..members.len()).collect());
        by_age.sort_by_key(|&member| members[member].age());
        by_statement.retain(|&member| stated_at(&members[member]).is_some());
        by_statement.sort_by_key(|&member| stated_at(&members[member]));
        Some(Self { layout: Rc::new(layout), templates, by_age, by_statement, states: RefCell::default() })
    }

    #[inline(always)]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Finds the members of a new instance. `None` unless they are distinct, and came in the order that it was planned for.
    #[inline(always)]
    pub fn members(&self, instance: Container, members: &mut Members) -> Option<()> {
        self.layout.members(instance, members)?;
        let is_in_order = self.by_age.iter().map(|&member| members[member].age()).is_sorted_by(|a, b| a < b)
            && self.by_statement.iter().map(|&member| stated_at(&members[member])).is_sorted_by(|a, b| a < b);
        is_in_order.then_some(())
    }

    pub fn constraint_count(&self) -> u64 {
        self.templates.len() as u64
    }

    pub fn is_var(&self, slot: u32) -> bool {
        let (class, field) = self.layout.field(slot);
        class.declaration.fields[field].is_var
    }

    pub fn is_input(&self, slot: u32) -> bool {
        let (class, field) = self.layout.field(slot);
        class.inputs[field]
    }

    /// Whether `!=` has one of these nils, and so would not have been taken for arithmetic.
    pub fn compares_a_nil(&self, nils: u64) -> bool {
        self.templates.iter().any(|Template { constraint, slots, .. }| {
            let is_unequal = |node: &Node| matches!(node, Node::Binary(Binary::Ne, ..));
            matches!(&constraint.relation, Relation::Holds(expr) if expr.nodes().iter().any(is_unequal))
                && slots.iter().any(|slot| nils >> slot & 1 == 1)
        })
    }

    /// An assembly in which the parts' constraints, and unless it `is_new` the root's too, hold with these ranks.
    pub fn stand_in(&self, ranks: &[Option<Rank>], nils: u64, is_new: bool) -> StandIn {
        let (mut solver, mut values, mut slots) = (Solver::default(), Numbers::default(), Vec::new());
        for slot in 0..ranks.len() as u32 {
            let (member, field) = self.layout.locate(slot);
            let age = Age(self.by_age.iter().take_while(|&&older| older != member).count() as u64, field);
            slots.push(if self.is_input(slot) { solver.add_input(age) } else { solver.add_variable(age) });
            values.set(slots[slot as usize], if nils >> slot & 1 == 1 { f64::NAN } else { 1.0 });
            solver.next_stamp();
        }
        // It is thrown away with its transaction open.
        let _ = solver.begin();
        let holds_already = |template: &&Template| template.is_of_a_part || !is_new;
        solver.adopt(&mut values, |solver| {
            self.templates.iter().filter(holds_already).for_each(|template| add(solver, template, &slots));
            slots
                .iter()
                .zip(ranks)
                .for_each(|(&variable, rank)| rank.iter().for_each(|&it| solver.set_rank(variable, it)));
        });
        self.templates.iter().filter(|it| !holds_already(it)).for_each(|template| add(&mut solver, template, &slots));
        StandIn { solver, values, slots }
    }

    pub fn state(&self, stand_in: &StandIn, from_nil: u64) -> ModuleState {
        ModuleState { layout: self.layout.clone(), ranks: stand_in.ranks(), from_nil }
    }

    pub fn listing(&self, tx: &Transactor, routine: &Routine, action: &str, assigned: &[u32]) -> String {
        let program = tx.world().program();
        let name = |slot: u32| {
            if slot as usize >= self.layout.slot_count() {
                return format!("r{slot}");
            }
            let path = std::iter::successors(Some(slot), |&slot| self.layout.holder_of(self.layout.locate(slot).0));
            let names = path
                .map(|slot| self.layout.field(slot))
                .map(|(class, field)| program.name(class.declaration.fields[field].name));
            names.collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>().join(".")
        };
        let targets = assigned.iter().map(|&slot| name(slot)).collect::<Vec<_>>().join(", ");
        let title = format!("in class {}, {action} {targets}", program.name(self.layout.root().declaration.name));
        let locate = |location| if let Location::Register(slot) = location { name(slot) } else { String::new() };
        routine.listing(title.trim_end_matches(", given "), &locate, &|_| String::new())
    }
}

fn add(solver: &mut Solver, template: &Template, variables: &[VariableId]) {
    let mut constraint = template.constraint.clone();
    let operands = constraint.operands.iter_mut().zip(&template.slots);
    operands.for_each(|(operand, &slot)| operand.variable = variables[slot as usize]);
    solver.add(constraint);
    if template.defines {
        solver.set_rank(variables[template.slots[0] as usize], Rank::Defined);
    }
}

impl StandIn {
    pub fn ranks(&self) -> Box<[Option<Rank>]> {
        self.slots.iter().map(|&variable| self.solver.rank(variable)).collect()
    }

    pub fn value(&self, slot: u32) -> f64 {
        self.values.get(self.slots[slot as usize])
    }

    /// The code that assigns to the slots, if one pass of propagation is the whole statement.
    pub fn assign(&mut self, slots: &[u32]) -> Option<Routine> {
        slots.iter().for_each(|&slot| self.solver.edit(self.slots[slot as usize], 1.0, &mut self.values));
        let steps = self.solver.outline(&mut self.values)?;
        self.solver.end_edits(&mut self.values);
        self.solver.outline(&mut self.values)?.is_empty().then_some(())?;
        let slot_of = |variable| self.slots.iter().position(|&slot| slot == variable).unwrap_or(0) as u32;
        let mut routine = Routine::new(self.slots.len());
        routine.translate(&steps, &self.solver, &|variable| Location::Register(slot_of(variable)));
        Some(routine)
    }
}
