//! Linear constraints over real numbers, with or without cases: one linear program for each case and each entry.

use std::cmp::Ordering;

use fastrand::Rng;

use crate::model::{Entry, Outcome, Stated, Theory, Written};
use crate::oracle::{self, Answer, Cost, Line, Refused};

/// The oracle tries every combination of cases.
const MOST_CHOICES: usize = 2;

pub struct Reals {
    pub count: usize,
    /// Adds `or`, `abs`, `min`, `max`, comparators and objectives.
    pub has_cases: bool,
}

/// The lines have one more factor than there are places, for the knob.
#[derive(Clone)]
pub enum Rule {
    Compare(Line),
    /// Required: all the lines of some case hold.
    Either(Vec<Vec<Line>>),
    Least(Cost),
}

fn combined(a: &Line, factor: f64, b: &Line, is_equation: bool) -> Line {
    let factors = a.factors.iter().zip(&b.factors).map(|(a, b)| a + factor * b).collect();
    Line { factors, constant: a.constant + factor * b.constant, is_equation }
}

fn at_most(a: &Line, b: &Line) -> Line {
    combined(a, -1.0, b, false)
}

fn equal(a: &Line, b: &Line) -> Line {
    combined(a, -1.0, b, true)
}

fn compare_nearly(ours: &[f64], theirs: &[f64]) -> Ordering {
    let differ = |(a, b): &(&f64, &f64)| (*a - *b).abs() > 1e-7 * a.abs().max(1.0);
    ours.iter().zip(theirs).find(differ).map_or(Ordering::Equal, |(a, b)| a.total_cmp(b))
}

impl Reals {
    /// A weighted sum of these places, and if asked a constant or the knob.
    fn sum(&self, rng: &mut Rng, places: &[usize], has_constant: bool) -> (Line, String) {
        let (mut line, mut terms) =
            (Line { factors: vec![0.0; self.count + 1], constant: 0.0, is_equation: false }, vec![]);
        for &place in places {
            let factor = rng.choice([1.0, 1.0, 1.0, 1.0, -1.0, 2.0, 3.0, 0.5]).unwrap();
            line.factors[place] = factor;
            terms.push(if factor == 1.0 { format!("v{place}") } else { format!("{factor} * v{place}") });
        }
        if has_constant && rng.u8(..6) == 0 {
            line.factors[self.count] = 1.0;
            terms.push("knob?".into());
        } else if has_constant {
            line.constant = self.random_value(rng);
            terms.push(line.constant.to_string());
        }
        (line, terms.join(" + "))
    }

    fn shuffled(&self, rng: &mut Rng) -> Vec<usize> {
        let mut places: Vec<usize> = (0..self.count).collect();
        rng.shuffle(&mut places);
        places
    }

    fn comparison(&self, rng: &mut Rng) -> (Line, String, Option<usize>) {
        let (places, length) = (self.shuffled(rng), rng.usize(1..=3));
        let ((left, first), (right, second)) =
            (self.sum(rng, &places[..1], false), self.sum(rng, &places[1..length], true));
        match rng.u8(..4) {
            0 => (at_most(&left, &right), format!("{first} <= {second}"), None),
            1 => (at_most(&right, &left), format!("{first} >= {second}"), None),
            _ => (equal(&left, &right), format!("{first} == {second}"), first.starts_with('v').then_some(places[0])),
        }
    }

    fn choice(&self, rng: &mut Rng) -> Written<Rule> {
        let places = self.shuffled(rng);
        let (left, name) = self.sum(rng, &places[..1], false);
        let ((a, first), (b, second)) = (self.sum(rng, &places[1..2], true), self.sum(rng, &places[2..3], true));
        let gap = at_most(&a, &b);
        let (call, a, b, sign) = match rng.u8(..4) {
            0 => (format!("max({first}, {second})"), a, b, 1.0),
            1 => (format!("min({first}, {second})"), a, b, -1.0),
            2 => (format!("abs({first} - ({second}))"), gap.times(-1.0), gap, 1.0),
            _ => {
                let ((a, first, _), (b, second, _)) = (self.comparison(rng), self.comparison(rng));
                let rule = Some(Rule::Either(vec![vec![a], vec![b]]));
                return Written { rule, text: format!("{first} or {second}"), defines: None };
            }
        };
        let relation = rng.choice(["==", "==", "<=", ">="]).unwrap();
        let case = |result: &Line, other: &Line| {
            let holds = match relation {
                "==" => equal(&left, result),
                "<=" => at_most(&left, result),
                _ => at_most(result, &left),
            };
            vec![holds, at_most(other, result).times(sign)]
        };
        let defines = (relation == "==" && name.starts_with('v')).then_some(places[0]);
        Written {
            rule: Some(Rule::Either(vec![case(&a, &b), case(&b, &a)])),
            text: format!("{name} {relation} {call}"),
            defines,
        }
    }

    fn objective(&self, rng: &mut Rng) -> Written<Rule> {
        let places = self.shuffled(rng);
        let (sum, amount) = self.sum(rng, &places[..2], true);
        let ((a, first, _), (b, second, _)) = (self.comparison(rng), self.comparison(rng));
        let lines = format!("{{ {first}; {second} weight 2 }}");
        let (cost, text) = match rng.u8(..5) {
            0 => (vec![vec![sum]], format!("minimize {amount}")),
            1 => (vec![vec![sum.times(-1.0)]], format!("maximize {amount}")),
            2 => (vec![vec![sum.times(-1.0), sum]], format!("minimize abs({amount})")),
            3 => (vec![a.error(1.0), b.error(2.0)], format!("weighted_sum {lines}")),
            _ => (vec![[a.error(1.0), b.error(2.0)].concat()], format!("worst_case {lines}")),
        };
        Written { rule: Some(Rule::Least(cost)), text, defines: None }
    }

    fn fixing(&self, place: usize, value: f64) -> Line {
        Line::fixing(self.count + 1, place, value)
    }

    fn best(&self, knob: f64, required: &[Entry<Rule>], costs: &[Cost]) -> Outcome<Answer> {
        let mut cases = vec![vec![self.fixing(self.count, knob)]];
        for entry in required {
            let options = match entry {
                Entry::Keep(place, value) => vec![vec![self.fixing(*place, *value)]],
                Entry::Rule(Rule::Compare(line)) => vec![vec![line.clone()]],
                Entry::Rule(Rule::Either(options)) => options.clone(),
                Entry::Rule(Rule::Least(_)) => unreachable!("an objective is never required"),
            };
            cases = cases.iter().flat_map(|case| options.iter().map(|more| [&case[..], more].concat())).collect();
        }
        // An objective that falls for ever in one case matters only if that case is best on the entries before it.
        let answer = |case: &Vec<Line>| {
            let mut attempts =
                (0..=costs.len()).rev().map(|count| oracle::solve(self.count + 1, case, &costs[..count]));
            let mut answer = attempts.find(|attempt| !matches!(attempt, Err(Refused::Unbounded)))?.ok()?;
            answer.costs.resize(costs.len(), -1e12);
            Some(answer)
        };
        let order =
            |a: &Answer, b: &Answer| compare_nearly(&a.costs, &b.costs).then(compare_nearly(&a.point, &b.point));
        let best = cases.iter().filter_map(answer).min_by(order).ok_or("conflict")?;
        if best.costs.last() == Some(&-1e12) { Err("unsolved") } else { Ok(best) }
    }
}

impl Theory for Reals {
    type Rule = Rule;

    fn opening(&self, rng: &mut Rng) -> (Vec<f64>, String) {
        ((0..self.count).map(|_| self.random_value(rng)).collect(), String::new())
    }

    /// Often a multiple of ten, so that bounds meet and bases are degenerate.
    fn random_value(&self, rng: &mut Rng) -> f64 {
        f64::from(if rng.bool() { 10 * rng.i32(-1..=2) } else { rng.i32(-20..=40) })
    }

    fn random_rule(&self, rng: &mut Rng, is_required: bool, stated: &[Stated<Rule>]) -> Written<Rule> {
        let choices = stated.iter().filter(|it| matches!(it.written.rule, Some(Rule::Either(_)))).count();
        if self.has_cases && is_required && choices < MOST_CHOICES && rng.bool() {
            return self.choice(rng);
        }
        if self.has_cases && !is_required && rng.bool() {
            return self.objective(rng);
        }
        let (line, text, defines) = self.comparison(rng);
        Written { rule: Some(Rule::Compare(line)), text, defines }
    }

    fn solve(&self, knob: f64, required: &[Entry<Rule>], order: &[Entry<Rule>]) -> Outcome<Vec<f64>> {
        let cost = |entry: &Entry<Rule>| match entry {
            Entry::Keep(place, value) => vec![self.fixing(*place, *value).error(1.0)],
            Entry::Rule(Rule::Compare(line)) => vec![line.error(1.0)],
            Entry::Rule(Rule::Least(cost)) => cost.clone(),
            Entry::Rule(Rule::Either(_)) => unreachable!("a choice is always required"),
        };
        let costs: Vec<Cost> = order.iter().map(cost).collect();
        Ok(self.best(knob, required, &costs)?.point[..self.count].to_vec())
    }

    fn questions(&self, rng: &mut Rng, knob: f64, required: &[Entry<Rule>]) -> String {
        let place = rng.usize(..self.count);
        let [low, high] = [1.0, -1.0].map(|sign| {
            let least = self.best(knob, required, &[vec![vec![self.fixing(place, 0.0).times(sign)]]]);
            least.map_or("nil".into(), |answer| answer.point[place].to_string())
        });
        format!("expect(bounds(v{place}), [{low}, {high}])\n")
    }

    fn has_domains(&self) -> bool {
        false
    }
}
