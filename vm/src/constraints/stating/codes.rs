//! The codes by which a search knows the values that are not numbers. A code lasts while some constraint has it.

use holdfast_runtime::expr::{Expr, Node, Variadic};
use holdfast_runtime::{Constraint, FIRST_SYMBOL, Relation, SYMBOL_STEP};
use rustc_hash::FxHashMap;

use super::Structure;
use crate::memory::{Key, Marker, Value};

struct Entry {
    value: Value,
    is_marked: bool,
    /// A class's module may have it, where no collection looks.
    is_lasting: bool,
}

#[derive(Default)]
pub struct Codes {
    entries: Vec<Option<Entry>>,
    positions: FxHashMap<Key, usize>,
    /// The positions that are free, the lowest last.
    free: Vec<usize>,
    are_all_marked: bool,
}

fn position_of(code: f64) -> Option<usize> {
    let position = (code - FIRST_SYMBOL) / SYMBOL_STEP;
    (position >= 0.0 && position.fract() == 0.0).then_some(position as usize)
}

impl Codes {
    /// Marks the codes of those that are chosen, and their values.
    fn mark_if(&mut self, marker: &mut Marker, is_chosen: impl Fn(&Entry) -> bool) {
        for entry in self.entries.iter_mut().flatten().filter(|entry| is_chosen(entry)) {
            entry.is_marked = true;
            marker.mark(entry.value);
        }
    }

    pub fn mark_lasting(&mut self, marker: &mut Marker) {
        self.mark_if(marker, |entry| entry.is_lasting);
    }

    pub fn mark_those_in(&mut self, constraint: &Constraint, marker: &mut Marker) {
        match &constraint.relation {
            _ if self.positions.is_empty() => {}
            Relation::Holds(expr) | Relation::Minimize(expr) => self.mark_expr(expr, marker),
            Relation::Combine(_, lines) => lines.iter().for_each(|(line, _)| self.mark_expr(line, marker)),
            Relation::Same | Relation::Stay | Relation::Procedure { .. } => {}
        }
    }

    fn mark_expr(&mut self, expr: &Expr, marker: &mut Marker) {
        for node in expr.nodes() {
            let codes = match node {
                Node::Const(code) => std::slice::from_ref(code),
                Node::Variadic(parts) if let Variadic::InTable(cells) = &parts.0 => cells,
                _ => continue,
            };
            for position in codes.iter().filter_map(|&code| position_of(code)) {
                if let Some(Some(entry)) = self.entries.get_mut(position) {
                    entry.is_marked = true;
                    marker.mark(entry.value);
                }
            }
        }
    }

    /// Between marking and sweeping: frees the codes that have not been marked.
    pub fn sweep(&mut self) {
        self.entries.iter_mut().for_each(|slot| _ = slot.take_if(|entry| !std::mem::take(&mut entry.is_marked)));
        self.positions.retain(|_, position| self.entries[*position].is_some());
        while self.entries.pop_if(|slot| slot.is_none()).is_some() {}
        self.free = (0..self.entries.len()).rev().filter(|&position| self.entries[position].is_none()).collect();
        self.are_all_marked = false;
    }
}

impl Structure {
    /// What stands for a value in a search: a number itself, and a code for anything else.
    pub fn code_of(&mut self, value: Value) -> f64 {
        if let Some(number) = value.as_number() {
            return number;
        }
        let Codes { entries, positions, free, .. } = &mut self.codes;
        let position = *positions.entry(Key::new(value)).or_insert_with(|| free.pop().unwrap_or(entries.len()));
        entries.resize_with(entries.len().max(position + 1), || None);
        let entry = entries[position].get_or_insert(Entry { value, is_marked: false, is_lasting: false });
        entry.is_lasting |= !self.survey.specimens.is_empty();
        FIRST_SYMBOL + position as f64 * SYMBOL_STEP
    }

    pub fn value_of_code(&self, code: f64) -> Value {
        let entry = position_of(code).and_then(|position| self.codes.entries.get(position)?.as_ref());
        entry.map_or(Value::number(code), |entry| entry.value)
    }

    /// For a search that is still being listed, and may outlive the constraints that it came from.
    pub fn mark_all_codes(&mut self, marker: &mut Marker) {
        if !std::mem::replace(&mut self.codes.are_all_marked, true) {
            self.codes.mark_if(marker, |_| true);
        }
    }
}
