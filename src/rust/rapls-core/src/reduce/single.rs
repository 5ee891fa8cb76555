//! The coordinates in single precision. A pass over large curves waits for memory, so half the bytes
//! take half the time.

use crate::linalg::{max_abs, vectorised};
use faer::Mat;
use pulp::{Simd, WithSimd};

/// The numbers in the widest register.
const LANES: usize = 16;

/// A column for each subject.
pub struct Single(Mat<f32>);

/// A vector in single precision, aligned to the cache's lines, in multiples of `unit`.
pub struct Narrow {
    values: Mat<f32>,
    unit: f64,
}

impl Narrow {
    pub fn new(values: &[f64]) -> Self {
        let mut narrow = Self::zeros(values.len(), max_abs(values));
        write_narrow(values, narrow.unit.recip(), narrow.values.col_as_slice_mut(0));
        narrow
    }

    /// Room for numbers of about this `size`.
    pub fn zeros(length: usize, size: f64) -> Self {
        let unit = if size.is_normal() { size } else { 1.0 };
        Self { values: Mat::zeros(length.next_multiple_of(LANES), 1), unit }
    }

    /// Adds itself to `sum`, and is left zero.
    pub fn drain_into(&mut self, sum: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (sum, value) in sum.iter_mut().zip(self.values.col_as_slice_mut(0)) {
                    *sum += self.unit * f64::from(std::mem::take(value));
                }
            },
        );
    }
}

fn write_narrow(values: &[f64], factor: f64, target: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(values).for_each(|(t, value)| *t = (factor * value) as f32),
    );
}

impl Single {
    pub fn new(values: &Mat<f64>) -> Self {
        let mut single = Mat::zeros(values.nrows().next_multiple_of(LANES), values.ncols());
        for subject in 0..values.ncols() {
            write_narrow(values.col_as_slice(subject), 1.0, single.col_as_slice_mut(subject));
        }
        Self(single)
    }

    /// Adds `factor(subject, row . slope)` times the row of each of `subjects` to `sum`. The rows
    /// end by `length`. An empty `slope` or `sum` skips that half of the work.
    pub fn pass(
        &self,
        (subjects, length): (&[usize], usize),
        slope: &Narrow,
        sum: &mut Narrow,
        factor: impl FnMut(usize, f64) -> f64,
    ) {
        let length = length.next_multiple_of(LANES);
        pulp::Arch::new().dispatch(Pass { curves: &self.0, subjects, length, slope, sum, factor });
    }
}

struct Pass<'a, Factor> {
    curves: &'a Mat<f32>,
    subjects: &'a [usize],
    length: usize,
    slope: &'a Narrow,
    sum: &'a mut Narrow,
    factor: Factor,
}

impl<Factor: FnMut(usize, f64) -> f64> WithSimd for Pass<'_, Factor> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let fours = self.subjects.chunks_exact(4);
        for &subject in fours.remainder() {
            self.take(simd, [subject]);
        }
        for four in fours {
            self.take(simd, [four[0], four[1], four[2], four[3]]);
        }
    }
}

impl<Factor: FnMut(usize, f64) -> f64> Pass<'_, Factor> {
    // Plain loops, because closures would not inherit the vector instructions.
    #[inline(always)]
    fn take<S: Simd, const ROWS: usize>(&mut self, simd: S, subjects: [usize; ROWS]) {
        let mut rows: [&[S::f32s]; ROWS] = [&[]; ROWS];
        for (row, subject) in rows.iter_mut().zip(subjects) {
            *row = S::as_simd_f32s(&self.curves.col_as_slice(subject)[..self.length]).0;
        }
        let mut partials = [simd.splat_f32s(0.0); ROWS];
        if let Some(slope) = self.slope.values.col_as_slice(0).get(..self.length) {
            for (index, slope) in S::as_simd_f32s(slope).0.iter().enumerate() {
                for (partial, row) in partials.iter_mut().zip(rows) {
                    *partial = simd.mul_add_e_f32s(row[index], *slope, *partial);
                }
            }
        }
        for (partial, subject) in partials.iter_mut().zip(subjects) {
            let integral = self.slope.unit * f64::from(simd.reduce_sum_f32s(*partial));
            *partial = simd.splat_f32s(((self.factor)(subject, integral) / self.sum.unit) as f32);
        }
        if let Some(sum) = self.sum.values.col_as_slice_mut(0).get_mut(..self.length) {
            for (index, sum) in S::as_mut_simd_f32s(sum).0.iter_mut().enumerate() {
                let mut total = *sum;
                for (factor, row) in partials.iter().zip(rows) {
                    total = simd.mul_add_e_f32s(row[index], *factor, total);
                }
                *sum = total;
            }
        }
    }
}
