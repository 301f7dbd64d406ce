//! Checks answers against the rows as they were written, and turns failures into what the user is told.

use super::{Parts, Purpose, System};
use crate::cell::simplex::Failure;
use crate::cell::{Context, Entry, Goal, Query, Refusal, Row, Stop, refute};

/// Making a conflict minimal takes a solve for each of its entries, so a longer one is left as it is.
const LONGEST_TRIMMED: usize = 400;

fn unsolved(rows: Vec<u32>, reason: &str, hint: &str) -> Refusal {
    Refusal::Unsolved { rows, reason: reason.into(), hint: hint.into() }
}

pub(super) fn unsupported(index: u32) -> Refusal {
    let hint = "give those places a finite domain with `in`, or mark them read-only with `?`";
    unsolved(vec![index], "this constraint cannot be solved for places that hold real numbers", hint)
}

pub fn not_found(rows: Vec<u32>) -> Refusal {
    let hint = "there may be none; if there are, start the places nearer to them, or add bounds that narrow the search";
    unsolved(rows, "no values that meet these nonlinear constraints were found from the current ones", hint)
}

/// For rows whose search has failed: a conflict if one can be proved.
pub fn no_root(rows: Vec<u32>, parts: Parts, query: &Query, context: &mut dyn Context) -> Refusal {
    match prove_conflict(parts, query, context) {
        Ok(Some(entries)) => Refusal::Conflict(entries),
        Ok(None) => not_found(rows),
        Err(Stop) => Refusal::Stopped,
    }
}

pub fn unbounded(rows: Vec<u32>) -> Refusal {
    let hint = "add a bound on the places that it names, and mark any that are data, such as list items, with `?`";
    unsolved(rows, "the objective is unbounded", hint)
}

fn rows_among(entries: &[Entry]) -> Vec<u32> {
    entries.iter().filter_map(|entry| if let Entry::Row(row) = entry { Some(*row) } else { None }).collect()
}

impl System {
    pub fn ran_out_of_patience(&self) -> bool {
        self.last_failure == Some(Failure::TooManyCases)
    }

    pub fn was_unbounded(&self) -> bool {
        matches!(self.last_failure, Some(Failure::Unbounded(_)))
    }

    /// Whether the inputs leave some row without a value, wherever its unknowns are.
    pub fn has_undefined_rows(&self) -> bool {
        self.rows.iter().flatten().flat_map(|held| &held.lines).any(|&line| self.notes[line as usize].undefined)
    }

    /// Stores the answer if every required row holds there.
    pub(super) fn store_verified(
        &self,
        parts: Parts,
        values: &mut [f64],
        context: &mut dyn Context,
    ) -> Result<(), Refusal> {
        let (mut answer, mut scratch, mut broken) = (values.to_vec(), Vec::new(), Vec::new());
        self.store(&mut answer);
        for (index, row) in (0..).zip(parts.rows) {
            let Some(Row { goal: Goal::Holds(expr), required: true }) = row else { continue };
            crate::cell::evaluate(expr, &mut scratch, |slot| answer[slot as usize], context)?;
            broken.extend((!expr.holds(&scratch)).then_some(index));
        }
        if !broken.is_empty() {
            return Err(not_found(broken));
        }
        values.copy_from_slice(&answer);
        Ok(())
    }

    pub(super) fn owners(&self, lines: &[u32]) -> Vec<Entry> {
        let mut entries: Vec<Entry> = lines.iter().map(|&line| self.notes[line as usize].owner).collect();
        entries.sort_unstable();
        entries.dedup();
        entries
    }

    pub(super) fn refusal(&self, failure: Failure, parts: Parts, query: &Query, context: &mut dyn Context) -> Refusal {
        let rows = |lines: &[u32]| rows_among(&self.owners(lines));
        let all_rows = || (0..).zip(parts.rows).filter(|(_, row)| row.is_some()).map(|(index, _)| index).collect();
        match failure {
            Failure::Conflict(lines) if lines.iter().all(|&line| self.notes[line as usize].undefined) => unsolved(
                rows(&lines),
                "a constraint has no value for its inputs",
                "check for a division by zero, or the root or logarithm of a negative number",
            ),
            Failure::Conflict(lines) => {
                let entries = self.owners(&lines);
                let is_single = |row: u32| self.rows[row as usize].as_ref().is_some_and(|held| held.lines.len() == 1);
                if rows_among(&entries).into_iter().all(is_single) && self.branching_rows == 0 {
                    return Refusal::Conflict(entries);
                }
                trim(entries, |entries| clash(entries, parts, query.values, context))
                    .map_or(Refusal::Stopped, Refusal::Conflict)
            }
            Failure::NotFound(lines) => no_root(rows(&lines), parts, query, context),
            Failure::Unbounded(line) => unbounded(rows(&[line])),
            Failure::Imprecise => unsolved(
                all_rows(),
                "the numbers in these constraints differ too much in size to be solved reliably",
                "choose units that bring the values closer together",
            ),
            Failure::TooManyCases => unsolved(
                all_rows(),
                "there are too many cases of `or`, `abs`, `min` and `max` to search",
                "decide some of them with required constraints, or hold more places with `stay`",
            ),
            Failure::Stopped => Refusal::Stopped,
        }
    }
}

/// A conflict among nonlinear rows, where the ranges of their values show one.
fn prove_conflict(parts: Parts, query: &Query, context: &mut dyn Context) -> Result<Option<Vec<Entry>>, Stop> {
    let required = (0..).zip(parts.rows).filter(|(_, row)| row.as_ref().is_some_and(|row| row.required));
    let entries = required.map(|(row, _)| Entry::Row(row)).chain(query.pinned.iter().map(|&slot| Entry::Stay(slot)));
    let mut refute = |entries: &[Entry]| refute::refute(entries, parts.slots, parts.rows, query.values, context);
    let Some(used) = refute(&entries.collect::<Vec<_>>())? else { return Ok(None) };
    trim(used, |entries| Ok(refute(entries)?.is_some())).map(Some)
}

/// Drops each entry without which the rest still clash.
fn trim(mut entries: Vec<Entry>, mut clash: impl FnMut(&[Entry]) -> Result<bool, Stop>) -> Result<Vec<Entry>, Stop> {
    let count = if entries.len() > LONGEST_TRIMMED { 0 } else { entries.len() };
    for position in (0..count).rev() {
        let entry = entries.remove(position);
        if !clash(&entries)? {
            entries.insert(position, entry);
        }
    }
    Ok(entries)
}

/// Whether these rows and pinned stays certainly cannot all hold.
fn clash(entries: &[Entry], parts: Parts, values: &[f64], context: &mut dyn Context) -> Result<bool, Stop> {
    let rows: Vec<_> = rows_among(entries).into_iter().map(|row| parts.rows[row as usize].clone()).collect();
    let pinned: Vec<_> =
        entries.iter().filter_map(|it| if let Entry::Stay(slot) = it { Some(*slot) } else { None }).collect();
    let (parts, mut system) = (Parts { rows: &rows, ..parts }, System::default());
    let query = Query { values: &mut values.to_vec(), pinned: &pinned, order: &[], reordered: true };
    system.load(parts, &query, context).map_err(|_| Stop)?;
    match system.run(parts, Purpose::Limit, context) {
        Err(Failure::Stopped) => Err(Stop),
        outcome => Ok(matches!(outcome, Err(Failure::Conflict(_)))),
    }
}
