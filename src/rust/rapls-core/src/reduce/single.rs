//! The coordinates in single precision. A pass over large curves waits for memory, so half the
//! bytes take half the time, and passes that are made together take little more than one.

use crate::linalg::{max_abs, vectorised};
use faer::Mat;
use pulp::{Simd, WithSimd};

/// The numbers in the widest register.
const LANES: usize = 16;

pub struct Single {
    /// A column for each subject.
    values: Mat<f32>,
    /// The subjects in order of length, and for each four of them the longest.
    order: Vec<usize>,
    lengths: Vec<usize>,
}

/// One pass: `T slope` without weights, `T' weights` without a slope, and otherwise
/// `T' diag(weights) (T slope - baseline)`.
pub struct Task {
    slope: Mat<f32>,
    weights: Vec<f64>,
    baseline: Vec<f64>,
    /// The sizes that the slope and the weights were divided by, to stay in range.
    units: (f64, f64),
    /// The sum over the last few rows, which is then added up in double precision.
    part: Mat<f32>,
    pub result: Vec<f64>,
}

fn narrow(values: &[f64], factor: f64, target: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(values).for_each(|(t, value)| *t = (factor * value) as f32),
    );
}

impl Task {
    /// The result has this `length`.
    pub fn new(slope: &[f64], weights: &[f64], baseline: &[f64], length: usize) -> Self {
        let unit = |values| Some(max_abs(values)).filter(|size| size.is_normal()).unwrap_or(1.0);
        let room = |length: usize| Mat::zeros(length.next_multiple_of(LANES), 1);
        let mut task = Self {
            slope: room(slope.len()),
            weights: weights.to_vec(),
            baseline: baseline.to_vec(),
            units: (unit(slope), unit(weights)),
            part: room(if weights.is_empty() { 0 } else { length }),
            result: vec![0.0; length],
        };
        narrow(slope, task.units.0.recip(), task.slope.col_as_slice_mut(0));
        task
    }
}

impl Single {
    /// `order` lists the subjects by the `lengths` of their rows.
    pub fn new(doubles: &Mat<f64>, order: &[usize], lengths: &[usize]) -> Self {
        let mut values = Mat::zeros(doubles.nrows().next_multiple_of(LANES), doubles.ncols());
        for (subject, length) in lengths.iter().enumerate() {
            let row = &doubles.col_as_slice(subject)[..*length];
            narrow(row, 1.0, values.col_as_slice_mut(subject));
        }
        let longest = |four: &[usize]| lengths[four[four.len() - 1]].next_multiple_of(LANES);
        Self { values, order: order.to_vec(), lengths: order.chunks(4).map(longest).collect() }
    }

    /// No task's result depends on the others.
    pub fn run(&self, tasks: &mut [Task]) {
        pulp::Arch::new().dispatch(Pass { curves: self, tasks });
    }
}

struct Pass<'a> {
    curves: &'a Single,
    tasks: &'a mut [Task],
}

impl WithSimd for Pass<'_> {
    type Output = ();

    /// Four rows stay in the first-level cache while all the tasks go by.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const FOURS_A_PART: usize = 32;
        let Single { values, order, lengths } = self.curves;
        for (index, (subjects, &length)) in order.chunks(4).zip(lengths).enumerate() {
            for task in &mut *self.tasks {
                match *subjects {
                    [a, b, c, d] => task.take(simd, values, [a, b, c, d], length),
                    _ => subjects.iter().for_each(|&one| task.take(simd, values, [one], length)),
                }
                if (index + 1) % FOURS_A_PART == 0 || index + 1 == lengths.len() {
                    let unit = task.units.0 * task.units.1;
                    for (sum, value) in task.result.iter_mut().zip(task.part.col_as_slice_mut(0)) {
                        *sum += unit * f64::from(std::mem::take(value));
                    }
                }
            }
        }
    }
}

impl Task {
    // Plain loops, because closures would not inherit the vector instructions.
    #[inline(always)]
    fn take<S: Simd, const ROWS: usize>(&mut self, simd: S, values: &Mat<f32>, subjects: [usize; ROWS], length: usize) {
        let Task { slope, weights, baseline, units, part, result } = self;
        let mut rows: [&[S::f32s]; ROWS] = [&[]; ROWS];
        for (row, subject) in rows.iter_mut().zip(subjects) {
            *row = S::as_simd_f32s(&values.col_as_slice(subject)[..length]).0;
        }
        let mut integrals = [1.0; ROWS];
        if slope.nrows() > 0 {
            let mut partials = [simd.splat_f32s(0.0); ROWS];
            let slope = S::as_simd_f32s(&slope.col_as_slice(0)[..length]).0;
            for (index, slope) in slope.iter().enumerate() {
                for (partial, row) in partials.iter_mut().zip(rows) {
                    *partial = simd.mul_add_e_f32s(row[index], *slope, *partial);
                }
            }
            for (integral, partial) in integrals.iter_mut().zip(partials) {
                *integral = f64::from(simd.reduce_sum_f32s(partial));
            }
        }
        if weights.is_empty() {
            for (subject, integral) in subjects.into_iter().zip(integrals) {
                result[subject] = units.0 * integral;
            }
            return;
        }
        let mut factors = [simd.splat_f32s(0.0); ROWS];
        let shares = (units.0.recip(), units.1.recip());
        for ((factor, subject), integral) in factors.iter_mut().zip(subjects).zip(integrals) {
            let excess = integral - baseline.get(subject).map_or(0.0, |own| own * shares.0);
            *factor = simd.splat_f32s((weights[subject] * shares.1 * excess) as f32);
        }
        let sum = S::as_mut_simd_f32s(&mut part.col_as_slice_mut(0)[..length]).0;
        for (index, sum) in sum.iter_mut().enumerate() {
            let mut total = *sum;
            for (factor, row) in factors.iter().zip(rows) {
                total = simd.mul_add_e_f32s(row[index], *factor, total);
            }
            *sum = total;
        }
    }
}
