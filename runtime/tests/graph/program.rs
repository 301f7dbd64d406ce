//! Random programs of adds, removes and assignments.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

pub const VARIABLES: usize = 6;

/// A constraint over variables that are named by their age.
#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    /// The sum of the terms, the read-only terms and the constant is 0, or at most 0.
    Linear {
        terms: Vec<(usize, f64)>,
        read: Vec<(usize, f64)>,
        constant: f64,
        at_most: bool,
    },
    Same(usize, usize),
    Stay(usize),
    /// The values lie on a polynomial, which each line finds from its inputs. So every line states the same relation.
    Procedure {
        variables: Vec<usize>,
        lines: Vec<Vec<u32>>,
        offset: f64,
    },
}

impl Shape {
    pub fn movable(&self) -> Vec<usize> {
        match self {
            Self::Linear { terms, .. } => terms.iter().map(|term| term.0).collect(),
            Self::Same(a, b) => vec![*a, *b],
            Self::Stay(only) => vec![*only],
            Self::Procedure { variables, .. } => variables.clone(),
        }
    }

    pub fn variables(&self) -> Vec<usize> {
        let read = if let Self::Linear { read, .. } = self { read.as_slice() } else { &[] };
        self.movable().into_iter().chain(read.iter().map(|term| term.0)).collect()
    }
}

pub fn equation(terms: &[(usize, f64)], read: &[(usize, f64)], constant: f64) -> Shape {
    Shape::Linear { terms: terms.to_vec(), read: read.to_vec(), constant, at_most: false }
}

/// The outputs of one line of a [`Shape::Procedure`], by Lagrange's formula. The first value is `offset` off the curve.
pub fn run_line(values: &[f64], outputs: &[u32], offset: f64) -> Vec<f64> {
    let shift = |slot: u32| if slot == 0 { offset } else { 0.0 };
    let inputs = || (0..values.len() as u32).filter(|slot| !outputs.contains(slot));
    let weight = |known: u32, at: u32| -> f64 {
        let others = inputs().filter(|&other| other != known).map(f64::from);
        others.map(|other| (f64::from(at) - other) / (f64::from(known) - other)).product()
    };
    let curve = |at| inputs().map(|known| (values[known as usize] - shift(known)) * weight(known, at)).sum::<f64>();
    outputs.iter().map(|&at| curve(at) + shift(at)).collect()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    pub shape: Shape,
    /// `None` if required.
    pub priority: Option<f64>,
    /// Its first variable stands alone on the left.
    pub defines: bool,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Always(Vec<Line>),
    Once(Line),
    /// Counts round the live constraints.
    Remove(usize),
    Assign(Vec<(usize, f64)>),
}

#[derive(Clone, Debug)]
pub struct Program {
    /// NaN for nil.
    pub start: Vec<f64>,
    pub statements: Vec<Statement>,
    /// Statements that would close a cycle of constraints are skipped.
    pub forest: bool,
}

fn number() -> impl Strategy<Value = f64> {
    (-9..=9).prop_map(f64::from)
}

fn distinct(among: std::ops::Range<usize>, most: usize) -> impl Strategy<Value = Vec<usize>> {
    subsequence(among.clone().collect::<Vec<_>>(), 1..=most.min(among.len())).prop_shuffle()
}

fn terms(among: std::ops::Range<usize>, most: usize) -> impl Strategy<Value = Vec<(usize, f64)>> {
    let factors = vec(select(&[1.0, -1.0, 2.0, -3.0][..]), most);
    (distinct(among, most), factors).prop_map(|(variables, factors)| variables.into_iter().zip(factors).collect())
}

/// Linear constraints among some variables, which may read those before them.
pub fn linear(among: std::ops::Range<usize>, inequalities: bool) -> BoxedStrategy<Shape> {
    let none = Just(Vec::new());
    let read = if among.start == 0 { none.boxed() } else { prop_oneof![none, terms(0..among.start, 2)].boxed() };
    let sum =
        (terms(among.clone(), 3), read, number(), any::<bool>()).prop_map(move |(terms, read, constant, flip)| {
            Shape::Linear { terms, read, constant, at_most: inequalities && flip }
        });
    let same = subsequence(among.clone().collect::<Vec<_>>(), 2).prop_map(|pair| Shape::Same(pair[0], pair[1]));
    prop_oneof![7 => sum, 1 => same, 1 => among.prop_map(Shape::Stay)].boxed()
}

/// Equations that may read any variable, with factors that never cancel.
pub fn tangled() -> BoxedStrategy<Shape> {
    let parts = (distinct(0..VARIABLES, 4), vec(0.5..2.0, 5).no_shrink(), 1..=4usize);
    let shape = parts.prop_map(|(variables, factors, movable)| {
        let terms: Vec<_> = variables.into_iter().zip(factors.iter().copied()).collect();
        let (terms, read) = terms.split_at(movable.min(terms.len()));
        equation(terms, read, factors[4])
    });
    shape.boxed()
}

/// Procedures with up to three lines of up to three outputs, and stays.
pub fn procedures() -> BoxedStrategy<Shape> {
    let procedure = (distinct(0..VARIABLES, 4), 0..4usize, number()).prop_flat_map(|(variables, width, offset)| {
        let outputs = width.min(variables.len() - 1).max(1);
        let lines = vec(subsequence((0..variables.len() as u32).collect::<Vec<_>>(), outputs), 1..=3);
        lines.prop_map(move |lines| Shape::Procedure { variables: variables.clone(), lines, offset })
    });
    prop_oneof![8 => procedure, 1 => (0..VARIABLES).prop_map(Shape::Stay)].boxed()
}

/// Programs over these shapes. With `nils`, some variables start as nil.
pub fn programs(shapes: BoxedStrategy<Shape>, forest: bool, nils: bool) -> impl Strategy<Value = Program> {
    let priority = select(&[None, None, None, None, Some(300.0), Some(200.0), Some(100.0), Some(100.0)][..]);
    let line = (shapes, priority, any::<bool>()).prop_map(|(shape, priority, defines)| {
        let defines = defines && matches!(shape, Shape::Same(..) | Shape::Linear { at_most: false, .. });
        Line { shape, priority, defines }
    });
    let line = line.boxed();
    let assign = |most| {
        (distinct(0..VARIABLES, most), vec(number(), most))
            .prop_map(|(variables, values)| Statement::Assign(variables.into_iter().zip(values).collect()))
    };
    let statement = prop_oneof![
        4 => vec(line.clone(), 1).prop_map(Statement::Always),
        1 => vec(line.clone(), 1..=3).prop_map(Statement::Always),
        1 => line.prop_map(Statement::Once),
        2 => (0..16usize).prop_map(Statement::Remove),
        5 => assign(1),
        1 => assign(3),
    ];
    let start = (number(), 0..4).prop_map(move |(value, die)| if nils && die == 3 { f64::NAN } else { value });
    (vec(start, VARIABLES), vec(statement, 1..40)).prop_map(move |(start, statements)| Program {
        start,
        statements,
        forest,
    })
}

/// Tries the same programs on every run. `PROPTEST_CASES` says how many.
pub fn for_all(programs: impl Strategy<Value = Program>, test: impl Fn(&Program) -> Result<(), TestCaseError>) {
    let config = Config { failure_persistence: None, max_shrink_iters: 20_000, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift));
    if let Err(proptest::test_runner::TestError::Fail(why, program)) = runner.run(&programs, |it| test(&it)) {
        let statements: Vec<_> = program.statements.iter().map(|statement| format!("{statement:?}")).collect();
        panic!("{why}\nfrom {:?}\n{}", program.start, statements.join("\n"));
    }
}
