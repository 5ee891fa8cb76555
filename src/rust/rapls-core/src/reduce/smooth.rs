//! Smoothing on a lattice, one axis at a time.
//!
//! With Gaussian kernel `K`, quadrature weights `Q` (zero outside the mask) and `D = diag(K Q 1)`,
//! the smoother is `S = D^-1/2 K Q D^-1/2`. It is self-adjoint, so that the integral of `(S x) b`
//! equals that of `x (S b)`, and it mixes in nothing from outside the mask. A [`Recursion`] is
//! self-adjoint too, and takes the values outside the mask as constant.

use super::gaussian::kernel_blocks;
use super::lattice::{crop, Kernel, Lattice, Workspace};
use super::recursion::Recursion;
use super::source::{MatrixSource, Source};
use crate::job::Job;
use crate::linalg::{prefetch, split_columns, LANES};
use crate::memory::reserve;
use crate::Result;
use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

pub struct Smoother {
    lattice: Lattice,
    /// What each point is multiplied by before and after the kernel.
    before: Vec<f64>,
    after: Vec<f64>,
    /// Whether the result is what smoothing removes.
    keeps_detail: bool,
    /// If the result is means over bins: each point's bin, and its share of that.
    pub bins: Option<(Vec<usize>, Vec<f64>)>,
}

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
            .map(|(axis, ends)| {
                let blocks = kernel_blocks(axis, ends, bandwidth, is_cyclic)?;
                Ok((axis.len(), Kernel::Gaussian(blocks)))
            })
            .collect::<Result<_>>()?;
        reserve(4.0 * weights.len() as f64)?;
        let ones = vec![1.0; weights.len()];
        let mut smoother = Self {
            lattice: Lattice::new(axes, cells),
            before: weights.to_vec(),
            after: ones.clone(),
            keeps_detail: false,
            bins: None,
        };
        smoother.reserve()?;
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

    /// The same with a [`Recursion`] along each of the increasing `axes`. A curve's weights are its
    /// masses, and add up to its length; those of an image are relative to a voxel.
    pub fn recursive(
        axes: &[&[f64]],
        mut cells: Vec<usize>,
        weights: &[f64],
        bandwidth: f64,
        period: Option<f64>,
        keeps_detail: bool,
    ) -> Result<Self> {
        reserve(4.0 * weights.len() as f64)?;
        let positions = crop(axes, &mut cells);
        let mut masses: Vec<Vec<f64>> = axes
            .iter()
            .zip(&positions)
            .map(|(axis, kept)| vec![axis.get(1).map_or(1.0, |next| next - axis[0]); kept.len()])
            .collect();
        let voxel: f64 = masses.iter().map(|masses| masses[0]).product();
        let (before, after) = if let [masses] = &mut masses[..] {
            for (cell, weight) in cells.iter().zip(weights) {
                masses[*cell] = weight.max(f64::MIN_POSITIVE);
            }
            (weights.to_vec(), weights.iter().map(|weight| f64::from(*weight > 0.0)).collect())
        } else {
            let inverse_root =
                |weight: &f64| if *weight > 0.0 { weight.sqrt().recip() } else { 0.0 };
            (
                weights.iter().map(|weight| voxel * weight.sqrt()).collect(),
                weights.iter().map(inverse_root).collect(),
            )
        };
        let along = |(axis, masses): (&Vec<f64>, &Vec<f64>)| {
            (axis.len(), Kernel::Recursive(Recursion::new(axis, masses, bandwidth, period)))
        };
        let axes = positions.iter().zip(&masses).map(along).collect();
        let lattice = Lattice::new(axes, cells);
        let smoother = Self { lattice, before, after, keeps_detail, bins: None };
        smoother.reserve().map(|()| smoother)
    }

    fn reserve(&self) -> Result<()> {
        let workspaces = 2 * rayon::current_num_threads() * self.batch_size() * self.lattice.size();
        reserve((workspaces + self.before.len()) as f64)
    }

    /// The subjects smoothed together: whole cache lines of them, unless the lattice is large.
    fn batch_size(&self) -> usize {
        let affordable = (1 << 23) / self.lattice.size().max(1);
        if affordable >= LANES {
            (affordable / 16).clamp(affordable.min(3 * LANES), 64) / LANES * LANES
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
        // The threads are about to write to the same pages, and each would clear them.
        touch_pages(target.as_mut(), job)?;
        // A few subjects too are shared among the threads, in workspaces smaller than the result.
        let size = self.batch_size().min(target.nrows().div_ceil(4).next_multiple_of(LANES));
        let mut batches = Vec::new();
        for first in (0..target.nrows()).step_by(size.max(1)) {
            let (rows, batch);
            rows = size.min(target.nrows());
            (batch, target) = target.split_at_row_mut(rows);
            batches.push((first, batch));
        }
        // Threads that take turns need one workspace each.
        batches.into_iter().par_bridge().try_for_each_init(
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
        mut target: MatMut<'_, f64>,
        workspace: &mut Workspace,
    ) {
        let rows = target.nrows();
        let batch = Batch { source, first, rows };
        let Some((bins, shares)) = &self.bins else {
            return self.smooth_into(&batch, target, workspace);
        };
        let mut means = vec![0.0; rows * target.ncols()];
        self.smooth(
            &batch,
            workspace,
            #[inline(always)]
            |point, own| {
                let (sums, share) =
                    (&mut means[bins[point] * rows..], shares[point] * self.after[point]);
                sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += share * own);
            },
        );
        target.copy_from(MatRef::from_column_major_slice(&means, rows, target.ncols()));
    }

    fn smooth(
        &self,
        batch: &Batch<'_>,
        workspace: &mut Workspace,
        write: impl FnMut(usize, &[f64]),
    ) {
        self.lattice.smooth(
            batch.rows,
            workspace,
            #[inline(always)]
            |point, values| batch.read(point, self.before[point], values),
            write,
        );
    }

    fn smooth_into(
        &self,
        batch: &Batch<'_>,
        mut target: MatMut<'_, f64>,
        workspace: &mut Workspace,
    ) {
        let (mut given, stride) = (vec![0.0; batch.rows], target.col_stride().unsigned_abs());
        self.smooth(
            batch,
            workspace,
            #[inline(always)]
            |point, own| {
                let column = target.as_mut().col_mut(point).try_as_col_major_mut();
                let column = column.map_or(&mut [][..], |own| own.as_slice_mut());
                prefetch_all(column, 8 * AHEAD * stride);
                let factor = self.after[point];
                if self.keeps_detail && factor > 0.0 {
                    batch.read(point, 1.0, &mut given);
                    let details = given.iter().zip(own).map(|(given, own)| given - own * factor);
                    column.iter_mut().zip(details).for_each(|(t, detail)| *t = detail);
                } else {
                    column.iter_mut().zip(own).for_each(|(t, value)| *t = value * factor);
                }
            },
        );
    }
}

/// Lets each thread have the system clear its own part of a fresh `matrix`.
fn touch_pages(matrix: MatMut<'_, f64>, job: &Job) -> Result<()> {
    const PAGE_DOUBLES: usize = 512;
    let step = (PAGE_DOUBLES / matrix.nrows().max(1)).max(1);
    split_columns(matrix, 4096 * step).into_par_iter().try_for_each(|(_, own)| {
        own.row_mut(0).iter_mut().step_by(step).for_each(|value| *value = 0.0);
        job.check()
    })
}

/// A few subjects lie far apart from point to point, so the processor cannot foresee them. They are
/// fetched this many points ahead.
const AHEAD: usize = 12;

#[inline(always)]
fn prefetch_all(values: &[f64], bytes: usize) {
    values.chunks(LANES - 1).for_each(|line| prefetch(&line[0], bytes));
}

/// The subjects that are smoothed together.
struct Batch<'a> {
    source: &'a MatrixSource<'a>,
    first: usize,
    rows: usize,
}

impl Batch<'_> {
    /// Writes their values at `point` times `factor`; if that is zero, also for missing values.
    #[inline(always)]
    fn read(&self, point: usize, factor: f64, values: &mut [f64]) {
        let own = |point: usize| {
            self.source.view(point..point + 1)?.get(self.first..self.first + self.rows)
        };
        prefetch_all(own(point + AHEAD).unwrap_or_default(), 0);
        match own(point) {
            _ if factor <= 0.0 => values.fill(0.0),
            Some(own) => values.iter_mut().zip(own).for_each(|(t, value)| *t = factor * value),
            None => {
                self.source.read(point, self.first, values);
                values.iter_mut().for_each(|value| *value *= factor);
            }
        }
    }
}
