//! Where stating meets modules: finds the constraints of an assembly, and brings one into the graph just as if it had
//! been there from the start.

use holdfast_runtime::Constraint;
use smallvec::SmallVec;

use super::{Draft, Origin, StatementId, Stating};
use crate::constraints::places::{Layout, MOST_MEMBERS, Values};
use crate::memory::{Container, Value};

/// So many of the objects that an instance leads to are looked at, to find its parts.
const MOST_SPECIMENS: usize = 64;

/// A constraint that every assembly of a module has.
pub struct Template {
    pub constraint: Constraint,
    /// The slot of each operand.
    pub slots: SmallVec<[u32; 4]>,
    /// Its first operand stands alone on the left of an equation.
    pub defines: bool,
    /// A part's class states it, and not the root's.
    pub is_of_a_part: bool,
}

/// A copy of an instance or of an object that it leads to, with 1 in each field that leads to no other.
struct Specimen {
    original: Container,
    copy: Container,
    /// The earlier specimen that holds it, and in which field.
    holder: (usize, u32),
    is_member: bool,
}

impl Stating<'_> {
    /// Joins the assemblies that have been named or observed since the last time. No drafts may be waiting.
    pub fn join_waiting_instances(&mut self) {
        while let Some(dormant) = self.places.next_joining() {
            // What the solver holds for them must be whole, even if the script is being stopped.
            let held = self.machine.hold_stops();
            let drafts = dormant.constrained.iter().flat_map(|&(member, order)| self.walk_alone(member, order).1);
            let (constraints, pieces): (Vec<_>, Vec<_>) = drafts.map(|it| (it.constraint, it.piece)).unzip();
            self.machine.release_stops(held);
            let ids: Vec<_> = self.solver.adopt(&mut Values(self.places), |solver| {
                let ids = constraints.into_iter().map(|constraint| solver.add(constraint)).collect();
                for &(place, rank, is_from_nil) in &dormant.named {
                    let Some(variable) = self.places.variable(place) else { continue };
                    solver.set_rank(variable, rank);
                    if is_from_nil {
                        solver.set_from_nil(variable);
                    }
                }
                ids
            });
            ids.into_iter().zip(pieces).for_each(|(id, piece)| self.file_piece(id, piece));
        }
    }

    /// States an instance's class constraints apart from any rebuild, and gives their drafts. An error stays in the root.
    fn walk_alone(&mut self, instance: Container, order: u64) -> (StatementId, Vec<Draft>) {
        let id = self.structure.state_in_order(Origin::Instance(instance), order, &mut self.machine.heap);
        let Some(root) = self.structure.statements[id].settings.root else { return (id, Vec::new()) };
        self.structure.dirty.retain(|&node| node != root);
        let outer = self.machine.begin_pure();
        if let Err(error) = self.walk(root, None) {
            self.structure.nodes[root].content.notes.get_or_insert_default().error = Some(error);
        }
        self.machine.set_pure_since(outer);
        (id, std::mem::take(&mut self.structure.drafts))
    }

    /// Walks the constraints of a new instance on specimens, in a transaction that must be undone. They make a module
    /// if they name only its fields and those of its parts, and have no other structure to follow and no code to run.
    pub fn templates(&mut self, instance: Container) -> Option<(Layout, Vec<Template>)> {
        let mut specimens = self.specimens(instance);
        self.structure.survey.specimens = specimens.iter().map(|specimen| specimen.copy).collect();
        self.structure.survey.has_read_structure = false;
        let drafts = self.walk_members(&mut specimens);
        self.structure.survey.specimens.clear();

        let (mut layout, mut members) = (Layout::new(instance.class()), vec![specimens[0].copy]);
        for Specimen { copy, holder: (holder, field), .. } in specimens[1..].iter().filter(|it| it.is_member) {
            layout.add_part(copy.class(), (members.iter().position(|&it| it == specimens[*holder].copy)?, *field));
            members.push(*copy);
        }
        if self.structure.survey.has_read_structure
            || members.len() > MOST_MEMBERS
            || layout.slot_count() > u64::BITS as usize
        {
            return None;
        }
        let slot_of = |variable| {
            Some(self.places.place(variable))
                .filter(|it| it.get().is_number())
                .and_then(|it| layout.slot_of(&members, it))
        };
        let template = |(Draft { constraint, piece }, is_of_a_part)| {
            let slots = constraint.operands.iter().map(|it| slot_of(it.variable)).collect::<Option<_>>()?;
            Some(Template { constraint, slots, defines: piece.defines, is_of_a_part })
        };
        let templates = drafts?.into_iter().map(template).collect::<Option<_>>()?;
        Some((layout, templates))
    }

    fn specimens(&mut self, instance: Container) -> Vec<Specimen> {
        let mut specimen = |original: Container, holder| {
            let copy = self.machine.heap.new_instance(original.class(), &vec![Value::count(1); original.len()]);
            Specimen { original, copy, holder, is_member: original == instance }
        };
        let (mut specimens, mut next) = (vec![specimen(instance, (0, 0))], 0);
        while let Some(&Specimen { original, copy, .. }) = specimens.get(next) {
            for (field, part) in original.places().filter_map(|field| Some((field.index, field.get().as_instance()?))) {
                if specimens.len() < MOST_SPECIMENS && specimens.iter().all(|known| known.original != part) {
                    let made = specimen(part, (next, field));
                    copy.set_slot(field, made.copy.value());
                    specimens.push(made);
                }
            }
            next += 1;
        }
        specimens
    }

    /// Walks each member's constraints, and makes members of what those name. Each draft is marked if it is a part's.
    fn walk_members(&mut self, specimens: &mut [Specimen]) -> Option<Vec<(Draft, bool)>> {
        let (mut all, mut waiting) = (Vec::new(), vec![0]);
        while let Some(index) = waiting.pop() {
            let Some(order) = specimens[index].original.extra_words().first().map(|word| word.get()) else { continue };
            let order = if index == 0 { self.machine.heap.tick() } else { order };
            let (id, drafts) = self.walk_alone(specimens[index].copy, order);
            let root = &self.structure.nodes[self.structure.statements[id].settings.root?];
            if !root.children.is_empty() || root.content.observation.is_some() || root.content.notes.is_some() {
                return None;
            }
            for operand in drafts.iter().flat_map(|draft| &draft.constraint.operands) {
                let container = self.places.place(operand.variable).container;
                let mut named = specimens.iter().position(|specimen| specimen.copy == container)?;
                while !std::mem::replace(&mut specimens[named].is_member, true) {
                    waiting.push(named);
                    named = specimens[named].holder.0;
                }
            }
            all.extend(drafts.into_iter().map(|draft| (order, draft, index > 0)));
        }
        all.sort_by_key(|&(order, ..)| order);
        Some(all.into_iter().map(|(_, draft, is_of_a_part)| (draft, is_of_a_part)).collect())
    }
}
