//! A small matrix times a table that is far larger than the cache. The table is read where it lies,
//! and fetched ahead during the arithmetic, for which faer would wait.

use super::kernels::{prefetch, LANES};
use super::strips::Strips;
use faer::Mat;
use pulp::{Simd, WithSimd};

/// Writes `left` times the column-major `table` to the leading columns of `target`, whose rows are
/// padded to whole strips.
pub fn multiply_streamed(left: &Strips, table: &[f64], target: &mut Mat<f64>) {
    pulp::Arch::new().dispatch(Streamed { left, table, target });
}

struct Streamed<'a> {
    left: &'a Strips,
    table: &'a [f64],
    target: &'a mut Mat<f64>,
}

impl WithSimd for Streamed<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match S::F64_LANES {
            8 => self.in_tiles::<S, 1, 10>(simd),
            4 => self.in_tiles::<S, 2, 6>(simd),
            2 => self.in_tiles::<S, 4, 4>(simd),
            _ => self.in_tiles::<S, 8, 2>(simd),
        }
    }
}

impl Streamed<'_> {
    // Plain loops, because closures would not inherit the vector instructions.
    #[inline(always)]
    fn in_tiles<S: Simd, const VECTORS: usize, const COLUMNS: usize>(self, simd: S) {
        let (depth, strips) = (self.left.columns(), self.target.nrows() / LANES);
        let lines_a_run = COLUMNS.div_ceil(strips.max(1));
        for (first, some) in (0..).step_by(COLUMNS).zip(self.table.chunks(COLUMNS * depth)) {
            let count = some.len() / depth;
            let mut columns: [&[f64]; COLUMNS] = [&[]; COLUMNS];
            for (index, column) in columns.iter_mut().enumerate() {
                *column = &some[index.min(count - 1) * depth..][..depth];
            }
            let mut ahead = size_of_val(some);
            for strip in 0..strips {
                let (mut left, mut columns) = (S::as_simd_f64s(self.left.strip(strip)).0, columns);
                let mut sums = [[simd.splat_f64s(0.0); VECTORS]; COLUMNS];
                for _ in 0..depth / LANES {
                    for _ in 0..lines_a_run {
                        prefetch(&some[0], ahead);
                        ahead += size_of::<[f64; LANES]>();
                    }
                    add_products(simd, LANES, &mut left, &mut columns, &mut sums);
                }
                add_products(simd, depth % LANES, &mut left, &mut columns, &mut sums);
                for (column, sums) in (first..first + count).zip(sums) {
                    self.target.col_as_slice_mut(column)[strip * LANES..][..LANES]
                        .copy_from_slice(pulp::bytemuck::cast_slice(&sums));
                }
            }
        }
    }
}

/// Adds the products of the next `count` lines of `left` and values of the `columns`, and leaves
/// those behind. A constant `count` unrolls the loop.
#[inline(always)]
fn add_products<S: Simd, const VECTORS: usize, const COLUMNS: usize>(
    simd: S,
    count: usize,
    left: &mut &[S::f64s],
    columns: &mut [&[f64]; COLUMNS],
    sums: &mut [[S::f64s; VECTORS]; COLUMNS],
) {
    let (lines, mut own);
    ((lines, *left), own) = (left.split_at(count * VECTORS), *columns);
    for (own, column) in own.iter_mut().zip(columns) {
        (*own, *column) = column.split_at(count);
    }
    for (index, line) in (0..count).zip(lines.chunks_exact(VECTORS)) {
        for (sums, column) in sums.iter_mut().zip(own) {
            let factor = simd.splat_f64s(column[index]);
            for (sum, values) in sums.iter_mut().zip(line) {
                *sum = simd.mul_add_e_f64s(*values, factor, *sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_against_faer(run: impl Fn(Streamed<'_>)) {
        for (rows, depth, columns) in [(8, 1, 1), (16, 7, 13), (24, 30, 21)] {
            let small = Mat::from_fn(rows, depth, |i, j| ((i * i + 3 * j) % 11) as f64 - 5.0);
            let table: Vec<f64> = (0..depth * columns).map(|at| (at * at % 7) as f64).collect();
            let mut left = Strips::new(rows, depth);
            (0..depth).for_each(|j| left.push(small.col_as_slice(j), |value| value));
            let mut product = Mat::ones(rows, columns);
            run(Streamed { left: &left, table: &table, target: &mut product });
            let table = faer::MatRef::from_column_major_slice(&table, depth, columns);
            assert_eq!(product, &small * table);
        }
    }

    #[test]
    fn products_are_exact_at_every_vector_width() {
        check_against_faer(|product| pulp::Arch::new().dispatch(product));
        check_against_faer(|product| product.with_simd(pulp::Scalar));
        check_against_faer(|product| product.with_simd(pulp::Scalar128b));
        check_against_faer(|product| product.with_simd(pulp::Scalar512b));
    }
}
