//! Random programs that mix every kind of place, constraint and statement, and repeat statements until plans are hot.

use std::fmt::Write;

use fastrand::Rng;

const FIELDS: [&str; 5] = ["a", "b", "c", "d", "e"];
const STRENGTHS: [&str; 3] = ["weak", "medium", "strong"];

const PRELUDE: &str = r#"
fn halved(x) { return x / 2 }
fn mean(x, y) = (x + y) / 2
constraint turned(x, y, u, v) {
  u, v = x + y, x - y
  x, y = (u + v) / 2, (u - v) / 2
}
var g0 = 1; var g1 = 2; var g2 = 3; var g3
var xs = [4, 5, 6]
let m = {"p": 7, "q": 8}
var index = 0
var flag = true
var changes = 0
fn holds(a, b) = abs(a - b) <= 1e-6 * max(1e3, abs(a), abs(b))
"#;

pub struct Program {
    pub seed: u64,
    /// Declares `state()`, `check()` and `actions`, a list of functions of one number.
    pub source: String,
    /// Which action to run, with which number.
    pub schedule: Vec<(usize, i32)>,
}

struct Generator {
    random: Rng,
    is_linear: bool,
}

/// A constraint, and for a required one the test that it holds.
struct Line(String, String);

pub fn program(seed: u64, is_linear: bool) -> Program {
    let mut generator = Generator { random: Rng::with_seed(seed), is_linear };
    let actions: Vec<_> = (0..8).map(|_| generator.action()).collect();
    let source = generator.source(&actions);
    let (random, mut schedule) = (&mut generator.random, Vec::new());
    for _ in 0..5 {
        let chosen: Vec<_> = (0..random.usize(1..=3)).map(|_| random.usize(..actions.len())).collect();
        for _ in 0..random.usize(1..30) {
            schedule.extend(chosen.iter().map(|&action| (action, random.i32(-6..30))));
        }
    }
    Program { seed, source, schedule }
}

impl Generator {
    fn pick(&mut self, options: &[&str]) -> String {
        options[self.random.usize(..options.len())].to_owned()
    }

    fn place(&mut self) -> String {
        match self.random.u32(..10) {
            0..=2 => self.pick(&["g0", "g1", "g2", "g3"]),
            3..=4 => self.pick(&["xs[0]", "xs[1]", "xs[-1]", "xs[index]", r#"m["p"]"#, r#"m["q"]"#]),
            _ => format!("{}.{}", self.pick(&["items[0]", "items[1]", "chosen"]), self.pick(&FIELDS)),
        }
    }

    fn places(&mut self) -> [String; 4] {
        let mut places = Vec::new();
        while places.len() < 4 {
            places.extend(Some(self.place()).filter(|place| !places.contains(place)));
        }
        places.try_into().unwrap()
    }

    fn fields(&mut self) -> [String; 4] {
        let mut fields = FIELDS;
        self.random.shuffle(&mut fields);
        std::array::from_fn(|index| fields[index].to_owned())
    }

    /// Fields of a `Whole`, and of the parts that it holds at any depth.
    fn nested_fields(&mut self) -> [String; 4] {
        let mut fields =
            ["p", "q", "one.a", "one.b", "one.d", "pair.r", "pair.item.a", "pair.item.c", "spot.x", "pair.spot.x"];
        self.random.shuffle(&mut fields);
        std::array::from_fn(|index| fields[index].to_owned())
    }

    fn line(&mut self, [w, x, y, z]: [String; 4]) -> Line {
        let equation = |right: String| Line(format!("{w} == {right}"), format!("holds({w}, {right})"));
        let unchecked = |text| Line(text, "true".into());
        let (k, strength) = (self.random.i32(1..9), self.pick(&STRENGTHS));
        match self.random.u32(..if self.is_linear { 15 } else { 18 }) {
            0..=2 => equation(format!("{x} + {y}")),
            3..=4 => equation(format!("{k} * {x} - 0.1")),
            5 => equation(x),
            6 => equation(format!("{x} - {y}? / {k}")),
            7 => equation(format!("mean({x}, {y})")),
            8 => equation(format!("halved({x}) + {y}")),
            9 => Line(format!("{w} <= {x} + 20"), format!("{w} <= {x} + 20.001")),
            10 => Line(format!("{w} >= -{k}"), format!("{w} >= -{k}.001")),
            11 => unchecked(format!("stay {w}")),
            12 => unchecked(format!("{strength} stay {w}")),
            13 => unchecked(format!("{strength} {w} == {k}")),
            14 => Line(format!("turned({w}, {x}, {y}, {z})"), format!("holds({y}, {w} + {x})")),
            15 => equation(format!("{x} * {y}")),
            16 => equation(format!("{x} / {y}?")),
            _ => equation(format!("abs({x})")),
        }
    }

    fn outside_line(&mut self) -> Line {
        let (places, target) = (self.places(), self.place());
        let Line(text, test) = self.line(places);
        match self.random.u32(..8) {
            0 => Line(format!("if flag {{ {text} }}"), format!("(not flag or {test})")),
            1 => Line(format!("{target} == sum(xs)"), format!("holds({target}, sum(xs))")),
            2 => Line(
                "for i in 1..len(xs) { xs[i] == xs[i - 1] + 1 }".into(),
                "all([holds(xs[i], xs[i - 1] + 1) for i in 1..len(xs)])".into(),
            ),
            _ => Line(text, test),
        }
    }

    fn action(&mut self) -> String {
        let ([w, x, ..], [f, g, ..]) = (self.places(), self.fields());
        let [h, i, ..] = self.nested_fields();
        match self.random.u32(..29) {
            20..=24 => format!("whole.{h} = n"),
            25 => format!("whole.{h}, whole.{i} = n, 2"),
            26 => self.pick(&[
                "whole = Whole()",
                "whole = Whole(n, one: Item(b: n))",
                "let it = Item(); it.c = n; whole = Whole(one: it)",
            ]),
            27 => self.pick(&[
                "whole.one = Item()",
                "whole = Whole(one: whole.one)",
                "whole.spot = Spot(n)",
                "whole = Whole(one: items[2])",
            ]),
            28 => format!("once strong whole.{h} == {w}; whole = Whole()"),
            0..=7 => format!("{w} = n / 3"),
            8..=9 => format!("items[2].{f} = n"),
            10 => format!("items[2].{f}, items[2].{g} = n, 1"),
            11 => format!("{w}, {x} = n, n % 7"),
            12 => format!("items[{}] = Item({f}: n)", self.random.u32(1..3)),
            13 => "if n % 2 == 0 and len(xs) > 2 { xs.pop() } else { xs.insert(n % 3, n) }".into(),
            14 => self.pick(&["chosen = items[n % 2]", "index = n % 2", "flag = n % 3 > 0"]),
            15 => format!("once {} {w} == n", self.pick(&["", "strong", "weak"])),
            16 => format!("during strong {w} == n {{ }}"),
            17 => "if handles[0].enabled { handles[0].disable() } else { handles[0].enable() }".into(),
            18 => format!("{w} = if n == 0 {{ \"text\" }} else {{ n }}"),
            _ => format!("{w} += 1"),
        }
    }

    fn source(&mut self, actions: &[String]) -> String {
        let mut text = format!("{PRELUDE}class Item {{\n  var a = 1; var b = 2; var c = 3; var d = 4\n");
        text += &self.pick(&["  var e\n", "  var e = 5\n"]);
        let mut tests = vec!["true".to_owned()];
        for _ in 0..self.random.u32(1..=3) {
            let fields = self.fields();
            let Line(constraint, test) = self.line(fields);
            writeln!(text, "  always {constraint}").unwrap();
            tests.push(test);
        }
        writeln!(text, "  fn is_sound() {{ return {} }}\n}}", tests.join(" and ")).unwrap();
        text += "class Spot { var x = 1 }\n";
        text += "class Pair { var r = 2; let item = Item(); let spot = Spot(); always r == item.c + spot.x }\n";
        text += "class Whole {\n  var p = 1; var q; var one = Item(); let pair = Pair(); var spot = Spot()\n";
        let mut tests = vec!["one.is_sound()".to_owned(), "pair.item.is_sound()".to_owned()];
        for _ in 0..self.random.u32(1..=2) {
            let fields = self.nested_fields();
            let Line(constraint, test) = self.line(fields);
            writeln!(text, "  always {constraint}").unwrap();
            tests.push(test);
        }
        writeln!(text, "  fn is_sound() {{ return {} }}\n}}\nvar whole = Whole()", tests.join(" and ")).unwrap();
        text += "let items = [Item(), Item(), Item()]\nvar chosen = items[0]\nlet handles = []\nlet tests = []\n";
        for _ in 0..self.random.u32(1..=7) {
            let Line(constraint, test) = self.outside_line();
            writeln!(text, "try {{ let it = always {constraint}\n  handles.push(it); tests.push(fn() = {test})")
                .unwrap();
            text += "} catch e { }\n";
        }
        if self.random.bool() {
            writeln!(text, "watch {} {{ changes += 1 }}", self.place()).unwrap();
        }
        writeln!(text, "let actions = [\n  fn(n) {{ {} }}\n]", actions.join(" },\n  fn(n) { ")).unwrap();
        text + r#"
fn fields(it) = [it.a, it.b, it.c, it.d, it.e]
fn state() = [g0, g1, g2, g3, xs, m, index, flag, items.map(fields), fields(chosen), parts()]
fn parts() = [whole.p, whole.q, whole.pair.r, whole.spot.x, whole.pair.spot.x] + fields(whole.one) + fields(whole.pair.item)
fn is_huge(values) = any([type(x) == "number" and abs(x) > 1e7 for x in values])
fn check() {
  // Beyond this, terms cancel and the tolerance of `holds` is too tight.
  if any([is_huge(fields(it)) for it in items]) or is_huge([g0, g1, g2, g3]) or is_huge(xs) or is_huge(parts()) { return }
  for i in 0..len(tests) { if handles[i].enabled and not tests[i]() { return "{handles[i]}" } }
  for item in items + [whole] { if not item.is_sound() { return "{item}" } }
}
fn act(action, n) { actions[action](n) }
"#
    }
}
