//! Where stating meets modules: finds a class's constraints, and brings an instance into the graph just as if it had
//! been there from the start.

use holdfast_runtime::{Constraint, Rank};
use smallvec::SmallVec;

use super::{Draft, Origin, StatementId, Stating};
use crate::constraints::places::Values;
use crate::memory::{ClassInfo, Value};

/// A constraint that every instance of a class has.
pub struct Template {
    pub constraint: Constraint,
    /// The field of each operand.
    pub fields: SmallVec<[u32; 4]>,
    /// Its first operand stands alone on the left of an equation.
    pub defines: bool,
}

impl Stating<'_> {
    /// Joins the instances that have been named or observed since the last time. No drafts may be waiting.
    pub fn join_waiting_instances(&mut self) {
        while let Some((instance, state)) = self.places.next_joining() {
            let stamps = instance.extra_words();
            let id = self.structure.state_in_order(Origin::Instance(instance), stamps[0].get(), &mut self.machine.heap);
            // What the solver holds for the instance must be whole, even if the script is being stopped.
            let held = self.machine.hold_stops();
            let (constraints, pieces): (Vec<_>, Vec<_>) =
                self.walk_alone(id).into_iter().map(|it| (it.constraint, it.piece)).unzip();
            self.machine.release_stops(held);
            let ranks = self.places.module_state(state).ranks.iter().zip(0..).filter_map(|(&rank, slot)| {
                let rank = match rank? {
                    Rank::Assigned(_) => Rank::Assigned(stamps[1 + slot as usize].get()),
                    other => other,
                };
                Some((self.places.variable(instance.place(slot))?, rank))
            });
            let ids: Vec<_> = self.solver.adopt(&mut Values(self.places), |solver| {
                let ids = constraints.into_iter().map(|constraint| solver.add(constraint)).collect();
                ranks.for_each(|(variable, rank)| solver.set_rank(variable, rank));
                let from_nil = self.places.module_state(state).from_nil;
                let fields = instance.places().filter(|field| from_nil >> field.index & 1 == 1);
                fields.filter_map(|field| self.places.variable(field)).for_each(|it| solver.set_from_nil(it));
                ids
            });
            ids.into_iter().zip(pieces).for_each(|(id, piece)| self.file_piece(id, piece));
        }
    }

    /// Walks a new statement apart from any rebuild, and gives its drafts. An error stays in its root.
    fn walk_alone(&mut self, id: StatementId) -> Vec<Draft> {
        let Some(root) = self.structure.statements[id].settings.root else { return Vec::new() };
        self.structure.dirty.retain(|&node| node != root);
        let outer = self.machine.begin_pure();
        if let Err(error) = self.walk(root, None) {
            self.structure.nodes[root].content.notes.get_or_insert_default().error = Some(error);
        }
        self.machine.set_pure_since(outer);
        std::mem::take(&mut self.structure.drafts)
    }

    /// Walks a class's constraints on a specimen whose fields all hold numbers, in a transaction that must be undone.
    /// They make a module if they name its fields alone, and have no structure to follow and no code to run.
    pub fn templates(&mut self, class: &'static ClassInfo) -> Option<Vec<Template>> {
        let specimen = self.machine.heap.new_instance(class, &vec![Value::count(1); class.field_count]);
        (self.structure.survey.specimen, self.structure.survey.has_read_structure) = (Some(specimen), false);
        let id = self.structure.state(Origin::Instance(specimen), &mut self.machine.heap);
        let drafts = self.walk_alone(id);
        self.structure.survey.specimen = None;
        let root = &self.structure.nodes[self.structure.statements[id].settings.root?];
        let is_plain = root.children.is_empty() && root.content.observation.is_none() && root.content.notes.is_none();
        let field_of =
            |variable| Some(self.places.place(variable)).filter(|it| it.container == specimen).map(|it| it.index);
        let template = |Draft { constraint, piece }| {
            let fields = constraint.operands.iter().map(|it| field_of(it.variable)).collect::<Option<_>>()?;
            Some(Template { constraint, fields, defines: piece.defines })
        };
        drafts
            .into_iter()
            .map(template)
            .collect::<Option<_>>()
            .filter(|_| is_plain && !self.structure.survey.has_read_structure)
    }
}
