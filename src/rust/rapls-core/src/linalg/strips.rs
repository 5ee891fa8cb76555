//! Cross-products of data that are centred or weighted on their way in.
//!
//! faer would copy such a panel twice more, into the layouts of its kernel, and wastes work along
//! the diagonal. Here the values are written straight into the kernel's layout.

use super::kernels::{prefetch, split_columns, LANES};
use crate::job::Job;
use crate::Result;
use faer::{Mat, MatMut};
use pulp::bytemuck::cast_slice;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;

/// The strips of the left factor that stay in the second-level cache while the right one goes by.
const CACHED: usize = 18;

/// The values of a strip in one turn of a tile's loop. Where two threads share a core, a loop's own
/// instructions take time from the arithmetic.
const RUN: usize = 4 * LANES;

/// A matrix of few columns, cut into strips of [`LANES`] rows that each lie contiguously.
pub struct Strips {
    /// A column for each strip.
    storage: Mat<f64>,
    rows: usize,
    columns: usize,
}

impl Strips {
    /// No columns yet, and room for `capacity`.
    pub fn new(rows: usize, capacity: usize) -> Self {
        // An odd length keeps the strips from competing for the same cache sets.
        Self { storage: Mat::zeros(LANES * (capacity | 1), rows.div_ceil(LANES)), rows, columns: 0 }
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    pub fn clear(&mut self) {
        self.columns = 0;
    }

    /// Appends `transform` of `values` as a column. It is fastest inside [`super::vectorised`].
    #[inline(always)]
    pub fn push(&mut self, values: &[f64], transform: impl Fn(f64) -> f64) {
        let start = LANES * self.columns;
        let chunks = values[..self.rows].chunks_exact(LANES);
        for (index, value) in chunks.remainder().iter().enumerate() {
            self.storage[(start + index, self.rows / LANES)] = transform(*value);
        }
        for (strip, chunk) in chunks.enumerate() {
            let mut line = [0.0; LANES];
            for lane in 0..LANES {
                line[lane] = transform(chunk[lane]);
            }
            self.storage.col_as_slice_mut(strip)[start..start + LANES].copy_from_slice(&line);
        }
        self.columns += 1;
    }

    /// Adds `self * self'` to the lower triangle of `target`.
    pub fn add_outer_product(&self, target: &mut Mat<f64>) {
        self.add_outer_product_before(target, &[]);
    }

    /// The same, which meanwhile fetches the `upcoming` values into the cache.
    pub fn add_outer_product_before(&self, target: &mut Mat<f64>, upcoming: &[&[f64]]) {
        for band in Product::in_bands(self, self, true, target) {
            // A band's share of the work is its share of the triangle.
            let [from, to] = [band.first_row, band.first_row + band.target.nrows()]
                .map(|row| upcoming.len() * row * row / (self.rows * self.rows));
            pulp::Arch::new().dispatch(Product { upcoming: &upcoming[from..to], ..band });
        }
    }

    /// The same on threads, as a part of `job`.
    pub fn add_large_outer_product(&self, target: &mut Mat<f64>, job: &Job) -> Result<()> {
        let bands = Product::in_bands(self, self, true, target).into_par_iter();
        bands.rev().with_max_len(1).try_for_each(|band| {
            pulp::Arch::new().dispatch(band);
            job.check()
        })
    }

    /// Adds `self * right'` to `target`.
    pub fn add_product(&self, right: &Self, target: &mut Mat<f64>) {
        for band in Product::in_bands(self, right, false, target) {
            pulp::Arch::new().dispatch(band);
        }
    }

    #[inline(always)]
    pub(super) fn strip(&self, index: usize) -> &[f64] {
        &self.storage.col_as_slice(index)[..LANES * self.columns]
    }
}

/// A band of the rows of a product.
struct Product<'a> {
    left: &'a Strips,
    right: &'a Strips,
    is_lower: bool,
    first_row: usize,
    target: MatMut<'a, f64>,
    upcoming: &'a [&'a [f64]],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let top = self.first_row / LANES;
        let bottom = top + self.target.nrows().div_ceil(LANES);
        let columns = if self.is_lower { LANES * bottom } else { usize::MAX };
        let (mut later, mut fetching) = (self.upcoming.iter(), &[][..]);
        let count: usize = self.upcoming.iter().map(|values| values.len().div_ceil(LANES)).sum();
        let lines_a_tile = (2 * count).div_ceil((bottom * bottom - top * top).max(1));
        for column in (0..columns.min(self.right.rows)).step_by(LANES) {
            let mut strip = if self.is_lower { top.max(column / LANES) } else { top };
            while strip < bottom {
                let taken = self.add_tiles(simd, strip, bottom - strip, column);
                for _ in 0..taken * lines_a_tile {
                    if fetching.is_empty() {
                        let Some(values) = later.next() else { break };
                        fetching = values;
                    }
                    prefetch(&fetching[0], 0);
                    fetching = fetching.get(LANES..).unwrap_or_default();
                }
                strip += taken;
            }
        }
    }
}

impl<'a> Product<'a> {
    fn in_bands(
        left: &'a Strips,
        right: &'a Strips,
        is_lower: bool,
        target: &'a mut Mat<f64>,
    ) -> Vec<Self> {
        let bands = split_columns(target.subrows_mut(0, left.rows).transpose_mut(), CACHED * LANES);
        let band = |(first_row, rows): (usize, MatMut<'a, f64>)| Self {
            left,
            right,
            is_lower,
            first_row,
            target: rows.transpose_mut(),
            upcoming: &[],
        };
        bands.into_iter().map(band).collect()
    }

    /// Adds the largest tile that the registers hold, and returns the strips that it took.
    #[inline(always)]
    fn add_tiles<S: Simd>(&mut self, simd: S, strip: usize, room: usize, column: usize) -> usize {
        if S::F64_LANES == LANES {
            return match (room, self.right.rows - column) {
                (1, _) => self.add_tile::<S, 1, 8>(simd, strip, column),
                (2 | 4, _) => self.add_tile::<S, 2, 8>(simd, strip, column),
                (_, 0..=4) => self.add_tile::<S, 3, 4>(simd, strip, column),
                _ => self.add_tile::<S, 3, 8>(simd, strip, column),
            };
        }
        for column in (column..self.right.rows.min(column + LANES)).step_by(4) {
            match S::F64_LANES {
                4 => self.add_tile::<S, 2, 4>(simd, strip, column),
                2 => self.add_tile::<S, 4, 4>(simd, strip, column),
                _ => self.add_tile::<S, 8, 4>(simd, strip, column),
            };
        }
        1
    }

    // Plain loops, because closures would not inherit the vector instructions.
    #[inline(always)]
    fn add_tile<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
        &mut self,
        simd: S,
        strip: usize,
        column: usize,
    ) -> usize {
        let right = self.right.strip(column / LANES);
        let (whole, first) = (right.len() / RUN, if COLUMNS == LANES { 0 } else { column & 4 });
        let strip_of = |index: usize| strip + index * S::F64_LANES / LANES;
        let mut runs: [&[[f64; RUN]]; VECTORS] = [&[]; VECTORS];
        for (index, runs) in runs.iter_mut().enumerate() {
            *runs = &cast_slice(&self.left.strip(strip_of(index))[..whole * RUN])[..whole];
        }
        let mut sums = [[simd.splat_f64s(0.0); VECTORS]; COLUMNS];
        let mut left: [&[f64]; VECTORS] = [&[]; VECTORS];
        for (at, run) in (0..whole).zip(right.chunks_exact(RUN)) {
            for (left, runs) in left.iter_mut().zip(runs) {
                *left = &runs[at];
            }
            add_lines(simd, left, run, first, &mut sums);
        }
        if right.len() > whole * RUN {
            for (index, left) in left.iter_mut().enumerate() {
                *left = &self.left.strip(strip_of(index))[whole * RUN..];
            }
            add_lines(simd, left, &right[whole * RUN..], first, &mut sums);
        }
        let (top, height) = (LANES * strip, VECTORS * S::F64_LANES);
        let bottom = self.left.rows.min(top + height);
        for (sums, column) in sums.into_iter().zip(column..self.right.rows) {
            let Some(target) = self.target.as_mut().col_mut(column).try_as_col_major_mut() else {
                unreachable!("the rows of a matrix are adjacent")
            };
            let target = &mut target.as_slice_mut()[top - self.first_row..bottom - self.first_row];
            let above_diagonal = if self.is_lower { column.saturating_sub(top) } else { 0 };
            if above_diagonal == 0 && target.len() == height {
                for (own, sum) in S::as_mut_simd_f64s(&mut target[..height]).0.iter_mut().zip(sums)
                {
                    *own = simd.add_f64s(*own, sum);
                }
            } else {
                add_rows(target, cast_slice(&{ sums }), above_diagonal);
            }
        }
        height / LANES
    }
}

/// For the few tiles at an edge, out of the way of the others.
#[inline(never)]
fn add_rows(target: &mut [f64], sums: &[f64], skipped: usize) {
    target.iter_mut().zip(sums).skip(skipped).for_each(|(own, sum)| *own += sum);
}

/// Adds the products of the `right` lines, from lane `first` on, with as many of `left`.
#[inline(always)]
fn add_lines<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
    simd: S,
    left: [&[f64]; VECTORS],
    right: &[f64],
    first: usize,
    sums: &mut [[S::f64s; VECTORS]; COLUMNS],
) {
    let per_line = LANES / S::F64_LANES;
    for (depth, line) in right.chunks_exact(LANES).enumerate() {
        for (sums, factor) in sums.iter_mut().zip(&line[first..first + COLUMNS]) {
            let factor = simd.splat_f64s(*factor);
            for (index, sum) in sums.iter_mut().enumerate() {
                let values = S::as_simd_f64s(left[index]).0[per_line * depth + index % per_line];
                *sum = simd.mul_add_e_f64s(values, factor, *sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example(rows: usize, columns: usize) -> (Mat<f64>, Strips) {
        let matrix = Mat::from_fn(rows, columns, |i, j| ((i * i + 3 * j + rows) % 11) as f64 - 5.0);
        let mut strips = Strips::new(rows, columns + 2);
        (0..columns).for_each(|j| strips.push(matrix.col_as_slice(j), |value| value));
        (matrix, strips)
    }

    fn check_against_faer(run: impl Fn(Product<'_>)) {
        for (rows, others) in [(1, 1), (8, 4), (13, 5), (24, 9), (33, 12), (41, 0), (205, 21)] {
            let ((a, left), (b, right)) = (example(rows, 11), example(others, 11));
            let mut product = Mat::ones(rows, others);
            Product::in_bands(&left, &right, false, &mut product).into_iter().for_each(&run);
            assert_eq!(product, &a * b.transpose() + Mat::<f64>::ones(rows, others));
            let (mut lower, whole) = (Mat::zeros(rows, rows), &a * a.transpose());
            Product::in_bands(&left, &left, true, &mut lower).into_iter().for_each(&run);
            assert_eq!(lower, Mat::from_fn(rows, rows, |i, j| whole[(i, j)] * f64::from(i >= j)));
        }
    }

    #[test]
    fn products_are_exact_at_every_vector_width() {
        check_against_faer(|product| pulp::Arch::new().dispatch(product));
        check_against_faer(|product| product.with_simd(pulp::Scalar));
        check_against_faer(|product| product.with_simd(pulp::Scalar128b));
        check_against_faer(|product| product.with_simd(pulp::Scalar256b));
        check_against_faer(|product| product.with_simd(pulp::Scalar512b));
    }
}
