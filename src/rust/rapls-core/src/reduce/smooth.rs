//! Gaussian smoothing on a lattice, one axis at a time.
//!
//! With kernel `K`, quadrature weights `Q` (zero outside the mask) and `D = diag(K Q 1)`, the
//! smoother is `S = D^-1/2 K Q D^-1/2`. It is self-adjoint, so that the integral of `(S x) b`
//! equals that of `x (S b)`, and it mixes in nothing from outside the mask.

use crate::job::{reserve, Job};
use crate::linalg::multiply_into;
use crate::Result;
use faer::{Accum, Mat, MatMut, MatRef};
use rayon::prelude::*;

/// The kernel is taken as zero beyond this many bandwidths.
const REACH: f64 = 6.0;

/// Some columns of one axis's kernel, over the rows where they are not zero.
struct KernelBlock {
    first_row: usize,
    first_column: usize,
    values: Mat<f64>,
}

/// The kernel is mirrored at the `ends`, so that nothing leaks out and a constant stays constant.
fn kernel_blocks(positions: &[f64], ends: &[f64], bandwidth: f64) -> Result<Vec<KernelBlock>> {
    const WIDTH: usize = 64;
    // The mirrors face each other, so their images repeat. Without the far ones, a wide kernel
    // would bend a constant a little, which late components blow up.
    let period = 2.0 * (ends[1] - ends[0]);
    // A kernel wider than the period is already flat.
    let bandwidth = if period > 0.0 { bandwidth.min(period) } else { bandwidth };
    let turns = if period > 0.0 { (REACH * bandwidth / period).ceil() as i32 } else { 0 };
    let mut blocks = Vec::new();
    for (index, columns) in positions.chunks(WIDTH).enumerate() {
        let is_near =
            |row: &f64| columns.iter().any(|column| (row - column).abs() <= REACH * bandwidth);
        let first_row = positions.iter().position(is_near).unwrap_or(0);
        let rows = &positions[first_row..=positions.iter().rposition(is_near).unwrap_or(first_row)];
        reserve((rows.len() * (positions.len() - index * WIDTH)) as f64)?;
        let bell = |distance: f64| match distance.abs() / bandwidth {
            distance if distance <= REACH => (-0.5 * distance * distance).exp(),
            _ => 0.0,
        };
        let weight = |i: usize, j: usize| {
            let (direct, mirrored) = (rows[i] - columns[j], rows[i] + columns[j] - 2.0 * ends[0]);
            let both = |turn: i32| {
                let shift = f64::from(turn) * period;
                bell(direct + shift) + bell(mirrored + shift)
            };
            (-turns..=turns).map(both).sum::<f64>()
        };
        blocks.push(KernelBlock {
            first_row,
            first_column: index * WIDTH,
            values: Mat::from_fn(rows.len(), columns.len(), weight),
        });
    }
    Ok(blocks)
}

pub struct Smoother {
    /// Each axis's length and kernel, the fastest axis first.
    axes: Vec<(usize, Vec<KernelBlock>)>,
    /// The lattice cell of each point.
    cells: Vec<usize>,
    /// What each point is multiplied by before and after the kernel.
    before: Vec<f64>,
    after: Vec<f64>,
}

impl Smoother {
    /// `axes` and `ends` hold each axis's positions and limits, in the units of `bandwidth`.
    /// `weights` holds each point's quadrature weight; a point of weight zero comes out as zero.
    pub fn new(
        axes: &[&[f64]],
        ends: &[&[f64]],
        cells: Vec<usize>,
        weights: &[f64],
        bandwidth: f64,
    ) -> Result<Self> {
        let axes = axes
            .iter()
            .zip(ends)
            .map(|(axis, ends)| Ok((axis.len(), kernel_blocks(axis, ends, bandwidth)?)))
            .collect::<Result<_>>()?;
        let mut smoother =
            Self { axes, cells, before: weights.to_vec(), after: vec![1.0; weights.len()] };
        reserve((2 * rayon::current_num_threads() * smoother.lattice_size()) as f64)?;
        let mut totals = Mat::zeros(1, weights.len());
        smoother.apply_to_batch(Mat::ones(1, weights.len()).as_ref(), totals.as_mut());
        for (point, weight) in weights.iter().enumerate() {
            smoother.after[point] =
                if *weight > 0.0 { totals[(0, point)].sqrt().recip() } else { 0.0 };
            smoother.before[point] *= smoother.after[point];
        }
        Ok(smoother)
    }

    fn lattice_size(&self) -> usize {
        self.axes.iter().map(|(length, _)| length).product()
    }

    /// Smooths each row of `values` into that row of `target`.
    pub fn apply(
        &self,
        mut values: MatRef<'_, f64>,
        mut target: MatMut<'_, f64>,
        job: &Job,
    ) -> Result<()> {
        const BATCH_VALUES: usize = 1 << 18;
        let size = (BATCH_VALUES / self.lattice_size()).clamp(1, 64);
        let mut batches = Vec::new();
        while values.nrows() > 0 {
            let (rows, batch, batch_target);
            rows = size.min(values.nrows());
            (batch, values) = values.split_at_row(rows);
            (batch_target, target) = target.split_at_row_mut(rows);
            batches.push((batch, batch_target));
        }
        batches.into_par_iter().try_for_each(|(batch, target)| {
            job.check().map(|()| self.apply_to_batch(batch, target))
        })
    }

    fn apply_to_batch(&self, values: MatRef<'_, f64>, mut target: MatMut<'_, f64>) {
        let rows = values.nrows();
        let mut lattice = vec![0.0; rows * self.lattice_size()];
        for (point, cell) in
            self.cells.iter().enumerate().filter(|(point, _)| self.before[*point] > 0.0)
        {
            (0..rows).for_each(|row| {
                lattice[cell * rows + row] = values[(row, point)] * self.before[point]
            });
        }
        let mut smoothed = vec![0.0; lattice.len()];
        let mut inner = rows;
        for (length, blocks) in &self.axes {
            if inner == 1 {
                // Along the fastest axis, all the lines together form one matrix.
                let lines = lattice.len() / length;
                let source = MatRef::from_row_major_slice(&lattice, lines, *length);
                convolve(
                    source,
                    blocks,
                    MatMut::from_row_major_slice_mut(&mut smoothed, lines, *length),
                );
            } else {
                for (source, target) in
                    lattice.chunks(inner * length).zip(smoothed.chunks_mut(inner * length))
                {
                    let source = MatRef::from_column_major_slice(source, inner, *length);
                    convolve(
                        source,
                        blocks,
                        MatMut::from_column_major_slice_mut(target, inner, *length),
                    );
                }
            }
            std::mem::swap(&mut lattice, &mut smoothed);
            inner *= length;
        }
        for (point, cell) in self.cells.iter().enumerate() {
            (0..rows).for_each(|row| {
                target[(row, point)] = lattice[cell * rows + row] * self.after[point]
            });
        }
    }
}

/// Applies the kernel along each row.
fn convolve(source: MatRef<'_, f64>, blocks: &[KernelBlock], mut target: MatMut<'_, f64>) {
    for KernelBlock { first_row, first_column, values } in blocks {
        let target = target.as_mut().subcols_mut(*first_column, values.ncols());
        multiply_into(
            target,
            Accum::Replace,
            source.subcols(*first_row, values.nrows()),
            values.as_ref(),
        );
    }
}
