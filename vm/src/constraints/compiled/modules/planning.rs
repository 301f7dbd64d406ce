//! Plans a module's moves, by letting a solver of its own carry out each on one stand-in instance.

use std::rc::Rc;

use holdfast_runtime::expr::{Binary, Node};
use holdfast_runtime::{Age, Host, Numbers, Rank, Relation, Solver, Step, VariableId};

use super::transition::Transition;
use super::{Construction, Fields, Listings, Modules, Move, State};
use crate::constraints::compiled::kernels::formula_for;
use crate::constraints::compiled::routine::{Op, Routine};
use crate::constraints::places::{Location, ModuleState, Places, PortableCode, StateId};
use crate::constraints::stating::Template;
use crate::constraints::transaction::Transactor;
use crate::memory::ClassInfo;

/// An instance that would need a state beyond these joins the graph. So does one that is made in yet another way.
const MOST_STATES: usize = 4096;
const MOST_CONSTRUCTIONS: usize = 32;

pub struct Module {
    class: &'static ClassInfo,
    constraints: Vec<Template>,
}

/// A solver that holds one instance's constraints.
struct StandIn {
    solver: Solver,
    values: Numbers,
    fields: Vec<VariableId>,
}

impl Module {
    fn find(tx: &mut Transactor, class: &'static ClassInfo) -> Option<Rc<Self>> {
        if class.field_count > u64::BITS as usize {
            return None;
        }
        let constraints = tx.try_out(|tx| Ok(tx.stating().templates(class))).ok()??;
        Some(Rc::new(Self { class, constraints }))
    }

    fn listing(&self, tx: &mut Transactor, routine: &Routine, action: &str, assigned: &[u32]) -> String {
        let (program, fields) = (tx.machine().program(), &self.class.declaration.fields);
        let name =
            |slot: u32| fields.get(slot as usize).map_or(format!("r{slot}"), |it| program.name(it.name).to_owned());
        let targets = assigned.iter().map(|&slot| name(slot)).collect::<Vec<_>>().join(", ");
        let title = format!("in class {}, {action} {targets}", program.name(self.class.declaration.name));
        let locate = |location| if let Location::Register(slot) = location { name(slot) } else { String::new() };
        routine.listing(title.trim_end_matches(", given "), &locate, &|_| String::new())
    }

    pub fn constraint_count(&self) -> u64 {
        self.constraints.len() as u64
    }

    fn stand_in(&self, nils: u64) -> StandIn {
        let (mut solver, mut values) = (Solver::default(), Numbers::default());
        let fields: Vec<_> = (0..)
            .zip(&self.class.inputs)
            .map(
                |(slot, &is_input)| {
                    if is_input { solver.add_input(Age(0, slot)) } else { solver.add_variable(Age(0, slot)) }
                },
            )
            .collect();
        for (slot, &variable) in fields.iter().enumerate() {
            values.set(variable, if nils >> slot & 1 == 1 { f64::NAN } else { 1.0 });
            solver.next_stamp();
        }
        // It is thrown away with its transaction open.
        let _ = solver.begin();
        StandIn { solver, values, fields }
    }

    fn add_constraints(&self, solver: &mut Solver, fields: &[VariableId]) {
        for Template { constraint, fields: slots, defines } in &self.constraints {
            let mut constraint = constraint.clone();
            constraint
                .operands
                .iter_mut()
                .zip(slots)
                .for_each(|(operand, &slot)| operand.variable = fields[slot as usize]);
            solver.add(constraint);
            if *defines {
                solver.set_rank(fields[slots[0] as usize], Rank::Defined);
            }
        }
    }

    /// Whether `!=` has one of these nils, and so would not have been taken for arithmetic.
    fn compares_a_nil(&self, nils: u64) -> bool {
        self.constraints.iter().any(|Template { constraint, fields: slots, .. }| {
            let is_unequal = |node: &Node| matches!(node, Node::Binary(Binary::Ne, ..));
            matches!(&constraint.relation, Relation::Holds(expr) if expr.nodes().iter().any(is_unequal))
                && slots.iter().any(|slot| nils >> slot & 1 == 1)
        })
    }
}

impl StandIn {
    fn ranks(&self) -> Box<[Option<Rank>]> {
        self.fields.iter().map(|&variable| self.solver.rank(variable)).collect()
    }

    fn state(&self, from_nil: u64) -> ModuleState {
        ModuleState { ranks: self.ranks(), from_nil }
    }

    /// The steps of assigning to the fields, if one pass of propagation is the whole statement.
    fn assign(&mut self, fields: &[u32]) -> Option<Vec<Step>> {
        fields.iter().for_each(|&slot| self.solver.edit(self.fields[slot as usize], 1.0, &mut self.values));
        let steps = self.solver.outline(&mut self.values)?;
        self.solver.end_edits(&mut self.values);
        self.solver.outline(&mut self.values)?.is_empty().then_some(steps)
    }

    fn translate(&self, steps: &[Step], routine: &mut Routine) {
        let slot_of = |variable| self.fields.iter().position(|&field| field == variable).unwrap_or(0) as u32;
        routine.translate(steps, &self.solver, &|variable| Location::Register(slot_of(variable)));
    }
}

impl Modules {
    pub(super) fn plan_move(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        id: StateId,
        fields: &[u32],
    ) -> Move {
        let (module, ranks) = (&self.states[id.index()].module, &tx.places().module_state(id).ranks);
        match fields.iter().filter(|&&slot| ranks[slot as usize].is_some()).count() {
            0 if fields.iter().any(|&slot| module.class.inputs[slot as usize]) => return Move::StoreInput,
            0 => return Move::Store,
            named if named < fields.len() => return Move::NeedsTheGraph,
            _ => {}
        }
        let (module, mut stand_in) = (module.clone(), module.stand_in(0));
        stand_in.solver.adopt(&mut stand_in.values, |solver| {
            module.add_constraints(solver, &stand_in.fields);
            let ranked = stand_in.fields.iter().zip(ranks).filter_map(|(&variable, rank)| Some((variable, (*rank)?)));
            ranked.for_each(|(variable, rank)| solver.set_rank(variable, rank));
        });
        let Some(steps) = stand_in.assign(fields) else { return Move::NeedsTheGraph };
        let mut routine = Routine::new(module.class.field_count);
        stand_in.translate(&steps, &mut routine);
        listings.add(|| module.listing(tx, &routine, "assign", fields));
        let is_given = |slot: &u32| fields.contains(slot) || routine.sets(Location::Register(*slot));
        let given = (0..u64::BITS).filter(is_given).fold(0, |given, slot| given | 1 << slot);
        let from_nil = tx.places().module_state(id).from_nil & !given;
        self.transition(tx.places_mut(), &module, stand_in.state(from_nil), &routine, [Fields::new(), fields.into()])
            .map_or(Move::NeedsTheGraph, Move::Run)
    }

    /// Does nothing if the class has been called in too many ways to remember another.
    pub(super) fn plan_construction(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        class: &'static ClassInfo,
        given: &[u32],
        nils: u64,
    ) {
        let (classes, index) = (&mut self.classes, class.id.index());
        classes.resize_with(classes.len().max(index + 1), Default::default);
        if classes[index].constructions.len() == MOST_CONSTRUCTIONS {
            return;
        }
        let module = classes[index].module.clone().unwrap_or_else(|| Module::find(tx, class));
        self.classes[index].module = Some(module.clone());
        let transition = module.and_then(|module| self.first_transition(tx, listings, &module, given, nils));
        self.classes[index].constructions.push(Construction { given: given.into(), nils, transition });
    }

    fn first_transition(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        module: &Rc<Module>,
        given: &[u32],
        nils: u64,
    ) -> Option<Rc<Transition>> {
        let mut stand_in = module.stand_in(nils);
        module.add_constraints(&mut stand_in.solver, &stand_in.fields);
        let (ranks, is_nil) = (stand_in.ranks(), |slot: u32| nils >> slot & 1 == 1);
        let named = || (0..ranks.len() as u32).filter(|&slot| ranks[slot as usize].is_some());
        let is_var = |slot: u32| module.class.declaration.fields[slot as usize].is_var;
        if module.compares_a_nil(nils)
            || named().any(|slot| {
                is_nil(slot) && (given.contains(&slot) || !is_var(slot) || module.class.inputs[slot as usize])
            })
        {
            return None;
        }
        let assigned: Fields = given.iter().copied().filter(|&it| ranks[it as usize].is_some() && is_var(it)).collect();
        let steps = stand_in.assign(&assigned)?;
        let mut routine = Routine::new(module.class.field_count);
        stand_in.translate(&steps, &mut routine);
        let (is_set, mut from_nil) = (|slot: u32| routine.sets(Location::Register(slot)), 0);
        for slot in named().filter(|&slot| is_nil(slot) && !is_set(slot)).collect::<Fields>() {
            // The solver has set it to 0, unless it need not be a number.
            (stand_in.values.get(stand_in.fields[slot as usize]) == 0.0).then_some(())?;
            from_nil |= 1 << slot;
            let zero = routine.constant(0.0);
            routine.copy(zero, Location::Register(slot));
            routine.instructions.rotate_right(1);
        }
        let unchecked = named().filter(|&slot| !is_nil(slot)).collect();
        listings.add(|| module.listing(tx, &routine, "make, given", &assigned));
        self.transition(tx.places_mut(), module, stand_in.state(from_nil), &routine, [unchecked, assigned])
    }

    fn transition(
        &mut self,
        places: &mut Places,
        module: &Rc<Module>,
        next: ModuleState,
        routine: &Routine,
        [unchecked, assigned]: [Fields; 2],
    ) -> Option<Rc<Transition>> {
        let code = portable(routine, module.class.field_count)?;
        let next = self.state_for(places, module, next)?;
        self.compiled += 1;
        Some(Rc::new(Transition {
            code,
            unchecked,
            stamped: assigned.into_iter().rev().collect(),
            next,
            has_inputs: module.class.inputs.contains(&true),
        }))
    }

    fn state_for(
        &mut self,
        places: &mut Places,
        module: &Rc<Module>,
        ModuleState { mut ranks, from_nil }: ModuleState,
    ) -> Option<StateId> {
        let stamps: Vec<u64> = ranks
            .iter()
            .filter_map(|it| if let Some(Rank::Assigned(stamp)) = it { Some(*stamp) } else { None })
            .collect();
        let number = |rank: &mut Option<Rank>| match rank {
            Some(Rank::Assigned(stamp)) => {
                *stamp = stamps.iter().filter(|&other| other <= stamp).count() as u64;
                3 + *stamp
            }
            Some(Rank::Defined) => 3,
            Some(Rank::Derived) => 2,
            Some(Rank::Given) => 1,
            None => 0,
        };
        let key: Vec<u64> = ranks.iter_mut().map(number).chain([from_nil]).collect();
        let known = &mut self.classes[module.class.id.index()].states;
        if known.len() == MOST_STATES {
            return known.get(&key).copied();
        }
        Some(*known.entry(key).or_insert_with(|| {
            let moves = vec![Move::Unplanned; ranks.len()].into();
            self.states.push(State { module: module.clone(), moves, joint_moves: Vec::new() });
            places.add_module_state(ModuleState { ranks, from_nil })
        }))
    }
}

/// `None` if the routine needs the solver.
fn portable(routine: &Routine, field_count: usize) -> Option<PortableCode<Op>> {
    let register = |location: &Location| if let Location::Register(index) = *location { Some(index) } else { None };
    let mut code = PortableCode::new(routine.first_values(), field_count);
    for instruction in &routine.instructions {
        let inputs = instruction.inputs.iter().map(register).collect::<Option<Fields>>()?;
        code.push(formula_for(instruction.op)?, instruction.op, register(&instruction.output)?, &inputs);
    }
    Some(code)
}
