//! Writes a random program, with the model's answer to check after each statement.

use fastrand::Rng;

use crate::model::{Outcome, State, Stated, Theory, Written};

const PRIORITIES: [u32; 6] = [50, 100, 100, 200, 300, 400];
/// Enough for a loop's plans to be compiled, and then to run.
const PASSES: usize = 20;

const PRELUDE: &str = r#"let seen = []
fn checked() = seen
fn differ(a, b) = if a == nil or b == nil { a != b } else { abs(a - b) > 1e-6 * max(1, abs(b)) }
fn expect(got, wanted) {
  seen.push(got)
  if any([differ(got[i], wanted[i]) for i in 0..len(got)]) { throw "got {got}, wanted {wanted}" }
}
var knob = 2
"#;

struct Writer<'a, T: Theory> {
    theory: &'a T,
    rng: &'a mut Rng,
    state: State<T::Rule>,
    places: String,
    text: String,
}

pub fn write<T: Theory>(theory: &T, rng: &mut Rng) -> String {
    let (values, opening) = theory.opening(rng);
    let declarations: String = values.iter().enumerate().map(|(at, value)| format!("var v{at} = {value}\n")).collect();
    let places = (0..values.len()).map(|at| format!("v{at}")).collect::<Vec<_>>().join(", ");
    let (length, text) = (if values.len() > 4 { 30 } else { 10 }, format!("{PRELUDE}{declarations}{opening}"));
    let mut writer = Writer { theory, rng, state: State::new(values, 2.0), places, text };
    for _ in 0..length {
        match writer.rng.u8(..if writer.state.stated.len() < 2 { 1 } else { 40 }) {
            0..37 => writer.statement(),
            37 => writer.hot_loop(),
            _ => writer.text += &theory.questions(writer.rng, writer.state.knob, &writer.state.required()),
        }
    }
    writer.text += &theory.questions(writer.rng, writer.state.knob, &writer.state.required());
    writer.text
}

impl<T: Theory> Writer<'_, T> {
    /// Keeps the new state, unless the statement fails.
    fn conclude(&mut self, next: State<T::Rule>, outcome: Outcome) {
        if outcome.is_ok() {
            self.state = next;
        }
        if !self.theory.has_domains() {
            self.state.forget_unnamed();
        }
    }

    fn constraint(&mut self, may_stay: bool) -> (Stated<T::Rule>, String) {
        let priority = self.rng.bool().then(|| self.rng.choice(PRIORITIES).unwrap());
        let written = if may_stay && self.rng.u8(..8) == 0 {
            Written { rule: None, text: format!("stay v{}", self.rng.usize(..self.state.values.len())), defines: None }
        } else {
            self.theory.random_rule(self.rng, priority.is_none(), &self.state.stated)
        };
        let text = priority.map_or(String::new(), |priority| format!("priority({priority}) ")) + &written.text;
        (Stated { written, priority, enabled: true }, text)
    }

    fn statement(&mut self) {
        let (theory, mut next) = (self.theory, self.state.clone());
        let (count, known) = (next.values.len(), next.stated.len());
        let (place, index) = (self.rng.usize(..count), self.rng.usize(..known.max(1)));
        let value = theory.random_value(self.rng);
        let (statement, outcome) = match self.rng.u8(..if known < 2 { 1 } else { 20 }) {
            0..7 => {
                let (stated, text) = self.constraint(true);
                (format!("let c{known} = always {text}"), next.always(theory, stated))
            }
            7..10 => {
                let (stated, text) = self.constraint(false);
                (format!("once {text}"), next.once(theory, stated))
            }
            10..13 if next.stated[index].enabled => {
                next.stated[index].enabled = false;
                (format!("c{index}.disable()"), next.settle(theory))
            }
            10..13 => (format!("c{index}.enable()"), next.enable(theory, index)),
            13 if next.stated[index].priority.is_some() => {
                let priority = self.rng.choice(PRIORITIES).unwrap();
                next.stated[index].priority = Some(priority);
                (format!("c{index}.priority = {priority}"), next.settle(theory))
            }
            14 => {
                next.knob = value;
                (format!("knob = {value}"), next.settle(theory))
            }
            15 => {
                let (other, second) = ((place + self.rng.usize(1..count)) % count, theory.random_value(self.rng));
                let outcome = next.assign(theory, &[(place, value), (other, second)]);
                (format!("v{place}, v{other} = {value}, {second}"), outcome)
            }
            _ => (format!("v{place} = {value}"), next.assign(theory, &[(place, value)])),
        };
        self.conclude(next, outcome);
        self.text += &match outcome {
            Ok(()) => statement,
            Err(kind) => {
                format!("try {{ {statement}; throw \"no {kind}\" }} catch e {{ if e.kind != {kind:?} {{ throw e }} }}")
            }
        };
        self.text += &format!("\nexpect([{}], {:?})\n", self.places, self.state.values);
    }

    /// Assigns to one or two places, or the knob, again and again. A pass that fails must change nothing.
    fn hot_loop(&mut self) {
        let count = self.state.values.len();
        let targets: Vec<usize> = (0..self.rng.usize(1..=2)).map(|_| self.rng.usize(..=count)).collect();
        let mut passes = Vec::new();
        for _ in 0..PASSES {
            let mut pass = Vec::new();
            for &target in &targets {
                let (mut next, value) = (self.state.clone(), self.theory.random_value(self.rng));
                let outcome = if target == count {
                    next.knob = value;
                    next.settle(self.theory)
                } else {
                    next.assign(self.theory, &[(target, value)])
                };
                self.conclude(next, outcome);
                pass.push(format!("[{value}, {:?}, {:?}]", outcome.err().unwrap_or(""), self.state.values));
            }
            passes.push(format!("[{}]", pass.join(", ")));
        }
        self.text += &format!("for pass in [{}] {{\n", passes.join(", "));
        for (at, &target) in targets.iter().enumerate() {
            let name = if target == count { "knob".into() } else { format!("v{target}") };
            self.text += &format!(
                "  try {{ {name} = pass[{at}][0]; assert(pass[{at}][1] == \"\") }} \
                 catch e {{ if e.kind != pass[{at}][1] {{ throw e }} }}\n  expect([{}], pass[{at}][2])\n",
                self.places
            );
        }
        self.text += "}\n";
    }
}
