//! An atom that is true when some variables spell a row of a table. Sets of rows are held as bits.

use smallvec::{SmallVec, smallvec};

use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Question, Status, Store, Var};

/// Some of the rows, as the words of their bits that are not 0, each with its position.
type Rows = SmallVec<[(u32, u64); 1]>;

/// Notes the removal of values that no row has a use for.
const UNSUPPORTED: u32 = 1;

struct Column {
    var: Var,
    /// Each value that stands in the column, ascending, with the rows that have it.
    values: Vec<(f64, Rows)>,
}

impl Column {
    /// The values that the variable can still take.
    fn possible<'a>(&'a self, store: &'a Store) -> impl Iterator<Item = &'a (f64, Rows)> {
        let range = store.range(self.var);
        let from_low = self.values[self.values.partition_point(|it| it.0 < range.low)..].iter();
        let mut domain = store.is_spelled(self.var).then(|| store.values(self.var).peekable());
        from_low.take_while(move |it| it.0 <= range.high).filter(move |it| match &mut domain {
            Some(domain) => {
                while domain.next_if(|&value| value < it.0).is_some() {}
                domain.peek() == Some(&it.0)
            }
            None => store.contains(self.var, it.0),
        })
    }
}

pub struct Table {
    columns: Vec<Column>,
    truth: Atom,
    /// Space for the rows that fit every column, and those that fit one.
    fitting: Vec<u64>,
    fitting_one: Vec<u64>,
}

impl Table {
    /// There is at least one column, and `cells` holds the rows end to end.
    pub fn new(vars: &[Var], cells: &[f64], truth: Atom) -> Self {
        let column = |(position, &var): (usize, &Var)| {
            let mut sorted: Vec<(f64, u32)> =
                cells.chunks(vars.len()).map(|row| row[position] + 0.0).zip(0..).collect();
            sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
            let word = |cells: &[(f64, u32)]| (cells[0].1 / 64, cells.iter().map(|cell| 1 << (cell.1 % 64)).sum());
            let rows = |cells: &[(f64, u32)]| cells.chunk_by(|a, b| a.1 / 64 == b.1 / 64).map(word).collect();
            Column { var, values: sorted.chunk_by(|a, b| a.0 == b.0).map(|cells| (cells[0].0, rows(cells))).collect() }
        };
        let words = vec![0; (cells.len() / vars.len()).div_ceil(64)];
        Self {
            columns: vars.iter().enumerate().map(column).collect(),
            truth,
            fitting: words.clone(),
            fitting_one: words,
        }
    }

    fn find_fitting_rows(&mut self, store: &Store, host: &mut Host) -> Outcome {
        self.fitting.fill(u64::MAX);
        let mut work = self.fitting.len();
        for column in &self.columns {
            for (_, rows) in column.possible(store) {
                rows.iter().for_each(|&(word, bits)| self.fitting_one[word as usize] |= bits);
                work += 2 + rows.len() / 4;
            }
            self.fitting.iter_mut().zip(&mut self.fitting_one).for_each(|(all, one)| *all &= std::mem::take(one));
        }
        Ok(host.spend(work)?)
    }

    /// The values that a column has in the rows that fit.
    fn supported<'a>(&'a self, column: &'a Column, store: &'a Store) -> impl Iterator<Item = f64> {
        let fits = |&(word, bits): &(u32, u64)| self.fitting[word as usize] & bits != 0;
        column.possible(store).filter(move |(_, rows)| rows.iter().any(fits)).map(|it| it.0)
    }
}

impl Propagator for Table {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        let mut watches = smallvec![Event::Fixed(self.truth.var())];
        watches.extend(self.columns.iter().map(|column| Event::Removal(column.var)));
        watches
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        self.find_fitting_rows(store, host)?;
        let any_fits = self.fitting.iter().any(|&bits| bits != 0);
        let open: SmallVec<[&Column; 4]> = self.columns.iter().filter(|column| !store.is_fixed(column.var)).collect();
        if !any_fits || open.is_empty() {
            store.infer(if any_fits { self.truth } else { self.truth.negated() })?;
            return Ok(Status::Done);
        }
        match open[..] {
            _ if store.is_true(self.truth) => {
                store.note(UNSUPPORTED);
                for column in open {
                    let mut kept = store.no_support(column.var);
                    self.supported(column, store).for_each(|value| store.support(column.var, &mut kept, value));
                    store.keep(column.var, &kept)?;
                }
            }
            [column] if store.is_false(self.truth) => {
                let forbidden: Vec<f64> = self.supported(column, store).collect();
                forbidden.into_iter().try_for_each(|value| store.remove(column.var, value))?;
            }
            _ => {}
        }
        Ok(Status::Watching)
    }

    fn explain(&self, store: &Store, Question { atom, at, note }: Question, atoms: &mut Vec<Atom>) {
        let owner = store.owner(atom.var());
        let uses = self.columns.iter().filter(|column| column.var == owner || column.var == atom.var()).count();
        let removed =
            store.flags(owner).find(|it| it.1 == atom.var() && note == UNSUPPORTED && uses == 1).map(|it| it.0);
        let Some((column, removed)) = self.columns.iter().position(|column| column.var == owner).zip(removed) else {
            store.describe(self.truth.var(), at, atoms);
            return self.columns.iter().for_each(|column| store.describe(column.var, at, atoms));
        };
        // Each row with that value had lost another of its values.
        let mut rows = vec![0; self.fitting.len()];
        let own = self.columns[column].values.iter().filter(|it| it.0 == removed).flat_map(|it| &it.1);
        own.for_each(|&(word, bits)| rows[word as usize] = bits);
        for other in &self.columns {
            for (value, with_value) in &other.values {
                if with_value.iter().any(|&(word, bits)| rows[word as usize] & bits != 0)
                    && store.explain_absence(other.var, *value, at, atoms)
                {
                    with_value.iter().for_each(|&(word, bits)| rows[word as usize] &= !bits);
                }
            }
        }
        atoms.push(self.truth);
    }
}
