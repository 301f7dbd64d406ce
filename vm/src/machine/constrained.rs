//! Where the machine hands work to the constraints, and what it lends them to do it with.

use holdfast_compiler::bytecode::tree::{BinaryOp, CompareOp};
use holdfast_compiler::bytecode::{Builtin, Query, Span, Symbol};

use super::Vm;
use crate::constraints::{self, Constraints, Integration, Listing, Machine, Subject};
use crate::error::{Fallible, error};
use crate::memory::{Code, Container, HandleKind, Place, Value};
use crate::world::World;

impl Vm {
    /// For the host, which never calls in while the constraints are at work.
    pub(crate) fn constraints(&self) -> &Constraints {
        self.constraints.as_ref().expect("the constraints are not at work")
    }

    pub(crate) fn constraints_mut(&mut self) -> &mut Constraints {
        self.constraints.as_mut().expect("the constraints are not at work")
    }

    /// Lends the machine to the constraints. Nothing is collected meanwhile.
    #[inline(always)]
    pub(crate) fn lend<T>(
        &mut self,
        work: impl FnOnce(&mut Constraints, &mut dyn Machine) -> Fallible<T>,
    ) -> Fallible<T> {
        let Some(mut constraints) = self.constraints.take() else {
            return Err(error!(Purity, "code that a constraint runs may not reach the solver"));
        };
        let result = work(&mut constraints, self);
        if constraints.may_have_changed_data() {
            constraints.warn_of_changed_data(self);
        }
        self.constraints = Some(constraints);
        result
    }

    /// As [`Vm::lend`] for a whole statement, after which the handlers run.
    #[inline(always)]
    pub(crate) fn change(
        &mut self,
        work: impl FnOnce(&mut Constraints, &mut dyn Machine) -> Fallible<()>,
    ) -> Fallible<()> {
        self.lend(work)?;
        self.run_handlers()
    }

    /// `place = value`, where the container has a hook.
    #[inline(always)]
    pub(super) fn assign(&mut self, place: Place, value: Value) -> Fallible<()> {
        if self.constraints.as_mut().is_some_and(|it| it.assign_at_once(place, value)) {
            Ok(())
        } else {
            self.assign_slowly(place, value)
        }
    }

    /// Adds the class constraints of a new instance, in one step with an assignment of the fields in `given`.
    #[inline(always)]
    pub(super) fn constructed(&mut self, instance: Container, given: &[u32]) -> Fallible<()> {
        let is_done =
            self.constraints.as_mut().is_some_and(|it| it.construct_at_once(instance, given, &mut self.world.heap));
        if is_done { Ok(()) } else { self.construct_slowly(instance, given) }
    }

    #[inline(never)]
    fn construct_slowly(&mut self, instance: Container, given: &[u32]) -> Fallible<()> {
        self.change(|constraints, machine| constraints.construct(machine, instance, given))
    }

    /// Gives the handle.
    pub(super) fn always(&mut self, constraint: Value) -> Fallible<Value> {
        let handle = self.during_begin(constraint)?;
        self.rooted(&[handle], Self::run_handlers).map(|()| handle)
    }

    /// As `always`, but handlers wait until the block is open.
    pub(super) fn during_begin(&mut self, constraint: Value) -> Fallible<Value> {
        let id = self.lend(|constraints, machine| constraints.state(machine, constraint))?;
        let span = constraint.as_closure().map(|closure| closure.code.function.span).unwrap_or_default();
        Ok(self.new_handle(HandleKind::Constraint, id, span))
    }

    pub(super) fn once(&mut self, constraint: Value) -> Fallible<()> {
        self.change(|constraints, machine| constraints.once(machine, constraint))
    }

    /// Answers a query, given the closure whose tree is its arguments.
    pub(super) fn query(&mut self, query: Query, arguments: Value) -> Fallible<Value> {
        self.without_collection(|vm| constraints::answer(vm, query, arguments))
    }

    pub(super) fn advance(&mut self, duration: f64, longest_step: f64) -> Fallible<()> {
        self.world.check_native_stack()?;
        let mut integration = Integration::new(self.world.time(), duration, longest_step)?;
        while !integration.is_over(self.world.time()) {
            let handlers = self.watchers.conditions();
            let outcome = self.without_collection(|vm| {
                vm.lend(|constraints, machine| constraints.integrate_to_event(machine, &mut integration, &handlers))
            });
            integration.take_met_conditions().into_iter().for_each(|subject| self.watchers.make_due(subject));
            // It acts on events even if a handler has called it.
            outcome.and(if integration.is_paused() { Ok(()) } else { self.run_rounds() })?;
            self.safe_point()?;
            integration.count_event(self.world.time())?;
        }
        Ok(())
    }
}

impl Machine for Vm {
    fn world(&self) -> &World {
        &self.world
    }

    fn world_mut(&mut self) -> &mut World {
        &mut self.world
    }

    fn current_span(&self) -> Span {
        self.current_span()
    }

    fn call_named(&mut self, callee: Value, arguments: &[Value], names: &[Symbol]) -> Fallible<Value> {
        self.call_named(callee, arguments, names)
    }

    fn call_code(&mut self, code: &'static Code, first: Value, arguments: &[Value]) -> Fallible<Value> {
        self.call_code(code, first, arguments)
    }

    fn call_builtin(&mut self, builtin: Builtin, arguments: &[Value]) -> Fallible<Value> {
        self.call_builtin(builtin, arguments)
    }

    fn invoke(&mut self, receiver: Value, name: Symbol, arguments: &[Value]) -> Fallible<Value> {
        self.invoke(receiver, name, arguments)
    }

    fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Fallible<Value> {
        self.binary(op, a, b)
    }

    fn compare(&mut self, op: CompareOp, a: Value, b: Value) -> Fallible<bool> {
        self.compare(op, a, b)
    }

    fn get_field(&mut self, object: Value, name: Symbol) -> Fallible<Value> {
        self.get_field(object, name)
    }

    fn set_index(&mut self, object: Value, index: Value, value: Value) -> Fallible<()> {
        self.set_index(object, index, value)
    }

    fn next_item(&mut self, sequence: Value, position: &mut usize) -> Fallible<Option<Value>> {
        self.next_item(sequence, position)
    }

    fn ask(&mut self, query: Query, place: Place) -> Fallible<Value> {
        if query == Query::Explain {
            let text = self.lend(|constraints, machine| constraints.explain(machine, place))?;
            return self.world.new_string(&text);
        }
        let bounds = match self.world.is_pure() {
            true => self.bounds_for_handler(place)?,
            false => self.lend(|constraints, machine| constraints.bounds(machine, place))?,
        };
        self.world.new_list(bounds.to_vec())
    }

    fn list_solutions(&mut self, subjects: &[Subject], listing: Listing) -> Fallible<Value> {
        let id = self.lend(|constraints, machine| constraints.start_search(machine, subjects, listing))?;
        Ok(self.new_handle(HandleKind::Search, id, Span::default()))
    }

    fn is_looking_for_a_handler(&self) -> bool {
        self.watchers.is_looking() && self.constraints.is_some()
    }

    fn seconds(&self) -> f64 {
        crate::now().saturating_sub(self.started).as_secs_f64()
    }
}
