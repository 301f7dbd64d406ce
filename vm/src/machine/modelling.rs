//! `input` and `solve for`, and assignments that the modules cannot make.

use holdfast_compiler::bytecode::Span;
use smallvec::SmallVec;

use super::Vm;
use crate::constraints::{self, Assignment, Constraints, Machine};
use crate::error::{Error, Fallible};
use crate::memory::{Container, Place, Reshape, Value};

impl Vm {
    /// Ends an `input` declaration. The closure stands for its variable.
    pub(super) fn declare_input(&mut self, places: Value) -> Fallible<()> {
        let arguments = self.end_declarations();
        // A local of code that a constraint runs is a plain variable, as nothing can constrain it.
        if self.world.is_pure() {
            return Ok(());
        }
        let subjects = self.without_collection(|vm| constraints::subjects(vm, places))?;
        let Some(place) = subjects.first().and_then(|subject| subject.place) else { return Ok(()) };
        self.change(|constraints, machine| constraints.declare_input(machine, place, &arguments))
    }

    pub(super) fn solve_for(&mut self, places: Value, block: Value) -> Fallible<()> {
        self.world.forbid_if_pure("solve for a place")?;
        self.without_collection(|vm| {
            let subjects = constraints::subjects(vm, places)?;
            vm.lend(|constraints, machine| constraints.solve_for(machine, &subjects, block))
        })?;
        self.run_handlers()
    }

    /// Has a warning given if a solve changes what is in this value now.
    pub(crate) fn note_loaded(&mut self, value: Value) {
        let span: Span = self.current_span();
        self.constraints.iter_mut().for_each(|constraints| constraints.note_loaded(value, span));
    }

    #[inline(never)]
    pub(super) fn assign_slowly(&mut self, place: Place, value: Value) -> Fallible<()> {
        if self.world.notes_births && value.as_instance().is_some() {
            return self.assign_several(&[(place, value)], Vec::new());
        }
        match self.lend(|constraints, machine| constraints.assign(machine, place, value)) {
            Ok(()) => self.run_handlers(),
            Err(error) => Err(self.advised(error, &[(place, value)])),
        }
    }

    /// `a, b = ...` as one step. No place stands twice, and `new_keys` are added to the ends of maps.
    pub(crate) fn assign_several(
        &mut self,
        stores: &[(Place, Value)],
        new_keys: Vec<(Container, Reshape)>,
    ) -> Fallible<()> {
        let fresh: SmallVec<[_; 2]> =
            stores.iter().filter(|(_, value)| self.has_just_made(*value)).map(|it| it.0).collect();
        let assign = |constraints: &mut Constraints, machine: &mut dyn Machine| match fresh.is_empty() {
            true => constraints.assign_all(machine, stores, new_keys),
            false => {
                constraints.assign_generally(machine, Assignment { fresh: &fresh, ..Assignment::of(stores) }, new_keys)
            }
        };
        self.lend(assign).map_err(|error| self.advised(error, stores))?;
        self.run_handlers()
    }

    /// Finding a way out takes many trials, so it is done only for an error that someone will read.
    #[cold]
    fn advised(&mut self, mut error: Box<Error>, stores: &[(Place, Value)]) -> Box<Error> {
        if self.is_trying() || error.kind.is_stop() {
            return error;
        }
        let advice = self.lend(|constraints, machine| Ok(constraints.ask_backwards_instead(machine, stores)));
        error.help = advice.ok().flatten().or(error.help);
        error
    }
}
