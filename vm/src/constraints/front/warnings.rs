//! Notices what a model probably did not mean, and words the warnings.

use holdfast_runtime::Relation;

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::motion::discount_forces;
use crate::constraints::places::{Provenance, StateId};
use crate::constraints::transaction::Transactor;
use crate::error::{Fallible, counted};
use crate::memory::{ContainerKind, Place, Value};
use crate::world::Warning;

/// A warning names at most so many places.
const MOST_NAMED: usize = 6;
/// Only so many groups of undetermined places are looked at.
const MOST_GROUPS: usize = 1000;

impl Constraints {
    #[inline(always)]
    pub fn may_have_changed_data(&self) -> bool {
        self.network.places.has_touched_originals()
    }

    #[cold]
    pub fn warn_of_changed_data(&mut self, machine: &mut dyn Machine) {
        let (statement, mut tx) = (machine.current_span(), self.network.transactor(machine));
        while let Some((place, provenance, before)) = tx.places_mut().next_changed_original() {
            let (Provenance::Loaded(source) | Provenance::Declared(source)) = provenance;
            let span = if statement.start < statement.end { statement } else { source };
            // What has a rate of change is meant to change.
            if tx.world().has_warned("changed", span) || tx.world().rates.of(place).is_some() {
                continue;
            }
            let (name, world) = (tx.reporter().name_of(place), tx.world());
            let message = format!(
                "a solve has changed `{name}`, which is data, from {} to {}",
                world.describe(before),
                world.describe(place.value())
            );
            let (label, help) = match provenance {
                Provenance::Loaded(_) => {
                    ("it was loaded here", "keep the data in an `input`, whose entries no solve changes".into())
                }
                Provenance::Declared(_) => (
                    "this is an input, but its object's fields are not",
                    format!("declare the field with `input` in its class, or write `always stay {name}`"),
                ),
            };
            let warning = Warning::new("changed", message, span, help)
                .with_label(statement, "this changed it")
                .with_label(source, label);
            tx.machine().warn(warning);
        }
    }

    /// Gives the warnings that are due when a top level has ended.
    pub fn review(&mut self, machine: &mut dyn Machine) -> Fallible<()> {
        let mut tx = self.network.transactor(machine);
        warn_of_idle_stays(&mut tx);
        warn_of_missing_equations(&mut tx);
        tx.check_stopped()
    }
}

/// For use straight after a statement that adds equations.
pub(super) fn warn_of_unkept(tx: &mut Transactor) {
    let displaced = tx.solver_mut().take_displaced().into_iter().map(|(variable, line)| (variable, Some(line)));
    let mut moved = displaced.chain(tx.solver_mut().take_unkept().into_iter().map(|variable| (variable, None)));
    let statement = tx.machine().current_span();
    if let Some((variable, cycle)) = moved.next().filter(|_| !tx.world().has_warned("could not keep", statement)) {
        let place = tx.places().place(variable);
        let (name, value) = (tx.reporter().name_of(place), tx.world().describe(place.value()));
        let reason = if cycle.is_some() {
            "that would close a cycle through a formula that runs forward only"
        } else {
            "the numeric search for the unknowns failed"
        };
        let message = format!("this could not keep `{name}`, which has moved to {value}, as {reason}");
        let help = format!("declare `{name}` with `input`, so that the equations must be met without it");
        tx.machine()
            .warn(Warning::new("could not keep", message, statement, help).with_label(statement, "this moved it"));
    }
}

/// Places that have a number only because they had to have one.
fn warn_of_missing_equations(tx: &mut Transactor) {
    if tx.places().may_hide_nils() {
        // Instances in one state stand or fall together, so one of each will do.
        let (mut states, places) = (Vec::new(), tx.places());
        let mut instances = tx.reporter().all_paths().containers();
        instances.retain(|&it| {
            StateId::of(it)
                .filter(|it| places.module_state(*it).from_nil != 0 && !states.contains(it))
                .map(|it| states.push(it))
                .is_some()
        });
        instances.into_iter().for_each(|instance| tx.join_graph(instance));
    }
    let mut groups = tx.solving(|solver, host| solver.undetermined(host));
    discount_forces(tx, &mut groups);
    for group in groups.into_iter().take(MOST_GROUPS) {
        let (reporter, places) = (tx.reporter(), tx.places());
        let is_own = |place: &Place| !reporter.declaration_of(*place).is_some_and(|span| reporter.is_standard(span));
        let Some(place) = group.from_nil.iter().map(|&variable| places.place(variable)).find(is_own) else { continue };
        let line = places.variable(place).and_then(|variable| tx.solver().constraints_on(variable).next());
        let span =
            reporter.declaration_of(place).or(line.map(|line| tx.structure().piece(line).span)).unwrap_or_default();
        if tx.world().has_warned("not determined", span) || reporter.is_standard(span) {
            continue;
        }
        let mut names: Vec<_> = group
            .variables
            .iter()
            .take(MOST_NAMED)
            .map(|&it| format!("`{}`", reporter.name_of(places.place(it))))
            .collect();
        names.extend(
            (group.variables.len() > MOST_NAMED).then(|| format!("and {} more", group.variables.len() - MOST_NAMED)),
        );
        let (name, verb) = (reporter.name_of(place), if group.missing == 1 { "is" } else { "are" });
        let message = format!(
            "`{name}` is not determined: {} {verb} missing among {}",
            counted(group.missing, "equation"),
            names.join(", ")
        );
        let label = format!("it is {} only because it had to be some number", tx.world().describe(place.value()));
        let help = format!("state what is missing, or give `{name}` a value with `input`");
        tx.machine().warn(Warning::new("not determined", message, span, help).with_label(span, label));
    }
}

pub(super) fn also_moved(tx: &mut Transactor, moved: (Place, Value, Value)) {
    warn_of_move(tx, moved, "nothing else would meet the values given", |name| {
        format!("declare `{name}` with `input` to hold it, or name it as one more place to solve for")
    });
}

/// For a place that has not kept the value given for it.
pub(super) fn pulled_away(tx: &mut Transactor, moved: (Place, Value, Value)) {
    warn_of_move(tx, moved, "a preference or an objective is stronger than the value given", |name| {
        format!("give `{name}` a value that the preferences allow, or name other places to solve for")
    });
}

fn warn_of_move(
    tx: &mut Transactor,
    (place, before, after): (Place, Value, Value),
    why: &str,
    help: fn(&str) -> String,
) {
    let line = tx.named(place).and_then(|variable| tx.solver().constraints_on(variable).next());
    let span = line.map(|line| tx.structure().piece(line).span).unwrap_or_default();
    let span = tx.reporter().declaration_of(place).unwrap_or(span);
    if !tx.world().has_warned("also moved", span) {
        let (name, world) = (tx.reporter().name_of(place), tx.world());
        let message =
            format!("`{name}` also moved, from {} to {}, as {why}", world.describe(before), world.describe(after));
        let warning = Warning::new("also moved", message, span, help(&name));
        tx.machine().warn(warning.with_label(span, "a solve may move this"));
    }
}

/// A stay on a place that holds an object or a list, which no constraint could replace.
fn warn_of_idle_stays(tx: &mut Transactor) {
    for id in tx.structure().stays(tx.solver()) {
        let solver = tx.solver();
        let Some(variable) = solver.constraint(id).map(|stay| stay.operands[0].variable) else { continue };
        let (place, span) = (tx.places().place(variable), tx.structure().piece(id).span);
        let Some(held) =
            place.value().as_container().filter(|_| !tx.world().has_warned("holds only the reference", span))
        else {
            continue;
        };
        let could_replace = |other| {
            let other = solver.constraint(other).filter(|it| it.relation != Relation::Stay);
            other.is_some_and(|it| it.operands.iter().any(|operand| operand.variable == variable && !operand.read_only))
        };
        if solver.constraints_on(variable).any(could_replace) || tx.reporter().is_standard(span) {
            continue;
        }
        let name = tx.reporter().name_of(place);
        let parts = held.places().filter(|part| held.is_var(part.index) && !tx.places().is_input(*part));
        let (noun, list) = match held.kind() {
            _ if parts.clone().next().is_none() => continue,
            ContainerKind::Instance => {
                let field =
                    |part: Place| tx.world().program().name(held.class().declaration.fields[part.index as usize].name);
                let named: Vec<_> = parts.clone().filter(|part| part.get().is_number()).collect();
                let shown = if named.is_empty() { parts.take(MOST_NAMED).collect() } else { named };
                (
                    "fields",
                    format!(
                        "stay {}",
                        shown.into_iter().map(|part| format!("{name}.{}", field(part))).collect::<Vec<_>>().join(", ")
                    ),
                )
            }
            ContainerKind::Map => ("entries", format!("for key in {name} {{ stay {name}[key] }}")),
            _ => ("items", format!("for item in {name} {{ stay item }}")),
        };
        let message =
            format!("this stay holds only the reference in `{name}`, and a solve may still change its {noun}");
        let warning = Warning::new("holds only the reference", message, span, format!("to hold those, write `{list}`"));
        tx.machine().warn(warning.with_label(span, "no constraint could replace the reference"));
    }
}
