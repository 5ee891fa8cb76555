//! Gaussian smoothing on a lattice, one axis at a time.
//!
//! With kernel `K`, quadrature weights `Q` (zero outside the mask) and `D = diag(K Q 1)`, the
//! smoother is `S = D^-1/2 K Q D^-1/2`. It is self-adjoint, so that the integral of `(S x) b`
//! equals that of `x (S b)`, and it mixes in nothing from outside the mask.

use super::source::MatrixSource;
use crate::job::Job;
use crate::linalg::{multiply_into, LANES};
use crate::memory::reserve;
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
/// On a circle, the ends meet instead.
fn kernel_blocks(
    positions: &[f64],
    ends: &[f64],
    bandwidth: f64,
    is_cyclic: bool,
) -> Result<Vec<KernelBlock>> {
    const WIDTH: usize = 64;
    // The mirrors face each other, so their images repeat. Without the far ones, a wide kernel
    // would bend a constant a little, which late components blow up.
    let period = if is_cyclic { 1.0 } else { 2.0 } * (ends[1] - ends[0]);
    // A kernel wider than the period is already flat.
    let bandwidth = if period > 0.0 { bandwidth.min(period) } else { bandwidth };
    let turns = if period > 0.0 { (REACH * bandwidth / period).ceil() as i32 } else { 0 };
    let mut blocks = Vec::new();
    for (index, columns) in positions.chunks(WIDTH).enumerate() {
        let around =
            |distance: f64| if is_cyclic { distance.min(period - distance) } else { distance };
        let is_near = |row: &f64| {
            columns.iter().any(|column| around((row - column).abs()) <= REACH * bandwidth)
        };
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
                bell(direct + shift) + if is_cyclic { 0.0 } else { bell(mirrored + shift) }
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

/// Drops the planes of a lattice that hold none of `cells`, renumbers those, and returns the
/// positions that remain on each axis.
fn crop(axes: &[&[f64]], cells: &mut [usize]) -> Vec<Vec<f64>> {
    let mut stride = 1;
    let crop_axis = |axis: &&[f64]| {
        let mut is_used = vec![false; axis.len()];
        cells.iter().for_each(|cell| is_used[cell / stride % axis.len()] = true);
        let (mut positions, mut new_index) = (Vec::new(), Vec::new());
        for (position, is_used) in axis.iter().zip(is_used) {
            new_index.push(positions.len());
            positions.extend(is_used.then_some(*position));
        }
        for cell in cells.iter_mut() {
            let (faster, own, slower) =
                (*cell % stride, *cell / stride % axis.len(), *cell / stride / axis.len());
            *cell = faster + stride * (new_index[own] + positions.len() * slower);
        }
        stride *= positions.len();
        positions
    };
    axes.iter().map(crop_axis).collect()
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

/// Two lattices of a few subjects each, between which the values go back and forth.
type Workspace = (Vec<f64>, Vec<f64>);

impl Smoother {
    /// `axes` and `ends` hold each axis's positions and limits, in the units of `bandwidth`.
    /// `weights` holds each point's quadrature weight; a point of weight zero comes out as zero.
    pub fn new(
        axes: &[&[f64]],
        ends: &[&[f64]],
        mut cells: Vec<usize>,
        weights: &[f64],
        bandwidth: f64,
        is_cyclic: bool,
    ) -> Result<Self> {
        let axes = crop(axes, &mut cells)
            .iter()
            .zip(ends)
            .map(|(axis, ends)| Ok((axis.len(), kernel_blocks(axis, ends, bandwidth, is_cyclic)?)))
            .collect::<Result<_>>()?;
        reserve(4.0 * weights.len() as f64)?;
        let ones = vec![1.0; weights.len()];
        let mut smoother = Self { axes, cells, before: weights.to_vec(), after: ones.clone() };
        reserve(
            (2 * rayon::current_num_threads() * smoother.batch_size() * smoother.lattice_size()
                + weights.len()) as f64,
        )?;
        let mut totals = Mat::zeros(1, weights.len());
        smoother.apply_to_batch(
            &MatrixSource::whole(&ones, 1),
            0,
            totals.as_mut(),
            &mut Workspace::default(),
        );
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

    /// The subjects smoothed together: whole cache lines of them, unless the lattice is large.
    fn batch_size(&self) -> usize {
        let affordable = (1 << 22) / self.lattice_size().max(1);
        if affordable >= LANES {
            (affordable / 16).clamp(LANES, 64) / LANES * LANES
        } else {
            affordable.max(1)
        }
    }

    /// Smooths each subject of `source` into that row of `target`.
    pub fn apply(
        &self,
        source: &MatrixSource<'_>,
        mut target: MatMut<'_, f64>,
        job: &Job,
    ) -> Result<()> {
        let mut batches = Vec::new();
        for first in (0..target.nrows()).step_by(self.batch_size()) {
            let (rows, batch);
            rows = self.batch_size().min(target.nrows());
            (batch, target) = target.split_at_row_mut(rows);
            batches.push((first, batch));
        }
        // Few pieces, because each has its own workspace to fault in.
        let piece = batches.len().div_ceil(2 * rayon::current_num_threads());
        batches.into_par_iter().with_min_len(piece).try_for_each_init(
            Workspace::default,
            |workspace, (first, target)| {
                job.check().map(|()| self.apply_to_batch(source, first, target, workspace))
            },
        )
    }

    fn apply_to_batch(
        &self,
        source: &MatrixSource<'_>,
        first: usize,
        target: MatMut<'_, f64>,
        (lattice, smoothed): &mut Workspace,
    ) {
        let rows = target.nrows();
        lattice.clear();
        lattice.resize(rows * self.lattice_size(), 0.0);
        smoothed.resize(lattice.len(), 0.0);
        for (point, (cell, factor)) in self.cells.iter().zip(&self.before).enumerate() {
            if *factor > 0.0 {
                let values = &mut lattice[cell * rows..][..rows];
                source.read(point, first, values);
                values.iter_mut().for_each(|value| *value *= factor);
            }
        }
        let mut inner = rows;
        for (length, blocks) in &self.axes {
            if inner == 1 {
                // Along the fastest axis, all the lines together form one matrix.
                let lines = lattice.len() / length;
                let source = MatRef::from_row_major_slice(lattice, lines, *length);
                convolve(
                    source,
                    blocks,
                    MatMut::from_row_major_slice_mut(smoothed, lines, *length),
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
            std::mem::swap(lattice, smoothed);
            inner *= length;
        }
        for (column, (cell, factor)) in
            target.col_iter_mut().zip(self.cells.iter().zip(&self.after))
        {
            column
                .iter_mut()
                .zip(&lattice[cell * rows..])
                .for_each(|(t, value)| *t = value * factor);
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
