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
use crate::Vm;
use crate::bridge::places::{ObservationId, Observer};
use crate::bridge::structure::{NodeId, Structure, Walk};
use crate::bridge::symbolic::{Sym, SymMarker};
use crate::error::{ErrorKind, Fallible};
use crate::memory::{Container, Place, Value};

pub(in crate::bridge) struct Predicate {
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
pub(in crate::bridge) struct Predicates {
    known: FxHashMap<u32, (Weak<Predicate>, ObservationId)>,
    next_id: u32,
    /// How often a run has met a finite place that was not among its operands.
    pub discoveries: u64,
    /// The ticks of the solve under way, and how many there had been at its last discovery.
    ticks: u64,
    last_discovery: Option<u64>,
}

impl Predicates {
    pub fn get(&self, id: u32) -> Option<Rc<Predicate>> {
        self.known.get(&id)?.0.upgrade()
    }

    #[inline]
    pub fn start_solve(&mut self) {
        (self.ticks, self.last_discovery) = (0, None);
    }

    /// Counts a tick. A solve that has made a discovery must be repeated, so it goes on only while it may make more.
    pub fn is_worth_going_on(&mut self) -> bool {
        self.ticks += 1;
        self.last_discovery.is_none_or(|last| self.ticks <= 2 * last + 4)
    }

    pub fn all(&self) -> Vec<Rc<Predicate>> {
        self.known.values().filter_map(|(predicate, _)| predicate.upgrade()).collect()
    }

    pub fn outdate(&self, id: u32, structure: &mut Structure) {
        if let Some(predicate) = self.get(id) {
            predicate.is_stale.set(true);
            structure.mark_dirty(predicate.node);
        }
    }

    pub fn outdate_those_on(&self, container: Container, structure: &mut Structure) {
        let affected = self.all().into_iter().filter(|it| it.places.iter().any(|place| place.container == container));
        affected.for_each(|predicate| self.outdate(predicate.id, structure));
    }

    /// Forgets those that nothing holds any more, and gives their observations.
    pub fn sweep(&mut self) -> Vec<ObservationId> {
        self.known.extract_if(|_, (predicate, _)| predicate.strong_count() == 0).map(|(_, (_, it))| it).collect()
    }
}

impl Walk<'_> {
    /// Writes a call of the symbol's code, if that reads any finite place.
    pub(super) fn predicate(&mut self, formula: &mut Formula, sym: &Sym, is_check: bool) -> Fallible<Option<ExprId>> {
        let ordinal = self.memory.as_ref().map_or(0, |memory| memory.predicates.len());
        let former = self.former.as_ref().and_then(|memory| memory.predicates.get(ordinal)).cloned();
        let former = former.filter(|former| former.sym == *sym && former.is_check == is_check);
        let is_current = |it: &Rc<Predicate>| !it.is_stale.get() && it.places.iter().all(|&it| self.vm.has_domain(it));
        let predicate = match former {
            Some(former) if is_current(&former) => former,
            former => {
                let peek = self.vm.peek(sym)?;
                let mut reads: IndexSet<Place, FxBuildHasher> = peek.reads.into_iter().collect();
                if let Some(former) = former {
                    reads.extend(former.places.iter().chain(former.others.borrow().iter()));
                }
                let places: Vec<_> = reads.into_iter().filter(|&place| self.vm.review_domain(place)).collect();
                if places.iter().all(|place| peek.read_only.contains(place)) {
                    return Ok(None);
                }
                self.vm.new_predicate(self.node, sym, is_check, places, peek.read_only)
            }
        };
        let operand =
            |place: &Place| formula.variable(self.vm.variable_for(*place), predicate.read_only.contains(place));
        let operands = predicate.places.iter().map(operand).collect();
        let call = formula.expr.variadic(Variadic::Call(predicate.id), operands);
        self.keep_predicate(predicate);
        Ok(Some(call))
    }
}

impl Vm {
    /// Whether a place is finite, noted for the runs to come.
    fn review_domain(&mut self, place: Place) -> bool {
        let is_finite = (place.index as usize) < place.container.len() && self.has_domain(place);
        self.bridge
            .places
            .variable(place)
            .into_iter()
            .for_each(|it| self.bridge.places.homes[it].is_finite = is_finite);
        is_finite
    }

    fn new_predicate(
        &mut self,
        node: NodeId,
        sym: &Sym,
        is_check: bool,
        places: Vec<Place>,
        read_only: Vec<Place>,
    ) -> Rc<Predicate> {
        let predicates = &mut self.bridge.predicates;
        predicates.next_id = predicates.next_id.wrapping_add(1);
        let (id, sym) = (predicates.next_id, sym.clone());
        let observation = self.bridge.places.observers.insert(Observer::Predicate(id));
        let (others, is_stale) = Default::default();
        let predicate =
            Rc::new(Predicate { id, node, sym, is_check, places, read_only, others, observation, is_stale });
        predicates.known.insert(id, (Rc::downgrade(&predicate), observation));
        predicate
    }

    /// Runs a predicate with its places holding these values. NaN rules the values out.
    pub(in crate::bridge) fn call_predicate(&mut self, id: u32, operands: &[f64]) -> Fallible<f64> {
        let Some(predicate) = self.bridge.predicates.get(id) else { return Ok(f64::NAN) };
        if predicate.places.iter().any(|place| place.index as usize >= place.container.len()) {
            return Ok(f64::NAN);
        }
        let before: SmallVec<[Value; 4]> = predicate.places.iter().map(|place| place.get()).collect();
        predicate.places.iter().zip(operands).for_each(|(place, &code)| place.set(self.value_of_code(code)));
        let logged = self.reads.len();
        let result = self.purely(|vm| {
            let value = vm.value_of(&predicate.sym)?;
            if predicate.is_check { vm.truth(value).map(f64::from) } else { Ok(vm.code_of(value)) }
        });
        predicate.places.iter().zip(before).for_each(|(place, value)| place.set(value));
        let is_complete = self.learn_reads(&predicate, logged);
        match result {
            _ if !is_complete => Ok(f64::NAN),
            Err(error) if matches!(error.kind, ErrorKind::Arithmetic | ErrorKind::Index) => Ok(f64::NAN),
            other => other,
        }
    }

    /// Takes a run's reads from the log. Returns false if a finite place among them is no operand.
    fn learn_reads(&mut self, predicate: &Predicate, logged: usize) -> bool {
        let bridge = &mut self.bridge;
        let mut is_complete = true;
        for place in self.reads.drain(logged..).filter(|place| !predicate.places.contains(place)) {
            let is_finite = bridge.places.variable(place).is_some_and(|it| bridge.places.homes[it].is_finite);
            is_complete &= !is_finite;
            if predicate.others.borrow_mut().insert(place) {
                bridge.places.observe(place, predicate.observation);
                if is_finite {
                    bridge.predicates.discoveries += 1;
                    bridge.predicates.last_discovery = Some(bridge.predicates.ticks);
                }
            }
        }
        if !is_complete {
            bridge.predicates.outdate(predicate.id, &mut bridge.structure);
        }
        is_complete
    }
}
