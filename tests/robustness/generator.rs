//! Turns any bytes into a program that states and breaks constraints at random, and checks the promises as it goes.

use crate::harness::run_both_ways;

/// After each step the required constraints must hold, and a step that raised must have changed nothing.
const PRELUDE: &str = r#"
class Span { var low = 0; var size = 2; var high; always high == low + size }
constraint twice(p, q) { p = q / 2; q = 2 * p }
fn half(v) = v / 2
fn opaque(v) { return v + 1 }
var a = 1; var b = 2; var c = 3; var d = 0; var on = true
var xs = [1, 2, 3]; var s = Span(); let t = Span(5)
let required = []; let preferred = []
fn state() = str([a, b, c, d, on, xs, s, t])
fn step(action) {
  let before = state()
  try { action() } catch e {
    print(e.kind)
    assert(state() == before, "{e.kind} changed {before} to {state()}")
  }
  for h in required { assert(not h.enabled or h.satisfied, "{h} is broken in {state()}") }
  print(state())
}
"#;

/// In a template, `P` is a place, `N` a number, `E` an expression, `R` a relation, `C` a constraint and `S` a strength.
const PLACES: &[&str] = &["a", "b", "c", "d", "a", "b", "xs[0]", "xs[-1]", "s.low", "s.high", "t.size", "t.high"];
const NUMBERS: &[&str] = &["1", "2", "0", "3", "-1", "5", "10", "0.5", "-7", "100"];
const STRENGTHS: &[&str] = &["strong", "medium", "weak", "priority(250)"];
#[rustfmt::skip]
const EXPRESSIONS: &[&str] = &[
    "P", "N", "P", "P + P", "P - N", "N * P", "(E + E)", "(E - E)", "P?", "P * P", "P / P", "half(E)", "opaque(P)",
    "abs(E)", "min(E, E)", "max(P, N)", "sqrt(P)", "P ** 2", "sum(xs)", "floor(P)",
];
#[rustfmt::skip]
const RELATIONS: &[&str] = &[
    "P == E", "P == E", "P == E", "E == E", "P <= E", "P >= E", "N <= P <= 100", "(R or R)", "P != E", "P < E",
    "P in 0..=5", "P in [N, N, N]", "all_different([P, P, P])",
];
#[rustfmt::skip]
const CONSTRAINTS: &[&str] = &[
    "R", "R", "R", "R", "R", "stay P", "twice(P, P)", "{ R; R }", "if on { R } else { R }",
    "for i in 1..len(xs) { xs[i] >= xs[i - 1] + N }",
];
/// A handler that raises leaves its statement standing, so the one here reads only places that always exist.
#[rustfmt::skip]
const STEPS: &[&str] = &[
    "step(fn() { P = N })", "step(fn() { required.push(always C) })", "step(fn() { preferred.push(always S C) })",
    "step(fn() { P = E })", "step(fn() { required.push(always C) })", "step(fn() { once C })",
    "step(fn() { once S C })", "step(fn() { a, s.size = N, N })", "step(fn() { during S C { print(state()) } })",
    "for k in 0..40 { step(fn() { P = k - N }) }", "step(fn() { once minimize E })",
    "step(fn() { once S least_squares { P == N; P == E } })", "step(fn() { on = not on })",
    "step(fn() { xs.push(N) })", "step(fn() { xs.remove_at(0) })", "step(fn() { xs.reverse() })",
    "step(fn() { s = Span(N) })", "step(fn() { release(s) })", "step(fn() { required[-1].disable() })",
    "step(fn() { required[0].disable() })", "step(fn() { required[0].enable() })",
    "step(fn() { preferred[0].disable() })", "step(fn() { preferred[-1].priority = 100 * N })",
    "step(fn() { print(bounds(P)) })", "step(fn() { print(explain(P)) })",
    "step(fn() { for found in solutions(P) { print(found) } })", "step(fn() { watch a + s.high { print(a) } })",
];

const MAX_STEPS: usize = 24;
const MAX_DEPTH: usize = 5;

fn expand(template: &str, depth: usize, choices: &mut std::slice::Iter<u8>, program: &mut String) {
    for (at, letter) in template.char_indices() {
        let stands_alone = !template[at + 1..].starts_with(char::is_alphabetic);
        let options = match letter {
            'P' => PLACES,
            'N' => NUMBERS,
            'E' => EXPRESSIONS,
            'R' => RELATIONS,
            'C' => CONSTRAINTS,
            'S' if stands_alone => STRENGTHS,
            _ => {
                program.push(letter);
                continue;
            }
        };
        // The first option of each kind leads to an end.
        let choice = choices.next().filter(|_| depth < MAX_DEPTH).map_or(0, |&choice| usize::from(choice));
        expand(options[choice % options.len()], depth + 1, choices, program);
    }
}

/// Panics unless the program that these choices spell keeps every promise.
pub fn check(choices: &[u8]) {
    let (mut choices, mut steps) = (choices.iter(), String::new());
    for _ in 0..MAX_STEPS {
        let Some(&choice) = choices.next() else { break };
        expand(STEPS[usize::from(choice) % STEPS.len()], 0, &mut choices, &mut steps);
        steps.push('\n');
    }
    if let Some(error) = run_both_ways(&format!("{PRELUDE}{steps}")) {
        panic!("{error}\nafter the prelude and:\n{steps}");
    }
}
