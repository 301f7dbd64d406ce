//! The integrator, on equations whose solutions are known.

use std::f64::consts::PI;

use holdfast_runtime::motion::{Event, Gap, Halt, Integrator, Sighting, System};

/// Gives the slopes, and the two sides of one comparison. It counts the slopes asked for, which is the integrator's cost.
struct Equations<S, C> {
    slopes: S,
    comparison: C,
    evaluations: usize,
}

impl<S: Fn(f64, &[f64], &mut [f64]), C: Fn(f64, &[f64]) -> [f64; 2]> System for Equations<S, C> {
    fn slopes(&mut self, time: f64, values: &[f64], slopes: &mut [f64]) -> Result<(), Halt> {
        self.evaluations += 1;
        (self.slopes)(time, values, slopes);
        if slopes.iter().all(|slope| slope.is_finite()) { Ok(()) } else { Err(Halt::Refused) }
    }

    fn look(&mut self, time: f64, values: &[f64], sighting: &mut Sighting) -> Result<(), Halt> {
        let [left, right] = (self.comparison)(time, values);
        sighting.gaps.push(Gap::new(0, left, right));
        Ok(())
    }

    fn tick(&mut self) -> Result<(), Halt> {
        Ok(())
    }
}

struct Outcome {
    values: Vec<f64>,
    crossings: Vec<f64>,
    evaluations: usize,
}

fn follow(
    start: &[f64],
    duration: f64,
    slopes: impl Fn(f64, &[f64], &mut [f64]),
    comparison: impl Fn(f64, &[f64]) -> [f64; 2],
) -> Result<Outcome, Halt> {
    let (mut system, mut crossings) = (Equations { slopes, comparison, evaluations: 0 }, Vec::new());
    let mut integrator = Integrator::new(0.0, duration, f64::INFINITY);
    integrator.start(&mut system, 0.0, start)?;
    while integrator.time() < duration {
        if integrator.step(&mut system)? == Some(Event::Comparison) {
            let (time, values) = (integrator.time(), integrator.values().to_vec());
            crossings.push(time);
            integrator.start(&mut system, time, &values)?;
        }
    }
    Ok(Outcome { values: integrator.values().to_vec(), crossings, evaluations: system.evaluations })
}

fn run(start: &[f64], duration: f64, slopes: impl Fn(f64, &[f64], &mut [f64])) -> Result<Outcome, Halt> {
    follow(start, duration, slopes, |_, _| [0.0, 1.0])
}

#[track_caller]
fn assert_near(found: &[f64], right: &[f64]) {
    let is_near = found.len() == right.len() && found.iter().zip(right).all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs());
    assert!(is_near, "{found:?} is not {right:?}");
}

#[track_caller]
fn check(outcome: Result<Outcome, Halt>, right: &[f64], most_evaluations: usize) {
    let outcome = outcome.unwrap();
    assert_near(&outcome.values[..right.len()], right);
    assert!(outcome.evaluations <= most_evaluations, "it took {} evaluations", outcome.evaluations);
}

fn robertson(_: f64, y: &[f64], slopes: &mut [f64]) {
    let [slow, fast, back] = [0.04 * y[0], 3e7 * y[1] * y[1], 1e4 * y[1] * y[2]];
    slopes.copy_from_slice(&[back - slow, slow - back - fast, fast]);
}

#[test]
fn stiff_equations_take_few_steps() {
    check(run(&[1.0, 0.0, 0.0], 40.0, robertson), &[0.715827069, 9.18553476e-6, 0.284163746], 20_000);
    check(run(&[1.0, 0.0, 0.0], 1e11, robertson), &[2.083340150e-8, 8.333360770e-14, 0.9999999792], 40_000);
    let van_der_pol =
        |_, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[y[1], 1e3 * (1.0 - y[0] * y[0]) * y[1] - y[0]]);
    check(run(&[2.0, 0.0], 2000.0, van_der_pol), &[1.70616773, -0.000892809701], 80_000);
    for stiffness in [1e2, 1e4, 1e8, 1e12] {
        let chase = |time: f64, y: &[f64], slopes: &mut [f64]| slopes[0] = stiffness * (time.sin() - y[0]) + time.cos();
        check(run(&[1.0], 10.0, chase), &[10f64.sin()], 30_000);
    }
}

#[test]
fn a_sparse_stiff_system_costs_no_more_evaluations_for_being_large() {
    for count in [31, 201] {
        let spacing = 1.0 / (count + 1) as f64;
        let heat = |_, y: &[f64], slopes: &mut [f64]| {
            let at = |index: usize| y.get(index).copied().unwrap_or(0.0);
            (0..count)
                .for_each(|it| slopes[it] = (at(it.wrapping_sub(1)) - 2.0 * y[it] + at(it + 1)) / spacing.powi(2));
        };
        // The middle node of the second wave holds nothing but rounding.
        for wave in [PI, 2.0 * PI] {
            let start: Vec<f64> = (1..=count).map(|index| (wave * index as f64 * spacing).sin()).collect();
            let decay = (-0.3 * (2.0 * (wave * spacing / 2.0).sin() / spacing).powi(2)).exp();
            check(run(&start, 0.3, heat), &[start[0] * decay, start[1] * decay], 10_000);
        }
        let mut spike = vec![0.0; count];
        spike[0] = 1.0;
        let mode = |wave: f64| {
            2.0 * spacing
                * (wave * spacing).sin().powi(2)
                * (-0.3 * (2.0 * (wave * spacing / 2.0).sin() / spacing).powi(2)).exp()
        };
        check(run(&spike, 0.3, heat), &[(1..=count).map(|wave| mode(wave as f64 * PI)).sum()], 100_000);
    }
}

#[test]
fn each_value_keeps_its_own_accuracy() {
    let decays = |_, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[-y[0], 0.0, 1e-30 + 0.1 * y[2]]);
    check(run(&[1.0, 1e20, 0.0], 400.0, decays), &[(-400f64).exp(), 1e20, 1e-29 * 40f64.exp_m1()], 200_000);
    check(run(&[1.0], 40.0, |time, y, slopes| slopes[0] = (time - 20.0) * y[0]), &[1.0], 200_000);
    let chain = |_, y: &[f64], slopes: &mut [f64]| (0..10).for_each(|it| slopes[it] = *y.get(it + 1).unwrap_or(&1.0));
    check(run(&[0.0; 10], 2.0, chain), &[1024.0 / 3628800.0], 50_000);
}

#[test]
fn rounding_in_a_slope_is_not_chased() {
    let hanging = |_, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[y[1], 9.81 - 3.0 * y[0] - y[1]]);
    check(run(&[0.0, 0.0], 1000.0, hanging), &[3.27], 100_000);
    let diode = |_, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[1.0, 1.0 - y[1].exp()]);
    check(run(&[0.0, 1.0], 100.0, diode), &[100.0], 100_000);
    let nothing = |time: f64, _: &[f64], slopes: &mut [f64]| {
        slopes.copy_from_slice(&[1.0, time.sin().powi(2) + time.cos().powi(2) - 1.0]);
    };
    check(run(&[0.0, 0.0], 100.0, nothing), &[100.0], 100_000);
}

#[test]
fn a_long_run_keeps_its_accuracy() {
    let swing = |_, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[y[1], -y[0]]);
    check(run(&[1.0, 0.0], 5001.0, swing), &[5001f64.cos(), -5001f64.sin()], 2_000_000);
}

#[test]
fn a_jump_is_crossed_and_a_pole_is_not() {
    let switched = |time, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[y[1], f64::from(time > 485.0)]);
    check(run(&[0.0, 0.0], 495.0, switched), &[50.0, 10.0], 20_000);
    for power in [0.5, 1.0, 2.0, 5.0] {
        let ramp = |time: f64, _: &[f64], slopes: &mut [f64]| slopes[0] = (time - 41.47).max(0.0).powf(power);
        check(run(&[0.0], 42.47, ramp), &[1.0 / (power + 1.0)], 20_000);
    }
    assert_eq!(run(&[1.0], 2.0, |_, y, slopes| slopes[0] = y[0] * y[0]).err(), Some(Halt::Runaway(0)));
    for pole in [0.1, 0.777, 1.0, 1.234, 1.9] {
        assert!(run(&[1.0], 2.0, |time, _, slopes| slopes[0] = 1.0 / (time - pole).abs()).is_err());
    }
    for level in [0.0, 5.0] {
        let sliding = |_, y: &[f64], slopes: &mut [f64]| slopes[0] = if y[0] > level { -1.0 } else { 1.0 };
        assert_eq!(run(&[6.0], 10.0, sliding).err(), Some(Halt::Stalled(0)));
    }
}

#[test]
fn no_brief_window_is_stepped_over() {
    let steady = |_, _: &[f64], slopes: &mut [f64]| slopes[0] = 1.0;
    let crossings = |duration, comparison: fn(f64, &[f64]) -> [f64; 2]| {
        follow(&[0.0], duration, steady, comparison).unwrap().crossings
    };
    assert_near(&crossings(1e4, |_, y| [(y[0] - 1234.0).abs(), 0.01]), &[1233.99, 1234.01]);
    assert_near(&crossings(1e4, |_, y| [(y[0] - 1234.0).hypot(0.03), 0.05]), &[1233.96, 1234.04]);
    assert_eq!(crossings(1e4, |_, y| [(y[0] - 1234.0).hypot(0.05), 0.03]), []);
    assert_eq!(crossings(1000.0, |time, _| [(2.0 * PI * time).sin(), 0.99]).len(), 2000);
    assert_eq!(crossings(23_990.0, |time, _| [time % 24.0, 0.1]).len(), 1999);
}

#[test]
fn a_jump_that_a_comparison_shows_takes_few_steps() {
    let dosed =
        |time: f64, y: &[f64], slopes: &mut [f64]| slopes[0] = 4.0 * f64::from(time % 24.0 < 0.25) - y[0] / 10.0;
    let level = 40.0 * -(-0.025f64).exp_m1() * (-2.375f64).exp() / -(-2.4f64).exp_m1();
    check(follow(&[0.0], 720.0, dosed, |time, _| [time % 24.0, 0.25]), &[level], 20_000);
    // Dry friction takes 0.2 from each swing.
    let rubbed = |_, y: &[f64], slopes: &mut [f64]| slopes.copy_from_slice(&[y[1], -y[0] - 0.1 * y[1].signum()]);
    check(follow(&[10.0, -1e-300], 20.5 * PI, rubbed, |_, y| [y[1], 0.0]), &[0.1, -5.9], 40_000);
}

#[test]
fn an_event_in_a_stiff_system_is_as_exact() {
    let chase = |time: f64, y: &[f64], slopes: &mut [f64]| slopes[0] = 1e9 * (time.sin() - y[0]) + time.cos();
    let outcome = follow(&[0.0], 200.0, chase, |_, y| [y[0], 0.5]).unwrap();
    let right = (0..64).map(|index| f64::from(index / 2) * 2.0 * PI + [PI / 6.0, 5.0 * PI / 6.0][index as usize % 2]);
    assert_near(&outcome.crossings, &right.collect::<Vec<_>>());
}
