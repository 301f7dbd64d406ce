//! Constraints over finite places, solved by trying every combination of values.

use std::rc::Rc;

use fastrand::Rng;

use crate::model::{Entry, Outcome, Stated, Theory, Written};

const FUNCTIONS: &str = "fn mix(a, b) { if a > b { return a - b } else { return 2 * a + 1 } }
let costs = [3, 0, 4, 1, 2]
let pairs = [[0, 1], [1, 1], [2, 0], [3, 4], [1, 3], [4, 2], [-1, 2]]
";
const COSTS: [f64; 5] = [3.0, 0.0, 4.0, 1.0, 2.0];
const PAIRS: [[i32; 2]; 7] = [[0, 1], [1, 1], [2, 0], [3, 4], [1, 3], [4, 2], [-1, 2]];

/// A number worked out from the places' values and the knob. For a rule, its error.
type Formula = Rc<dyn Fn(&[f64], f64) -> f64>;

pub struct Finite {
    /// As written, and the values in order.
    domains: Vec<(String, Vec<f64>)>,
}

fn apply((a, b): (Formula, Formula), op: impl Fn(f64, f64) -> f64 + 'static) -> Formula {
    Rc::new(move |values, knob| op(a(values, knob), b(values, knob)))
}

fn test(operands: (Formula, Formula), holds: impl Fn(f64, f64) -> bool + 'static) -> Formula {
    apply(operands, move |a, b| f64::from(!holds(a, b)))
}

fn place(at: usize) -> (Formula, String) {
    (Rc::new(move |values, _| values[at]), format!("v{at}"))
}

fn error(entry: &Entry<Formula>, values: &[f64], knob: f64) -> f64 {
    match entry {
        Entry::Rule(rule) => rule(values, knob),
        Entry::Keep(place, value) => (values[*place] - value).abs(),
    }
}

impl Finite {
    pub fn random(rng: &mut Rng) -> Self {
        let count = rng.usize(3..=4);
        let domain = |_| {
            let (low, length) = (rng.i32(-1..=1), rng.i32(2..=5));
            if rng.u8(..3) > 0 {
                return (format!("{low}..{}", low + length), (low..low + length).map(f64::from).collect());
            }
            let mut values = vec![-2.0, 0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 7.0];
            rng.shuffle(&mut values);
            values.truncate(length as usize);
            (format!("{values:?}"), values)
        };
        Self { domains: (0..count).map(domain).collect() }
    }

    /// A number that names at least one place.
    fn amount(&self, rng: &mut Rng, depth: u32) -> (Formula, String) {
        if depth == 0 || rng.u8(..3) == 0 {
            return place(rng.usize(..self.domains.len()));
        }
        let ((a, first), (b, second)) = (self.amount(rng, depth - 1), self.operand(rng, depth - 1));
        let both = (a, b);
        match rng.u8(..14) {
            0..3 => (apply(both, |a, b| a + b), format!("({first} + {second})")),
            3 | 4 => (apply(both, |a, b| a - b), format!("({first} - {second})")),
            5 => (apply(both, |a, b| a * b), format!("({first} * {second})")),
            6 => (apply(both, |a, b| (a - b).abs()), format!("abs({first} - {second})")),
            7 => (apply(both, f64::max), format!("max({first}, {second})")),
            8 => (apply(both, |a, _| a.rem_euclid(3.0)), format!("({first} % 3)")),
            9 => (apply(both, |a, _| COSTS[a.floor().rem_euclid(5.0) as usize]), format!("costs[floor({first}) % 5]")),
            10 => (apply(both, |a, b| if a > b { a - b } else { 2.0 * a + 1.0 }), format!("mix({first}, {second})")),
            11 => (
                apply(both, |a, b| f64::from(a > 1.0) + f64::from(b > 1.0)),
                format!("len([x for x in [{first}, {second}] if x > 1])"),
            ),
            12 => (
                apply(both, |a, b| if a != 2.0 { b } else { 0.0 }),
                format!("sum([{second} for x in [{first}] if x != 2])"),
            ),
            _ => (
                apply(both, |a, b| if a < b { 1.0 } else { 3.0 }),
                format!("(if {first} < {second} {{ 1 }} else {{ 3 }})"),
            ),
        }
    }

    fn operand(&self, rng: &mut Rng, depth: u32) -> (Formula, String) {
        let value = self.random_value(rng);
        match rng.u8(..8) {
            0 => (Rc::new(|_, knob| knob), "knob?".into()),
            1..4 => (Rc::new(move |_, _| value), format!("({value})")),
            _ => self.amount(rng, depth),
        }
    }

    /// A boolean as its error, with the place that it defines.
    fn condition(&self, rng: &mut Rng, may_join: bool) -> (Formula, String, Option<usize>) {
        let ((a, first), (b, second)) = (self.amount(rng, 2), self.operand(rng, 1));
        let defines = first.strip_prefix('v').map(|number| number.parse().unwrap());
        let (rule, text) = match rng.u8(..if may_join { 14 } else { 11 }) {
            0..3 => return (apply((a, b), |a, b| (a - b).abs()), format!("{first} == {second}"), defines),
            3 | 4 => (apply((a, b), |a, b| (a - b).max(0.0)), format!("{first} <= {second}")),
            5 => (apply((a, b), |a, b| (b - a).max(0.0)), format!("{first} >= {second}")),
            6 | 7 => (test((a, b), |a, b| a != b), format!("{first} != {second}")),
            8 => (test((a, b), |a, b| a < b), format!("{first} < {second}")),
            9 => {
                let is_listed = |a, b| PAIRS.iter().any(|pair| pair.map(f64::from) == [a, b]);
                (test((a, b), is_listed), format!("[{first}, {second}] in pairs"))
            }
            10 => {
                let rule = move |values: &[f64], knob| {
                    let (a, b, c) = (a(values, knob), values[1], values[2]);
                    f64::from(a == b || b == c || a == c)
                };
                (Rc::new(rule) as Formula, format!("all_different([{first}, v1, v2])"))
            }
            kind => {
                let ((a, first, _), (b, second, _)) = (self.condition(rng, false), self.condition(rng, false));
                if kind == 11 {
                    (test((a, b), |a, b| a > 0.0 || b > 0.0), format!("not ({first} and {second})"))
                } else {
                    (test((a, b), |a, b| a == 0.0 || b == 0.0), format!("{first} or {second}"))
                }
            }
        };
        (rule, text, None)
    }

    /// In domain order.
    fn solutions(&self, knob: f64, required: &[Entry<Formula>]) -> Vec<Vec<f64>> {
        let mut rows = vec![Vec::new()];
        for (_, values) in &self.domains {
            rows = rows.iter().flat_map(|row| values.iter().map(|&value| [&row[..], &[value]].concat())).collect();
        }
        rows.retain(|row| required.iter().all(|entry| error(entry, row, knob) == 0.0));
        rows
    }
}

impl Theory for Finite {
    type Rule = Formula;

    fn opening(&self, rng: &mut Rng) -> (Vec<f64>, String) {
        let values = self.domains.iter().map(|(_, values)| values[rng.usize(..values.len())]).collect();
        let domains = self.domains.iter().enumerate().map(|(at, (text, _))| format!("always v{at} in {text}\n"));
        (values, FUNCTIONS.to_string() + &domains.collect::<String>())
    }

    fn random_value(&self, rng: &mut Rng) -> f64 {
        f64::from(rng.i32(-1..=4))
    }

    fn random_rule(&self, rng: &mut Rng, is_required: bool, _: &[Stated<Formula>]) -> Written<Formula> {
        let (rule, text, defines) = match rng.u8(..if is_required { 1 } else { 8 }) {
            0..6 => self.condition(rng, true),
            6 => {
                let ((amount, text), sign) = (self.amount(rng, 2), rng.choice([1.0, -1.0]).unwrap());
                let rule: Formula = Rc::new(move |values, knob| sign * amount(values, knob));
                (rule, format!("{} {text}", if sign > 0.0 { "minimize" } else { "maximize" }), None)
            }
            _ => {
                let ((a, first, _), (b, second, _)) = (self.condition(rng, false), self.condition(rng, false));
                let (comparator, rule) = match rng.u8(..3) {
                    0 => ("weighted_sum", apply((a, b), |a, b| a + 2.0 * b)),
                    1 => ("least_squares", apply((a, b), |a, b| a * a + 2.0 * b * b)),
                    _ => ("worst_case", apply((a, b), |a, b| a.max(2.0 * b))),
                };
                (rule, format!("{comparator} {{ {first}; {second} weight 2 }}"), None)
            }
        };
        Written { rule: Some(rule), text, defines }
    }

    fn solve(&self, knob: f64, required: &[Entry<Formula>], order: &[Entry<Formula>]) -> Outcome<Vec<f64>> {
        let score = |row: Vec<f64>| (order.iter().map(|entry| error(entry, &row, knob)).collect::<Vec<_>>(), row);
        let scored = self.solutions(knob, required).into_iter().map(score);
        scored.min_by(|a, b| a.partial_cmp(b).unwrap()).map(|(_, row)| row).ok_or("conflict")
    }

    fn questions(&self, rng: &mut Rng, knob: f64, required: &[Entry<Formula>]) -> String {
        let (at, rows) = (rng.usize(..self.domains.len()), self.solutions(knob, required));
        let [low, high] = [f64::min, f64::max].map(|pick| rows.iter().map(|row| row[at]).reduce(pick).unwrap());
        let listed = rng.usize(2..=self.domains.len());
        let places: Vec<String> = (0..listed).map(|at| place(at).1).collect();
        let mut rows: Vec<&[f64]> = rows.iter().map(|row| &row[..listed]).collect();
        rows.dedup();
        format!(
            "expect(bounds(v{at}), [{low}, {high}])\nassert([row for row in solutions({})] == {rows:?})\n",
            places.join(", ")
        )
    }

    fn has_domains(&self) -> bool {
        true
    }
}
