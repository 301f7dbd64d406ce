//! The only issuer of the addresses of slots, and the owner of their validity.
//!
//! Going straight to a slot is what makes a hot plan about as fast as a hand-written loop. A slot moves or goes only
//! when its container is collected, or is a list or map and is reshaped. Both pass through this file, which then revokes
//! each [`Lease`] on it. The addresses of a lease can be had only while it stands, and only for as long as [`Places`]
//! is borrowed, during which nothing can revoke it.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Layout, Places};
use crate::memory::{Container, ContainerKind, Heap, Place, Reshape};

/// Where compiled code finds or leaves a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    Place(Place),
    /// An argument, a constant or a value on its way.
    Register(u32),
}

/// A slot or a register. It cannot be copied, and so cannot outlive the borrow that it is reached through.
pub(crate) struct Address(*mut f64);

impl Address {
    #[inline(always)]
    pub fn get(&self) -> f64 {
        // SAFETY: only `Places::addresses` lends one out, for a lease that stands.
        unsafe { self.0.read() }
    }

    /// Gives the value that was there. The caller undoes one that is no valid value before anything else can see it.
    #[inline(always)]
    pub fn replace(&self, value: f64) -> f64 {
        // SAFETY: as for `get`.
        unsafe { self.0.replace(value) }
    }
}

/// Some addresses, and the registers that they may be of.
pub(crate) struct Lease {
    terms: Rc<Terms>,
    addresses: Box<[Address]>,
    /// Shared ownership, unlike a box, lets the addresses stay valid when the lease is moved.
    registers: Rc<[Cell<f64>]>,
}

struct Terms {
    stands: Cell<bool>,
    containers: Box<[Container]>,
}

impl Lease {
    #[inline(always)]
    pub fn stands(&self) -> bool {
        self.terms.stands.get()
    }

    #[inline(always)]
    pub fn registers(&self) -> &[Cell<f64>] {
        &self.registers
    }
}

/// The leases on one list or map, or on anything at all.
#[derive(Default)]
pub(super) struct Leases {
    all: Vec<Weak<Terms>>,
    /// The length that the container must keep for all of them to stand.
    reach: usize,
}

impl Leases {
    fn add(&mut self, terms: &Rc<Terms>) {
        if self.all.len() == self.all.capacity() {
            self.drop_ended();
            self.all.reserve(self.all.len());
        }
        self.all.push(Rc::downgrade(terms));
    }

    /// Returns whether any is left.
    pub fn drop_ended(&mut self) -> bool {
        self.all.retain(|terms| terms.upgrade().is_some_and(|terms| terms.stands.get()));
        !self.all.is_empty()
    }

    fn revoke(&self, should_end: impl Fn(&Terms) -> bool) {
        self.all.iter().filter_map(Weak::upgrade).filter(|it| should_end(it)).for_each(|it| it.stands.set(false));
    }

    /// Between marking and sweeping.
    pub fn revoke_unmarked(&mut self) {
        self.revoke(|terms| terms.stands.get() && !terms.containers.iter().all(|container| container.is_marked()));
        self.drop_ended();
    }
}

impl Places {
    pub fn lease(&mut self, registers: impl Iterator<Item = f64>, locations: &[Location]) -> Lease {
        let registers: Rc<[_]> = registers.map(Cell::new).collect();
        let mut reaches = FxHashMap::<Container, usize>::default();
        let address = |location: &Location| match *location {
            Location::Register(register) => Address(registers[register as usize].as_ptr()),
            Location::Place(Place { container, index }) => {
                let reach = reaches.entry(container).or_default();
                *reach = (*reach).max(index as usize + 1);
                // SAFETY: the lease is filed below, where collection and reshaping will find it.
                Address(unsafe { container.slot_address(index) }.cast())
            }
        };
        let addresses = locations.iter().map(address).collect();
        let terms = Rc::new(Terms { stands: Cell::new(true), containers: reaches.keys().copied().collect() });
        self.leases.add(&terms);
        for (container, reach) in reaches {
            if matches!(container.kind(), ContainerKind::List | ContainerKind::Map) {
                let leases = &mut self.record_mut(container).extras_mut().leases;
                leases.add(&terms);
                leases.reach = leases.reach.max(reach);
            }
        }
        Lease { terms, addresses, registers }
    }

    /// One for each location that the lease was made for, unless it has been revoked.
    #[inline(always)]
    pub fn addresses<'a>(&'a self, lease: &'a Lease) -> Option<&'a [Address]> {
        lease.stands().then_some(&lease.addresses)
    }

    /// Changes the shape of a list or map, and returns the change that undoes it.
    pub(super) fn apply(&mut self, heap: &mut Heap, container: Container, change: Reshape) -> Reshape {
        // SAFETY: the address is only compared.
        let start = || (container.len() > 0).then(|| unsafe { container.slot_address(0) });
        let first_shifted = match change {
            Reshape::InsertKey { position, .. } | Reshape::RemoveKey { position } => position as usize,
            _ => usize::MAX,
        };
        let before = start();
        // SAFETY: the leases on what has moved or gone are revoked at once.
        let undoing = unsafe { heap.reshape_hooked(container, change) };
        self.begin_epoch();
        if self.record(container).is_some_and(|record| record.extras.is_some()) {
            let leases = &mut self.record_mut(container).extras_mut().leases;
            if start() != before || container.len().min(first_shifted) < leases.reach {
                std::mem::take(leases).revoke(|_| true);
            }
        }
        undoing
    }
}

/// A register of the code if `bank` is 0, and otherwise a field of the member before that.
#[derive(Clone, Copy, Default)]
struct Operand {
    bank: u8,
    index: u32,
}

struct Operation<Op> {
    formula: fn(f64, f64, f64, &Op) -> f64,
    op: Op,
    output: Operand,
    /// Those that it does not need are the first register.
    inputs: [Operand; 3],
    replaced: Cell<f64>,
}

/// A module's code, which is short and serves any of its assemblies. It needs no lease, as it finds the fields anew on
/// each run.
pub(crate) struct PortableCode<Op> {
    operations: Vec<Operation<Op>>,
    registers: Box<[Cell<f64>]>,
    /// How many fields each member must have.
    field_counts: SmallVec<[u32; 4]>,
}

impl<Op> PortableCode<Op> {
    pub fn new(registers: impl Iterator<Item = f64>) -> Self {
        let registers = registers.chain([0.0]).map(Cell::new).collect();
        Self { operations: Vec::new(), registers, field_counts: smallvec::smallvec![0] }
    }

    /// The first registers stand for the slots of the layout.
    pub fn push(
        &mut self,
        layout: &Layout,
        formula: fn(f64, f64, f64, &Op) -> f64,
        op: Op,
        output: u32,
        given: &[u32],
    ) {
        let mut operand = |index: u32| {
            assert!((index as usize) < self.registers.len(), "no such register");
            if index as usize >= layout.slot_count() {
                return Operand { bank: 0, index };
            }
            let (member, field) = layout.locate(index);
            self.field_counts.resize(self.field_counts.len().max(member + 1), 0);
            self.field_counts[member] = self.field_counts[member].max(field + 1);
            Operand { bank: member as u8 + 1, index: field }
        };
        let inputs = [0, 1, 2].map(|input| given.get(input).map_or(Operand::default(), |&index| operand(index)));
        let output = operand(output);
        self.operations.push(Operation { formula, op, output, inputs, replaced: Cell::new(0.0) });
    }

    /// Returns false, having changed nothing, if a result is no finite number or a guard fails. `BANKS` is more than
    /// the number of members.
    #[inline(always)]
    pub fn run<const BANKS: usize>(&self, members: &[Container]) -> bool {
        assert!(self.field_counts.len() <= members.len() && members.len() < BANKS, "the wrong members");
        let mut banks = [self.registers.as_ptr().cast_mut().cast::<f64>(); BANKS];
        for ((bank, member), &count) in banks[1..].iter_mut().zip(members).zip(&self.field_counts) {
            assert!(count as usize <= member.class().field_count, "too few fields");
            // SAFETY: `class` has checked that it is an instance, and nothing is collected during the run.
            *bank = unsafe { member.inline_slots() }.cast();
        }
        let address = |operand: Operand| banks[usize::from(operand.bank) % BANKS].wrapping_add(operand.index as usize);
        for (done, operation) in self.operations.iter().enumerate() {
            // SAFETY: `push` has checked the registers, and the fields were counted above.
            // All that is written is a finite number, or what was there before.
            unsafe {
                let [a, b, c] = &operation.inputs;
                let value = (operation.formula)(*address(*a), *address(*b), *address(*c), &operation.op);
                if !value.is_finite() {
                    std::hint::cold_path();
                    self.operations[..done].iter().rev().for_each(|it| *address(it.output) = it.replaced.get());
                    return false;
                }
                operation.replaced.set(address(operation.output).replace(value));
            }
        }
        true
    }
}
