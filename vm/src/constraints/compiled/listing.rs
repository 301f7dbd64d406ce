//! The text of compiled plans, for `holdfast disasm --plans`.

use holdfast_runtime::Step;
use indexmap::IndexSet;

use super::routine::{Arithmetic, Instruction, Op, Routine};
use crate::constraints::places::Location;
use crate::constraints::transaction::Transactor;
use crate::memory::Place;
use crate::world::format_number;

/// A longer plan shows only its two ends.
const MOST_LINES: usize = 60;

/// The text of each plan that has been compiled, if the host has asked for that.
#[derive(Default)]
pub struct Listings(Option<Vec<String>>);

impl Listings {
    pub fn start(&mut self) {
        self.0.get_or_insert_default();
    }

    pub fn all(&self) -> &[String] {
        self.0.as_deref().unwrap_or_default()
    }

    pub(super) fn add(&mut self, write: impl FnOnce() -> String) {
        self.0.iter_mut().zip([write]).for_each(|(listings, write)| listings.push(write()));
    }
}

impl Routine {
    pub fn plan_listing(&self, tx: &Transactor, targets: &[Place], steps: &[Step]) -> String {
        let (reporter, places) = (tx.reporter(), tx.places());
        let names = reporter.paths_to(self.places_set().chain(self.places_read()));
        let is_helper = |place: &Place| places.variable(*place).is_some_and(|it| places.home(it).is_helper);
        let helpers: IndexSet<_> = self.places_set().chain(self.places_read()).filter(is_helper).collect();
        let name_of = |place: Place| match helpers.get_index_of(&place) {
            Some(index) => format!("result{index}"),
            None => reporter.place_name(place, &names),
        };
        let step = |index: u32| match steps[index as usize] {
            Step::Cell(cell) => {
                let code = tx.solver().cell_listing(cell, &|variable| name_of(places.place(variable)));
                code.iter().fold("solve a cell, which for the inputs of one run comes to:".to_owned(), |text, line| {
                    format!("{text}\n        {line}")
                })
            }
            Step::Procedure(id) | Step::Compute { constraint: id, .. } => format!("run `{}`", reporter.text_of(id)),
            Step::Guard(id) => format!("require `{}`", reporter.text_of(id)),
            _ => String::new(),
        };
        let name = |location| match location {
            Location::Place(place) => name_of(place),
            Location::Register(register) => format!("r{register}"),
        };
        let title = targets.iter().map(|&place| name_of(place)).collect::<Vec<_>>().join(", ");
        self.listing(&format!("assign {title}"), &name, &step)
    }

    pub fn listing(&self, title: &str, name: &dyn Fn(Location) -> String, step: &dyn Fn(u32) -> String) -> String {
        let show = |location| match location {
            Location::Register(register) if let Some(constant) = self.registers[register as usize] => {
                format_number(constant)
            }
            _ => name(location),
        };
        let (count, mut text) = (self.instructions.len(), format!("plan: {title}\n"));
        for (index, instruction) in self.instructions.iter().enumerate() {
            if index < MOST_LINES / 2 || count - index <= MOST_LINES / 2 {
                text += &format!("{index:4}  {}\n", line(instruction, &show, step));
            } else if index == MOST_LINES / 2 {
                text += &format!("      ... {} more\n", count - MOST_LINES);
            }
        }
        text
    }
}

fn line(instruction: &Instruction, show: &dyn Fn(Location) -> String, step: &dyn Fn(u32) -> String) -> String {
    let inputs: Vec<_> = instruction.inputs.iter().map(|&input| show(input)).collect();
    let call = |function: String| format!("{}({})", function.to_lowercase(), inputs.join(", "));
    let value = match instruction.op {
        Op::Copy => inputs[0].clone(),
        Op::Arithmetic(first, None) => infix(first, &inputs[0], &inputs[1]),
        Op::Arithmetic(first, Some(second)) => {
            infix(second, &format!("({})", infix(first, &inputs[0], &inputs[1])), &inputs[2])
        }
        Op::Unary(op) => call(format!("{op:?}")),
        Op::Binary(op) => call(format!("{op:?}")),
        Op::RequireEqual => return format!("require {} == {}", inputs[0], inputs[1]),
        Op::RequireAtMost => return format!("require {} <= {}", inputs[0], inputs[1]),
        Op::Step(index) => return step(index),
    };
    format!("{} := {value}", show(instruction.output))
}

fn infix(op: Arithmetic, left: &str, right: &str) -> String {
    match op {
        Arithmetic::Add => format!("{left} + {right}"),
        Arithmetic::Sub => format!("{left} - {right}"),
        Arithmetic::Mul => format!("{left} * {right}"),
        Arithmetic::Div => format!("{left} / {right}"),
        Arithmetic::SubFrom => format!("{right} - {left}"),
        Arithmetic::DivInto => format!("{right} / {left}"),
    }
}
