//! Code over finite places, which a search runs for the values that it tries.
//!
//! Which finite places the code reads shows only by running it. A run that meets one more answers "undefined" and has
//! its line walked again, this time with that place among the operands.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use holdfast_runtime::expr::{NodeId as ExprId, Variadic};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::formula::Formula;
use crate::constraints::Machine;
use crate::constraints::places::{NodeId, ObservationId, Observer, Places};
use crate::constraints::stating::Structure;
use crate::constraints::stating::walk::Walk;
use crate::constraints::symbols::{Evaluator, Sym, SymMarker};
use crate::error::{ErrorKind, Fallible};
use crate::memory::{Container, Place, Value};

pub struct Predicate {
    id: u32,
    pub node: NodeId,
    sym: Sym,
    is_check: bool,
    /// The finite places that it is known to read, in the order of its operands.
    places: Vec<Place>,
    read_only: Vec<Place>,
    /// Every other place that it has read. A change to one, or a finite one among them, makes it stale.
    others: RefCell<IndexSet<Place, FxBuildHasher>>,
    observation: ObservationId,
    is_stale: Cell<bool>,
}

impl Predicate {
    pub fn mark(&self, marker: &mut SymMarker) {
        marker.sym(&self.sym);
        let others = self.others.borrow();
        self.places.iter().chain(others.iter()).for_each(|place| marker.marker.mark(place.container.value()));
    }
}

#[derive(Default)]
pub struct Predicates {
    known: FxHashMap<u32, (Weak<Predicate>, ObservationId)>,
    next_id: u32,
    /// How often a run has met a finite place that was not among its operands.
    discoveries: u64,
    /// The ticks of the solve under way, and how many there had been at its last discovery.
    ticks: u64,
    last_discovery: Option<u64>,
}

impl Predicates {
    pub fn get(&self, id: u32) -> Option<Rc<Predicate>> {
        self.known.get(&id)?.0.upgrade()
    }

    /// Forgets those that nothing holds any more, and gives their observations.
    pub fn sweep(&mut self) -> Vec<ObservationId> {
        self.known.extract_if(|_, (predicate, _)| predicate.strong_count() == 0).map(|(_, (_, it))| it).collect()
    }
}

impl Walk<'_> {
    /// Writes a call of the symbol's code, if that reads any finite place.
    pub fn predicate(&mut self, formula: &mut Formula, sym: &Sym, is_check: bool) -> Fallible<Option<ExprId>> {
        let ordinal = self.notes.as_ref().map_or(0, |notes| notes.predicates.len());
        let former = self.former.as_ref().and_then(|notes| notes.predicates.get(ordinal)).cloned();
        let former = former.filter(|former| former.sym == *sym && former.is_check == is_check);
        let expander = self.expander();
        let is_current = |it: &Rc<Predicate>| !it.is_stale.get() && it.places.iter().all(|&it| expander.has_domain(it));
        let predicate = match former {
            Some(former) if is_current(&former) => former,
            former => {
                let peek = self.expander().peek(sym)?;
                let mut reads: IndexSet<Place, FxBuildHasher> = peek.reads.into_iter().collect();
                if let Some(former) = former {
                    reads.extend(former.places.iter().chain(former.others.borrow().iter()));
                }
                let places: Vec<_> = reads.into_iter().filter(|&place| self.review_domain(place)).collect();
                if places.iter().all(|place| peek.read_only.contains(place)) {
                    return Ok(None);
                }
                self.new_predicate(sym, is_check, places, peek.read_only)
            }
        };
        let operand = |place: &Place| formula.variable(self.variable_for(*place), predicate.read_only.contains(place));
        let operands = predicate.places.iter().map(operand).collect();
        let call = formula.expr.variadic(Variadic::Call(predicate.id), operands);
        self.keep_predicate(predicate);
        Ok(Some(call))
    }

    /// Whether a place is finite, noted for the runs to come.
    fn review_domain(&mut self, place: Place) -> bool {
        let is_finite = place.exists() && self.expander().has_domain(place);
        self.places.variable(place).into_iter().for_each(|variable| self.places.set_finite(variable, is_finite));
        is_finite
    }

    fn new_predicate(&mut self, sym: &Sym, is_check: bool, places: Vec<Place>, read_only: Vec<Place>) -> Rc<Predicate> {
        let predicates = &mut self.structure.predicates;
        // The solver keeps the highest numbers for functions of its own.
        predicates.next_id = (predicates.next_id + 1) % (1 << 31);
        let (id, node, sym) = (predicates.next_id, self.node, sym.clone());
        let observation = self.places.begin_observation(Observer::Predicate(id));
        let (others, is_stale) = Default::default();
        let predicate =
            Rc::new(Predicate { id, node, sym, is_check, places, read_only, others, observation, is_stale });
        predicates.known.insert(id, (Rc::downgrade(&predicate), observation));
        predicate
    }
}

impl Structure {
    /// Every predicate that is still held.
    pub fn predicates(&self) -> Vec<Rc<Predicate>> {
        self.predicates.known.values().filter_map(|(predicate, _)| predicate.upgrade()).collect()
    }

    /// How often a predicate has met a finite place that was not among its operands.
    pub fn discoveries(&self) -> u64 {
        self.predicates.discoveries
    }

    #[inline]
    pub fn start_solve(&mut self) {
        (self.predicates.ticks, self.predicates.last_discovery) = (0, None);
    }

    /// Counts a tick. A solve that has made a discovery must be repeated, so it goes on only while it may make more.
    pub fn is_worth_going_on(&mut self) -> bool {
        let predicates = &mut self.predicates;
        predicates.ticks += 1;
        predicates.last_discovery.is_none_or(|last| predicates.ticks <= 2 * last + 4)
    }

    pub(in crate::constraints::stating) fn outdate_predicate(&mut self, id: u32) {
        if let Some(predicate) = self.predicates.get(id) {
            predicate.is_stale.set(true);
            self.mark_dirty(predicate.node);
        }
    }

    /// For when the entries of a map are about to shift.
    pub fn outdate_predicates_on(&mut self, map: Container) {
        let affected = self.predicates().into_iter().filter(|it| it.places.iter().any(|place| place.container == map));
        affected.for_each(|predicate| self.outdate_predicate(predicate.id));
    }

    /// Runs a predicate with its places holding these values. NaN rules the values out.
    pub fn call_predicate(
        &mut self,
        machine: &mut dyn Machine,
        places: &mut Places,
        id: u32,
        operands: &[f64],
    ) -> Fallible<f64> {
        let Some(predicate) = self.predicates.get(id).filter(|it| it.places.iter().all(|place| place.exists())) else {
            return Ok(f64::NAN);
        };
        let before: SmallVec<[Value; 4]> = predicate.places.iter().map(|place| place.get()).collect();
        predicate.places.iter().zip(operands).for_each(|(place, &code)| place.set(self.value_of_code(code)));
        let logged = machine.reads.len();
        let result = machine.purely(|machine| {
            let value = Evaluator::new(machine).value_of(&predicate.sym)?;
            if predicate.is_check { machine.truth(value).map(f64::from) } else { Ok(self.code_of(value)) }
        });
        predicate.places.iter().zip(before).for_each(|(place, value)| place.set(value));
        let is_complete = self.learn_reads(&predicate, places, machine.reads.drain(logged..));
        match result {
            _ if !is_complete => Ok(f64::NAN),
            Err(error) if matches!(error.kind, ErrorKind::Arithmetic | ErrorKind::Index) => Ok(f64::NAN),
            other => other,
        }
    }

    /// Returns false if a finite place among a run's reads is no operand.
    fn learn_reads(&mut self, predicate: &Predicate, places: &mut Places, reads: impl Iterator<Item = Place>) -> bool {
        let mut is_complete = true;
        for place in reads.filter(|place| !predicate.places.contains(place)) {
            let is_finite = places.variable(place).is_some_and(|variable| places.home(variable).is_finite);
            is_complete &= !is_finite;
            if predicate.others.borrow_mut().insert(place) {
                places.observe(place, predicate.observation);
                if is_finite {
                    self.predicates.discoveries += 1;
                    self.predicates.last_discovery = Some(self.predicates.ticks);
                }
            }
        }
        if !is_complete {
            self.outdate_predicate(predicate.id);
        }
        is_complete
    }
}
