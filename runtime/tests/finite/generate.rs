//! Makes small random finite problems from a seed.

use holdfast_runtime::cell::{Comparator, Entry, FIRST_SYMBOL, Goal, Row, SYMBOL_STEP};
use holdfast_runtime::expr::{Binary, Expr, NodeId, Unary, Variadic};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

/// Slots are finite, then defined by the first rows after the domains, then one input.
#[derive(Debug)]
pub struct Puzzle {
    /// Row `n` states domain `n`.
    pub domains: Vec<Vec<f64>>,
    pub formulas: Vec<Expr>,
    pub rows: Vec<Row>,
    pub ages: Vec<u128>,
    pub values: Vec<f64>,
    pub pinned: Vec<u32>,
    pub order: Vec<Entry>,
}

struct Generator {
    rng: TestRng,
    expr: Expr,
    numbers: Vec<u32>,
    symbols: Vec<u32>,
    fractions: bool,
    /// Whether to make a larger problem of sums, counts and schedules, which propagation alone does badly on.
    is_plan: bool,
}

pub fn puzzle(seed: u64) -> Puzzle {
    let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
    let (numbers, symbols) = (Vec::new(), Vec::new());
    Generator {
        rng,
        expr: Expr::default(),
        numbers,
        symbols,
        fractions: seed.is_multiple_of(3),
        is_plan: seed.is_multiple_of(29),
    }
    .puzzle()
}

impl Generator {
    fn below(&mut self, count: usize) -> usize {
        self.rng.next_u32() as usize % count
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|last| items.swap(last, self.below(last + 1)));
    }

    fn number(&mut self) -> f64 {
        let unit = if self.fractions { self.pick(&[1.0, 1.0, 0.5, 0.1]) } else { 1.0 };
        (self.below(9) as f64 - 2.0) * unit
    }

    fn symbol(&mut self) -> f64 {
        FIRST_SYMBOL + SYMBOL_STEP * self.below(4) as f64
    }

    fn build(&mut self, root: impl FnOnce(&mut Self) -> NodeId) -> Expr {
        root(self);
        std::mem::take(&mut self.expr)
    }

    fn puzzle(mut self) -> Puzzle {
        let (finite, defined) =
            if self.is_plan { (7, 0) } else { (2 + self.below(3) as u32, self.pick(&[0, 0, 1, 2])) };
        let (mut domains, mut formulas, mut rows, mut values) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let required = |expr| Row { goal: Goal::Holds(expr), required: true };
        for slot in 0..finite {
            let (domain, test) = self.domain(slot);
            let stranger = if self.symbols.contains(&slot) { self.symbol() } else { self.number() };
            let member = self.pick(&domain);
            values.push(self.pick(&[member, member, stranger, f64::NAN]));
            rows.push(required(self.build(|this| {
                let operand = this.expr.slot(slot);
                this.expr.variadic(test, vec![operand])
            })));
            domains.push(domain);
        }
        for slot in finite..finite + defined {
            let mut equation = self.build(|this| this.term(2));
            formulas.push(equation.clone());
            let (formula, alone) = (equation.root(), equation.slot(slot));
            equation.binary(Binary::Eq, alone, formula);
            rows.push(required(equation));
            self.numbers.push(slot);
            values.push(self.number());
        }
        self.numbers.push(finite + defined);
        values.push(self.number());
        for _ in 0..self.below(4) {
            rows.push(required(self.build(|this| if this.is_plan { this.limit() } else { this.boolean(2) })));
        }
        if self.is_plan {
            rows.extend(self.pairwise().into_iter().map(required));
        }
        let (pinned, kept): (Vec<u32>, Vec<u32>) = (0..finite + defined)
            .partition(|&slot| slot < finite && !values[slot as usize].is_nan() && self.below(8) == 0);
        let mut order: Vec<Entry> = kept.into_iter().map(Entry::Stay).collect();
        for _ in 0..self.below(3) {
            order.push(Entry::Row(rows.len() as u32));
            rows.push(Row { goal: self.preference(), required: false });
        }
        self.shuffle(&mut order);
        let mut ages: Vec<u128> = (0..u128::from(finite + defined)).collect();
        self.shuffle(&mut ages);
        Puzzle { domains, formulas, rows, ages, values, pinned, order }
    }

    fn domain(&mut self, slot: u32) -> (Vec<f64>, Variadic) {
        if self.is_plan {
            self.numbers.push(slot);
            let last = if slot < 3 { 4 } else { self.pick(&[1, 2, 2]) };
            return ((0..=last).map(f64::from).collect(), Variadic::InRange(0.0, f64::from(last)));
        }
        let is_symbolic = slot > 0 && self.below(4) == 0;
        if is_symbolic { &mut self.symbols } else { &mut self.numbers }.push(slot);
        if !is_symbolic && self.below(2) == 0 {
            // A range this long keeps no gaps. Only one, or brute force would take too long.
            let length = if slot == 0 && self.below(20) == 0 { 1100 } else { 1 + self.below(6) };
            let low = self.below(5) as f64 - 2.0;
            let values = (0..length).map(|step| low + step as f64).collect();
            return (values, Variadic::InRange(low, low + length as f64 - 1.0));
        }
        let mut values = Vec::new();
        for _ in 0..self.pick(&[2, 5, 5]) {
            let value = if is_symbolic { self.symbol() } else { self.number() };
            values.extend(Some(value).filter(|value| !values.contains(value)));
        }
        (values.clone(), Variadic::InTable(values.into()))
    }

    fn preference(&mut self) -> Goal {
        match self.below(4) {
            _ if self.is_plan => Goal::Minimize(self.build(Self::weighted_sum)),
            0 => Goal::Minimize(self.build(|this| this.term(2))),
            1 => {
                let comparator = self.pick(&[Comparator::LeastSquares, Comparator::WeightedSum, Comparator::WorstCase]);
                let lines = (0..3).map(|_| (self.build(Self::line), self.pick(&[1.0, 2.0, 0.5])));
                Goal::Combine(comparator, lines.collect())
            }
            _ => Goal::Holds(self.build(|this| this.boolean(2))),
        }
    }

    /// A line of a comparator. With `and 1` it has 0 or 1 for its error, as in `fewest_unmet`.
    fn line(&mut self) -> NodeId {
        let holds = self.boolean(1);
        if self.below(3) > 0 {
            return holds;
        }
        let one = self.expr.constant(1.0);
        self.expr.binary(Binary::And, holds, one)
    }

    /// A share of a number, by a factor that rounds or one that does not.
    fn share_of(&mut self, whole: NodeId) -> NodeId {
        use Binary::{Div, Mul};
        let (op, factor) = self.pick(&[(Div, 2.0), (Div, 3.0), (Div, 10.0), (Mul, 0.25), (Mul, 0.1), (Mul, -0.7)]);
        let factor = self.expr.constant(factor);
        self.expr.binary(op, whole, factor)
    }

    /// A sum with one term for each slot: its value, whether it has some value, or a price that it picks.
    fn weighted_sum(&mut self) -> NodeId {
        let (mut sum, form) = (self.expr.constant(0.0), self.below(4));
        for slot in self.numbers.clone() {
            let slot = self.expr.slot(slot);
            let numbers: Vec<NodeId> = (0..6).map(|_| self.constant()).collect();
            let term = match form {
                0 => self.expr.binary(Binary::Eq, slot, numbers[1]),
                1 => self.expr.variadic(Variadic::Element, [&[slot], &numbers[1..]].concat()),
                2 => {
                    let op = self.pick(&[Binary::Min, Binary::Max, Binary::Le]);
                    self.expr.binary(op, slot, numbers[1])
                }
                _ => slot,
            };
            let term = self.expr.binary(Binary::Mul, numbers[0], term);
            sum = self.expr.binary(Binary::Add, sum, term);
        }
        if self.below(3) == 0 { self.share_of(sum) } else { sum }
    }

    fn limit(&mut self) -> NodeId {
        let (op, left, right) =
            (self.pick(&[Binary::Le, Binary::Eq, Binary::Lt]), self.weighted_sum(), self.weighted_sum());
        self.expr.binary(op, left, right)
    }

    /// For each pair of the first few slots, that they differ or that tasks starting at them do not overlap.
    fn pairwise(&mut self) -> Vec<Expr> {
        let (count, are_tasks) = (self.below(5) as u32, self.below(2) == 0);
        let pair = |this: &mut Self, a, b| {
            let (a, b) = (this.expr.slot(a), this.expr.slot(b));
            if !are_tasks {
                return this.expr.binary(Binary::Ne, a, b);
            }
            let [first, second] = [(a, b), (b, a)].map(|(start, next)| {
                let length = this.pick(&[1.0, 1.0, 2.0]);
                let length = this.expr.constant(length);
                let end = this.expr.binary(Binary::Add, start, length);
                this.expr.binary(Binary::Le, end, next)
            });
            this.expr.binary(Binary::Or, first, second)
        };
        let pairs = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
        pairs.map(|(a, b)| self.build(|this| pair(this, a, b))).collect()
    }

    fn constant(&mut self) -> NodeId {
        let value = self.number();
        self.expr.constant(value)
    }

    fn terms(&mut self, count: usize, depth: u32) -> Vec<NodeId> {
        (0..count).map(|_| self.term(depth)).collect()
    }

    fn term(&mut self, depth: u32) -> NodeId {
        use Binary::{Add, Div, Max, Min, Mod, Mul, Pow, Sub};
        match if depth == 0 { self.below(3) } else { self.below(17) } {
            0 => self.constant(),
            1..=3 => {
                let slot = self.pick(&self.numbers.clone());
                self.expr.slot(slot)
            }
            4 => {
                let op = self.pick(&[Unary::Neg, Unary::Abs, Unary::Abs, Unary::Sqrt, Unary::Floor, Unary::Round]);
                let operand = self.term(depth - 1);
                self.expr.unary(op, operand)
            }
            5 => {
                let operands = self.terms(4, depth - 1);
                self.expr.variadic(Variadic::Element, operands)
            }
            6 => {
                let operands = self.terms(2, depth - 1);
                self.expr.variadic(Variadic::Call(0), operands)
            }
            7 => self.boolean(depth - 1),
            14 | 15 => {
                let whole = self.term(depth - 1);
                self.share_of(whole)
            }
            16 => {
                // As `if`, on a slot that may well have two values.
                let (subject, value) = (self.symbolic(), self.symbol());
                let value = self.expr.constant(value);
                let operands = vec![self.expr.binary(Binary::Eq, subject, value), self.constant(), self.constant()];
                self.expr.variadic(Variadic::Element, operands)
            }
            8 => {
                let (base, power) = (self.term(depth - 1), self.pick(&[2.0, 2.0, 3.0, -1.0]));
                let power = self.expr.constant(power);
                self.expr.binary(Pow, base, power)
            }
            _ => {
                let op = self.pick(&[Add, Add, Add, Sub, Sub, Mul, Mul, Mul, Div, Mod, Min, Max]);
                let left = self.term(depth - 1);
                let right = if self.below(8) == 0 { left } else { self.term(depth - 1) };
                self.expr.binary(op, left, right)
            }
        }
    }

    fn symbolic(&mut self) -> NodeId {
        match self.below(6) {
            0 => {
                let operands = vec![self.term(0), self.symbolic(), self.symbolic()];
                self.expr.variadic(Variadic::Element, operands)
            }
            1..=3 if !self.symbols.is_empty() => {
                let slot = self.pick(&self.symbols.clone());
                self.expr.slot(slot)
            }
            _ => {
                let value = self.symbol();
                self.expr.constant(value)
            }
        }
    }

    fn boolean(&mut self, depth: u32) -> NodeId {
        let inner = depth.saturating_sub(1);
        let (op, operands) = match self.below(if depth == 0 { 10 } else { 14 }) {
            0 => (Variadic::AllDifferent, self.terms(3, inner)),
            1 => (Variadic::InTable((0..24).map(|_| self.number()).collect()), self.terms(2, inner)),
            2 => {
                // Negated, so that it is never the domain of a slot.
                let operand = self.term(depth);
                (Variadic::InRange(-3.0, 0.0), vec![self.expr.unary(Unary::Neg, operand)])
            }
            3 if self.below(2) == 0 => (Variadic::Call(1), self.terms(2, inner)),
            3 => {
                let operands = self.terms(2, inner);
                let (call, one) = (self.expr.variadic(Variadic::Call(1), operands), self.expr.constant(1.0));
                return self.expr.binary(Binary::Eq, call, one);
            }
            10 => {
                let operand = self.boolean(inner);
                return self.expr.unary(Unary::Not, operand);
            }
            form => {
                let (ops, left, right): (&[Binary], _, _) = match form {
                    4 if !self.symbols.is_empty() => (&[Binary::Eq, Binary::Ne], self.symbolic(), self.symbolic()),
                    11.. => (&[Binary::And, Binary::Or, Binary::Or], self.boolean(inner), self.boolean(inner)),
                    _ => (&[Binary::Eq, Binary::Ne, Binary::Le, Binary::Lt], self.term(depth), self.term(depth)),
                };
                let op = self.pick(ops);
                return self.expr.binary(op, left, right);
            }
        };
        self.expr.variadic(op, operands)
    }
}
