//! One step of the Dormand-Prince method, which is of order 5 and estimates its own error.

/// The error allowed in one step. It is far below the promised 1e-6, as the errors of all steps add up.
const TOLERANCE: f64 = 1e-10;

/// For each stage after the first: how far into the step it lies, and its weights on the slopes before it.
const STAGES: [(f64, &[f64]); 6] = [
    (1.0 / 5.0, &[1.0 / 5.0]),
    (3.0 / 10.0, &[3.0 / 40.0, 9.0 / 40.0]),
    (4.0 / 5.0, &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0]),
    (8.0 / 9.0, &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0]),
    (1.0, &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0]),
    (1.0, &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0]),
];

/// The weights of the difference between the results of order 5 and 4.
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// Where a step starts.
pub(super) struct Start {
    pub time: f64,
    pub values: Vec<f64>,
    pub slopes: Vec<f64>,
    /// The largest that each value has been, which its error is measured against.
    pub sizes: Vec<f64>,
}

pub(super) struct Stride {
    pub values: Vec<f64>,
    /// At most 1 for a step that is good enough.
    pub error: f64,
}

impl Stride {
    /// By how much to multiply the length of this step, for the next.
    pub fn growth(&self) -> f64 {
        (0.9 * self.error.powf(-0.2)).clamp(0.2, 5.0)
    }
}

/// `slopes_at` gives the rates of change at a time and values.
pub(super) fn step<E>(
    start: &Start,
    length: f64,
    mut slopes_at: impl FnMut(f64, &[f64]) -> Result<Vec<f64>, E>,
) -> Result<Stride, E> {
    let mut slopes = vec![start.slopes.clone()];
    let weighted = |slopes: &[Vec<f64>], weights: &[f64], index: usize| {
        length * slopes.iter().zip(weights).map(|(slope, weight)| weight * slope[index]).sum::<f64>()
    };
    let mut values = start.values.clone();
    for (fraction, weights) in STAGES {
        values
            .iter_mut()
            .enumerate()
            .for_each(|(index, it)| *it = start.values[index] + weighted(&slopes, weights, index));
        slopes.push(slopes_at(start.time + fraction * length, &values)?);
    }
    // A value that is still near 0 is measured against the others, or its first step could never be short enough.
    let floor = 1e-6 * values.iter().chain(&start.sizes).fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    let error_of = |index: usize| {
        let size = start.sizes[index].max(values[index].abs()).max(floor).max(1e-12);
        let error = weighted(&slopes, &ERROR, index).abs() / (TOLERANCE * size);
        if error.is_nan() { f64::INFINITY } else { error }
    };
    let error = (0..values.len()).map(error_of).fold(0.0, f64::max);
    Ok(Stride { values, error })
}
