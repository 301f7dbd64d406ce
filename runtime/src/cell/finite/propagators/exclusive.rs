//! Tasks that run one at a time: those that must fall within a window have to fit into it, and one that does not fit
//! among them comes after them all, or before them all (edge finding).

use smallvec::SmallVec;

use crate::cell::finite::engine::{Event, Expense, Halt, Host, Outcome, Propagator, Status, Store, Var};

#[derive(Clone, Copy)]
pub struct Task {
    pub start: Var,
    /// Positive and whole.
    pub length: f64,
}

pub struct Exclusive {
    pub tasks: Vec<Task>,
}

/// The earliest start and latest end of a task, with time running forwards or backwards.
struct Window {
    task: Task,
    opens: f64,
    closes: f64,
}

impl Exclusive {
    fn find_edges(&self, store: &mut Store, forwards: bool) -> Outcome {
        let window = |&task: &Task| {
            let (opens, closes) = (store.low(task.start), store.high(task.start) + task.length);
            if forwards { Window { task, opens, closes } } else { Window { task, opens: -closes, closes: -opens } }
        };
        let mut windows: SmallVec<[Window; 16]> = self.tasks.iter().map(window).collect();
        windows.sort_unstable_by(|a, b| a.opens.total_cmp(&b.opens));
        for deadline in windows.iter().map(|window| window.closes) {
            // The work of the tasks that must end by the deadline, and the earliest that it can all be done.
            let (mut work, mut done) = (0.0, f64::NEG_INFINITY);
            for window in windows.iter().rev().filter(|window| window.closes <= deadline) {
                work += window.task.length;
                done = done.max(window.opens + work);
            }
            if done > deadline {
                return Err(Halt::Fail);
            }
            let mut busy_until = f64::NEG_INFINITY;
            for &Window { task, opens, closes } in &windows {
                busy_until = busy_until.max(opens + work);
                if closes <= deadline {
                    work -= task.length;
                } else if busy_until + task.length > deadline && forwards {
                    store.set_low(task.start, done)?;
                } else if busy_until + task.length > deadline {
                    store.set_high(task.start, -done - task.length)?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Exclusive {
    fn watches(&self) -> SmallVec<[(Var, Event); 4]> {
        self.tasks.iter().map(|task| (task.start, Event::Bounds)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        host.spend(self.tasks.len().pow(2))?;
        self.find_edges(store, true)?;
        self.find_edges(store, false)?;
        Ok(Status::Watching)
    }
}
