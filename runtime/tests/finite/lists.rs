//! Makes small random problems around the constraints on whole lists, and around clauses, from a seed.

use holdfast_runtime::cell::{Entry, Goal, Row};
use holdfast_runtime::expr::{Binary, Expr, Function, NodeId, Unary, Variadic};

use crate::generate::Puzzle;

struct Generator {
    rng: fastrand::Rng,
    expr: Expr,
    domains: Vec<Vec<f64>>,
    rows: Vec<Row>,
}

pub fn puzzle(seed: u64) -> Puzzle {
    let mut it =
        Generator { rng: fastrand::Rng::with_seed(seed), expr: Expr::default(), domains: vec![], rows: vec![] };
    match seed % 5 {
        0 => it.round_trip(),
        1 => it.tasks(false),
        2 => it.tasks(true),
        3 => it.clauses(),
        _ => it.picks(),
    }
    let count = it.domains.len() as u32;
    let stated = |(slot, values): (u32, &Vec<f64>)| {
        let mut expr = Expr::default();
        let operand = expr.slot(slot);
        expr.variadic(Variadic::InTable(values.as_slice().into()), vec![operand]);
        Row { goal: Goal::Holds(expr), required: true }
    };
    let mut rows: Vec<Row> = (0..).zip(&it.domains).map(stated).collect();
    it.weighted_sum();
    rows.append(&mut it.rows);
    rows.push(Row { goal: Goal::Minimize(it.expr), required: false });
    let mut order: Vec<Entry> = (0..count).map(Entry::Stay).collect();
    order.insert(it.rng.usize(..2), Entry::Row(rows.len() as u32 - 1));
    let start = |domain: &Vec<f64>| if it.rng.u8(..3) == 0 { f64::NAN } else { domain[it.rng.usize(..domain.len())] };
    let values = it.domains.iter().map(start).chain([0.0]).collect();
    let ages = (0..count.into()).collect();
    Puzzle { domains: it.domains, formulas: Vec::new(), rows, ages, values, pinned: Vec::new(), order }
}

impl Generator {
    /// A new slot over a range, less a value now and then.
    fn add_slot(&mut self, low: i32, high: i32) -> NodeId {
        let gap = if high - low > 2 { self.rng.i32(low..=3 * high) } else { low - 1 };
        self.domains.push((low..=high).filter(|&value| value != gap).map(f64::from).collect());
        self.expr.slot(self.domains.len() as u32 - 1)
    }

    fn any_slot(&mut self) -> NodeId {
        self.expr.slot(self.rng.u32(..self.domains.len() as u32))
    }

    fn number(&mut self, low: i32, high: i32) -> NodeId {
        self.expr.constant(self.rng.i32(low..=high).into())
    }

    fn require(&mut self) {
        self.rows.push(Row { goal: Goal::Holds(std::mem::take(&mut self.expr)), required: true });
    }

    /// Now and then it is turned round, or is only one of two ways out.
    fn require_function(&mut self, function: Function, operands: Vec<NodeId>) {
        let holds = self.expr.function(function, operands);
        match self.rng.u8(..12) {
            0 => _ = self.expr.unary(Unary::Not, holds),
            1 => {
                let other = self.comparison();
                self.expr.binary(Binary::Or, holds, other);
            }
            _ => {}
        }
        self.require();
    }

    fn comparison(&mut self) -> NodeId {
        let (left, gap) = (self.any_slot(), self.number(0, 2));
        let (left, right) = (self.expr.binary(Binary::Add, left, gap), self.any_slot());
        self.expr.binary([Binary::Le, Binary::Le, Binary::Ne, Binary::Eq][self.rng.usize(..4)], left, right)
    }

    fn weighted_sum(&mut self) -> NodeId {
        let (mut sum, by_table) = (self.number(0, 0), self.rng.bool());
        for slot in 0..self.domains.len() as u32 {
            let (slot, weight) = (self.expr.slot(slot), self.number(-4, 9));
            let term = if by_table {
                let prices: Vec<NodeId> = (0..10).map(|_| self.number(0, 20)).collect();
                self.expr.variadic(Variadic::Element, [vec![slot], prices].concat())
            } else {
                self.expr.binary(Binary::Mul, weight, slot)
            };
            sum = self.expr.binary(Binary::Add, sum, term);
        }
        sum
    }

    fn round_trip(&mut self) {
        let (count, beyond) = (self.rng.i32(1..=6), i32::from(self.rng.u8(..4) == 0));
        let next =
            (0..count).map(|stop| self.add_slot(i32::from(stop == 2), count - 1 + beyond * (stop % 2))).collect();
        self.require_function(Function::Circuit, next);
        for _ in 0..self.rng.u8(..2) {
            self.comparison();
            self.require();
        }
    }

    fn tasks(&mut self, share: bool) {
        let count = self.rng.usize(3..=5);
        let latest = if count == 5 { 4 } else { 6 };
        let mut operands: Vec<NodeId> = (0..count).map(|_| self.add_slot(0, latest)).collect();
        let mut sizes = |this: &mut Self, low: i32, high: i32, count: usize| {
            for _ in 0..count {
                operands.push(match this.rng.u8(..12) {
                    0 | 1 if this.domains.len() < 6 => this.add_slot(low, low + 2),
                    2 => this.expr.constant(f64::from(low) + 1.5),
                    _ => this.number(low, high),
                });
            }
        };
        sizes(self, 0, if share { 4 } else { 2 }, count);
        if share {
            sizes(self, 0, 3, count);
            sizes(self, 2, 4, 1);
        }
        self.require_function(if share { Function::Cumulative } else { Function::NoOverlap }, operands);
        for _ in 0..self.rng.u8(..3) {
            self.comparison();
            self.require();
        }
    }

    /// Enough short clauses and sums that a search fails several times.
    fn clauses(&mut self) {
        (0..7).for_each(|slot| _ = self.add_slot(0, 2 + slot % 2));
        self.expr = Expr::default();
        for _ in 0..self.rng.u8(8..24) {
            let [first, second, third] = [(); 3].map(|()| self.comparison());
            let two = self.expr.binary(Binary::Or, first, second);
            self.expr.binary(Binary::Or, two, third);
            self.require();
        }
        let (sum, limit) = (self.weighted_sum(), self.number(30, 70));
        self.expr.binary(Binary::Le, sum, limit);
        self.require();
    }

    /// Items of a list of slots, picked by other slots.
    fn picks(&mut self) {
        let items: Vec<NodeId> = (0..5).map(|_| self.add_slot(0, 4)).collect();
        if self.rng.bool() {
            self.expr.variadic(Variadic::AllDifferent, items);
            self.require();
        }
        self.expr = Expr::default();
        for _ in 0..self.rng.u8(1..4) {
            let operands = (0..self.rng.u8(4..=6)).map(|_| self.any_slot()).collect();
            let (item, other) = (self.expr.variadic(Variadic::Element, operands), self.any_slot());
            self.expr.binary([Binary::Eq, Binary::Lt, Binary::Ne][self.rng.usize(..3)], item, other);
            self.require();
        }
    }
}
