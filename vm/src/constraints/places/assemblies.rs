//! Instances that hold no graph, each with the parts that its constraints reach.
//!
//! An instance and those parts are an *assembly*. Its root has a state for a hook, and each part leads to the root. The
//! fields of all its members are numbered in one row of *slots*, the root's first.

use std::rc::Rc;

use holdfast_runtime::Rank;
use smallvec::SmallVec;

use super::hooks::{assembly_index, put_part_hook};
use super::{Places, StateId};
use crate::memory::{ClassInfo, Container, Marker, Place};

pub(crate) const MOST_MEMBERS: usize = 15;

/// The objects of one assembly, in the order of its layout.
pub(crate) type Members = SmallVec<[Container; 8]>;

/// Which objects make up the assemblies of a module.
pub(crate) struct Layout(Vec<Member>);

struct Member {
    class: &'static ClassInfo,
    /// The earlier member that holds it, and in which field. The root has none.
    holder: (usize, u32),
    first_slot: u32,
}

impl Layout {
    pub fn new(root: &'static ClassInfo) -> Self {
        Self(vec![Member { class: root, holder: (0, 0), first_slot: 0 }])
    }

    pub fn add_part(&mut self, class: &'static ClassInfo, holder: (usize, u32)) {
        self.0.push(Member { class, holder, first_slot: self.slot_count() as u32 });
    }

    #[inline(always)]
    pub fn has_parts(&self) -> bool {
        self.0.len() > 1
    }

    pub fn root(&self) -> &'static ClassInfo {
        self.0[0].class
    }

    pub fn slot_count(&self) -> usize {
        self.0.iter().map(|member| member.class.field_count).sum()
    }

    /// The member that a slot is in, and its field there.
    pub fn locate(&self, slot: u32) -> (usize, u32) {
        let member = self.0.partition_point(|member| member.first_slot <= slot) - 1;
        (member, slot - self.0[member].first_slot)
    }

    /// The class that a slot is a field of, and which.
    pub fn field(&self, slot: u32) -> (&'static ClassInfo, usize) {
        let (member, field) = self.locate(slot);
        (self.0[member].class, field as usize)
    }

    /// The slot that holds a member, unless that is the root.
    pub fn holder_of(&self, member: usize) -> Option<u32> {
        let (holder, field) = self.0.get(member).filter(|_| member > 0)?.holder;
        Some(self.0[holder].first_slot + field)
    }

    pub fn holds_a_part(&self, slot: u32) -> bool {
        (1..self.0.len()).any(|member| self.holder_of(member) == Some(slot))
    }

    /// `None` unless the instance has parts of the right classes.
    #[inline(always)]
    pub fn members(&self, root: Container, members: &mut Members) -> Option<()> {
        members.push(root);
        for Member { class, holder: (holder, field), .. } in &self.0[1..] {
            let part = members[*holder].place(*field).get().as_instance()?;
            members.push(std::ptr::eq(part.class(), *class).then_some(part)?);
        }
        Some(())
    }

    /// As [`Layout::members`], for at most `N` of them. The root fills the rest.
    #[inline(always)]
    pub fn few_members<const N: usize>(&self, root: Container) -> Option<[Container; N]> {
        let mut members = [root; N];
        for index in 1..N {
            let Some(Member { class, holder: (holder, field), .. }) = self.0.get(index) else { break };
            let part = members[*holder % N].place(*field).get().as_instance()?;
            members[index] = std::ptr::eq(part.class(), *class).then_some(part)?;
        }
        Some(members)
    }

    #[inline(always)]
    pub fn member_count(&self) -> usize {
        self.0.len()
    }

    pub fn place(&self, members: &[Container], slot: u32) -> Place {
        let (member, field) = self.locate(slot);
        members[member].place(field)
    }

    #[inline(always)]
    pub fn slot_of(&self, members: &[Container], place: Place) -> Option<u32> {
        Some(self.0[members.iter().position(|&member| member == place.container)?].first_slot + place.index)
    }
}

/// What the graph would know of an assembly.
pub(crate) struct ModuleState {
    pub layout: Rc<Layout>,
    /// For each slot. `None` is one that no constraint names. The stamps only give the order of assignment.
    pub ranks: Box<[Option<Rank>]>,
    /// One bit for each slot that held nil, and has had no value since but 0.
    pub from_nil: u64,
}

/// An assembly that has been called up, and has yet to join the graph.
pub(crate) struct Dormant {
    /// Each member that has constraints, with when those were added.
    pub constrained: Vec<(Container, u64)>,
    /// Each place that they name, with its rank and whether its number came from nil.
    pub named: Vec<(Place, Rank, bool)>,
}

/// What the hook of a part leads to.
struct Assembly {
    root: Container,
    /// When fields were assigned, for the parts whose classes have no constraints and so no words to keep that in.
    stamps: Vec<(Place, u64)>,
}

#[derive(Default)]
pub(super) struct Assemblies {
    /// By [`StateId`].
    states: Vec<ModuleState>,
    /// Only those that have parts.
    all: Vec<Option<Assembly>>,
    vacant: Vec<usize>,
}

impl Assemblies {
    fn take(&mut self, part: Container) -> Option<Assembly> {
        let index = assembly_index(part)?;
        self.all[index].take().inspect(|_| self.vacant.push(index))
    }

    pub fn sweep(&mut self) {
        for (index, entry) in self.all.iter_mut().enumerate() {
            self.vacant.extend(entry.take_if(|assembly| !assembly.root.is_marked()).map(|_| index));
        }
    }
}

impl Places {
    pub fn add_module_state(&mut self, state: ModuleState) -> StateId {
        self.assemblies.states.push(state);
        StateId(self.assemblies.states.len() as u32 - 1)
    }

    #[inline(always)]
    pub fn module_state(&self, state: StateId) -> &ModuleState {
        &self.assemblies.states[state.index()]
    }

    /// Whether an assembly could have a field that nothing has determined.
    pub fn may_hide_nils(&self) -> bool {
        self.assemblies.states.iter().any(|state| state.from_nil != 0)
    }

    /// The root and the state of the assembly that a container is a member of.
    #[inline(always)]
    pub fn assembly_of(&self, container: Container) -> Option<(Container, StateId)> {
        let root =
            assembly_index(container).map_or(Some(container), |it| Some(self.assemblies.all[it].as_ref()?.root))?;
        Some((root, StateId::of(root)?))
    }

    /// A part keeps its root alive, as the constraints between them would.
    #[inline]
    pub fn trace_part(&self, container: Container, marker: &mut Marker) {
        assembly_index(container)
            .and_then(|it| self.assemblies.all[it].as_ref())
            .into_iter()
            .for_each(|it| marker.mark(it.root.value()));
    }

    /// Has the parts lead to the root, whatever assemblies they have been in.
    pub fn assemble(&mut self, members: &[Container]) {
        let assemblies = &mut self.assemblies;
        let mut stamps = Vec::new();
        for assembly in members[1..].iter().filter_map(|&part| assemblies.take(part)) {
            stamps.extend(assembly.stamps);
        }
        let index = assemblies.vacant.pop().unwrap_or_else(|| {
            assemblies.all.push(None);
            assemblies.all.len() - 1
        });
        assemblies.all[index] = Some(Assembly { root: members[0], stamps });
        members[1..].iter().for_each(|&part| put_part_hook(part, index));
    }

    /// When a field of a member was last assigned.
    pub fn stamp(&self, place: Place) -> u64 {
        let listed =
            || self.assemblies.all[assembly_index(place.container)?].as_ref()?.stamps.iter().find(|it| it.0 == place);
        place
            .container
            .extra_words()
            .get(1 + place.index as usize)
            .map_or_else(|| listed().map_or(0, |it| it.1), |word| word.get())
    }

    #[inline(always)]
    pub fn set_stamp(&mut self, place: Place, stamp: u64) {
        if let Some(word) = place.container.extra_words().get(1 + place.index as usize) {
            word.set(stamp);
        } else if let Some(Assembly { stamps, .. }) =
            assembly_index(place.container).and_then(|it| self.assemblies.all[it].as_mut())
        {
            stamps.retain(|(other, _)| *other != place);
            stamps.reserve_exact(1);
            stamps.push((place, stamp));
        }
    }

    /// Has the assembly that a container is a member of join the graph at the next chance, if it is one.
    #[inline]
    pub fn call_up(&mut self, container: Container) {
        if let Some((root, state)) = self.assembly_of(container) {
            self.dissolve(root, state);
        }
    }

    #[inline(never)]
    fn dissolve(&mut self, root: Container, state: StateId) {
        let (ModuleState { layout, ranks, from_nil }, mut members) = (self.module_state(state), Members::new());
        layout.members(root, &mut members).expect("only the graph replaces a part");
        let named = (0..).zip(ranks).filter_map(|(slot, &rank)| {
            let place = layout.place(&members, slot);
            let rank = if let Rank::Assigned(_) = rank? { Rank::Assigned(self.stamp(place)) } else { rank? };
            Some((place, rank, from_nil >> slot & 1 == 1))
        });
        let mut constrained: Vec<_> =
            members.iter().filter_map(|&it| Some((it, it.extra_words().first()?.get()))).collect();
        constrained.sort_by_key(|&(_, order)| order);
        let dormant = Rc::new(Dormant { constrained, named: named.collect() });
        for &member in &members {
            self.assemblies.take(member);
            member.set_hook(0);
            self.record_mut(member);
        }
        self.joining.push(dormant);
    }

    /// Ends the constraints of an instance that holds no graph and has no parts.
    pub fn leave_module(&mut self, container: Container) {
        if StateId::of(container).is_some_and(|state| !self.module_state(state).layout.has_parts()) {
            container.set_hook(0);
            self.watch_input_fields(container);
        }
    }

    pub fn has_instances_waiting(&self) -> bool {
        !self.joining.is_empty()
    }
}
