//! Brings an instance of a module into the graph, just as if it had been there from the start.

use holdfast_runtime::Rank;

use crate::Vm;
use crate::bridge::places::Hook;
use crate::bridge::structure::{Draft, Origin, StatementId};
use crate::bridge::transaction::Undo;
use crate::memory::Container;

impl Vm {
    /// For use between transactions. Any other container is left alone.
    pub(in crate::bridge) fn join_graph(&mut self, container: Container) {
        if let Hook::Module(_) = Hook::of(container) {
            self.bridge.places.record_mut(container);
            self.tidy();
        }
    }

    /// Joins the instances that have been named or observed since the last time. No drafts may be waiting.
    pub(in crate::bridge) fn join_waiting_instances(&mut self) {
        while let Some(instance) = self.bridge.places.joining.pop() {
            let Some(state) = self.bridge.places.record_mut(instance).dormant.take() else { continue };
            self.bridge.journal.push(Undo::Joined(instance, state));
            let stamps = instance.extra_words();
            let id = self.state_in_order(Origin::Instance(instance), stamps[0].get());
            // What the solver holds for the instance must be whole, even if the script is being stopped.
            let (constraints, pieces): (Vec<_>, Vec<_>) =
                self.uninterrupted(|vm| vm.walk_alone(id)).into_iter().map(|it| (it.constraint, it.piece)).unzip();
            let ranks =
                self.bridge.modules.states[state.0 as usize].ranks.iter().zip(0..).filter_map(|(rank, slot)| {
                    let variable = self.bridge.places.variable(instance.place(slot))?;
                    Some((
                        variable,
                        if let Rank::Assigned(_) = (*rank)? {
                            Rank::Assigned(stamps[1 + slot as usize].get())
                        } else {
                            (*rank)?
                        },
                    ))
                });
            let ranks: Vec<_> = ranks.collect();
            let ids: Vec<_> = self.solving(|solver, host| {
                solver.adopt(host, |solver| {
                    let ids = constraints.into_iter().map(|constraint| solver.add(constraint)).collect();
                    ranks.into_iter().for_each(|(variable, rank)| solver.set_rank(variable, rank));
                    ids
                })
            });
            ids.into_iter().zip(pieces).for_each(|(id, piece)| self.file_piece(id, piece));
        }
    }

    /// Walks a new statement apart from any rebuild, and gives its drafts. An error stays in its root.
    pub(super) fn walk_alone(&mut self, id: StatementId) -> Vec<Draft> {
        let structure = &mut self.bridge.structure;
        let Some(root) = structure.statements[id].settings.root else { return Vec::new() };
        structure.dirty.retain(|&node| node != root);
        if let Err(error) = self.purely(|vm| vm.walk(root, None)) {
            self.bridge.structure.nodes[root].content.memory.get_or_insert_default().error = Some(error);
        }
        std::mem::take(&mut self.bridge.structure.drafts)
    }
}
