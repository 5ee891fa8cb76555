//! Smoothing on a lattice, one axis at a time.
//!
//! With Gaussian kernel `K`, quadrature weights `Q` (zero outside the mask) and `D = diag(K Q 1)`,
//! the smoother is `S = D^-1/2 K Q D^-1/2`. It is self-adjoint, so that the integral of `(S x) b`
//! equals that of `x (S b)`, and it mixes in nothing from outside the mask. A [`Recursion`] is
//! self-adjoint too, and takes the values outside the mask as constant.

use super::gaussian::{convolve_axis, kernel_blocks, KernelBlock};
use super::recursion::Recursion;
use super::source::{MatrixSource, Source};
use crate::job::Job;
use crate::linalg::{prefetch, vectorised, LANES};
use crate::memory::reserve;
use crate::Result;
use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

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

enum Kernel {
    Gaussian(Vec<KernelBlock>),
    Recursive(Recursion),
}

pub struct Smoother {
    /// Each axis's length and kernel, the fastest axis first.
    axes: Vec<(usize, Kernel)>,
    /// The lattice cell of each point.
    cells: Vec<usize>,
    /// What each point is multiplied by before and after the kernel.
    before: Vec<f64>,
    after: Vec<f64>,
    /// Whether the result is what smoothing removes.
    keeps_detail: bool,
    /// If the result is means over bins: each point's bin, and its share of that.
    pub bins: Option<(Vec<usize>, Vec<f64>)>,
}

/// The lattice of a few subjects, and room for what cannot be done in place.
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
            .map(|(axis, ends)| {
                let blocks = kernel_blocks(axis, ends, bandwidth, is_cyclic)?;
                Ok((axis.len(), Kernel::Gaussian(blocks)))
            })
            .collect::<Result<_>>()?;
        reserve(4.0 * weights.len() as f64)?;
        let ones = vec![1.0; weights.len()];
        let mut smoother = Self {
            axes,
            cells,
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
        let smoother = Self { axes, cells, before, after, keeps_detail, bins: None };
        smoother.reserve().map(|()| smoother)
    }

    fn reserve(&self) -> Result<()> {
        let workspaces = 2 * rayon::current_num_threads() * self.batch_size() * self.lattice_size();
        reserve((workspaces + self.cells.len()) as f64)
    }

    fn lattice_size(&self) -> usize {
        self.axes.iter().map(|(length, _)| length).product()
    }

    /// The subjects smoothed together: whole cache lines of them, unless the lattice is large.
    fn batch_size(&self) -> usize {
        let affordable = (1 << 23) / self.lattice_size().max(1);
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
        mut target: MatMut<'_, f64>,
        (lattice, spare): &mut Workspace,
    ) {
        let batch = Batch { source, first, rows: target.nrows() };
        self.smooth(&batch, lattice, spare);
        let Some((bins, shares)) = &self.bins else {
            return self.write(&batch, lattice, target);
        };
        let rows = batch.rows;
        spare.clear();
        spare.resize(rows * target.ncols(), 0.0);
        vectorised(
            #[inline(always)]
            || {
                for (point, cell) in self.cells.iter().enumerate() {
                    let (sums, own) = (&mut spare[bins[point] * rows..], &lattice[cell * rows..]);
                    let share = shares[point] * self.after[point];
                    prefetch_all(&own[..rows], 8 * AHEAD * rows);
                    sums.iter_mut().zip(&own[..rows]).for_each(|(sum, own)| *sum += share * own);
                }
            },
        );
        target.copy_from(MatRef::from_column_major_slice(spare, rows, target.ncols()));
    }

    /// Fills the `lattice` with the smoothed `batch`. A plane of an image is smoothed along its own
    /// axes as soon as it is read, while it is in the cache.
    fn smooth(&self, batch: &Batch<'_>, lattice: &mut Vec<f64>, spare: &mut Vec<f64>) {
        let rows = batch.rows;
        if self.cells.len() < self.lattice_size() {
            lattice.clear();
        }
        lattice.resize(rows * self.lattice_size(), 0.0);
        let is_by_planes = self.axes.len() > 2 && self.cells.is_sorted();
        let (within, across) = self.axes.split_at(if is_by_planes { 2 } else { 0 });
        let plane: usize = within.iter().map(|(length, _)| length).product();
        let is_same_plane = |a: &usize, b: &usize| within.is_empty() || a / plane == b / plane;
        let mut points = 0..;
        for cells in self.cells.chunk_by(is_same_plane) {
            vectorised(
                #[inline(always)]
                || {
                    for (cell, point) in cells.iter().zip(&mut points) {
                        batch.read(point, self.before[point], &mut lattice[cell * rows..][..rows]);
                    }
                },
            );
            let start = cells[0] / plane * plane * rows;
            along_axes(within, &mut lattice[start..][..plane * rows], rows, spare);
        }
        along_axes(across, lattice, plane * rows, spare);
    }

    fn write(&self, batch: &Batch<'_>, lattice: &[f64], target: MatMut<'_, f64>) {
        let (mut given, stride) = (vec![0.0; batch.rows], target.col_stride().unsigned_abs());
        vectorised(
            #[inline(always)]
            || {
                for (point, column) in target.col_iter_mut().enumerate() {
                    let (own, factor) =
                        (&lattice[self.cells[point] * batch.rows..], self.after[point]);
                    let column =
                        column.try_as_col_major_mut().map_or(&mut [][..], |own| own.as_slice_mut());
                    prefetch_all(column, 8 * AHEAD * stride);
                    if self.keeps_detail && factor > 0.0 {
                        batch.read(point, 1.0, &mut given);
                        let details =
                            given.iter().zip(own).map(|(given, own)| given - own * factor);
                        column.iter_mut().zip(details).for_each(|(t, detail)| *t = detail);
                    } else {
                        column.iter_mut().zip(own).for_each(|(t, value)| *t = value * factor);
                    }
                }
            },
        );
    }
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

/// Applies the kernels of `axes`, along the first of which `inner` values share a point.
fn along_axes(
    axes: &[(usize, Kernel)],
    values: &mut [f64],
    mut inner: usize,
    spare: &mut Vec<f64>,
) {
    for (length, kernel) in axes {
        match kernel {
            Kernel::Recursive(recursion) => {
                values.chunks_mut(inner * length).for_each(|part| recursion.solve(part, inner));
            }
            Kernel::Gaussian(blocks) => {
                spare.resize(spare.len().max(values.len()), 0.0);
                let smoothed = &mut spare[..values.len()];
                convolve_axis(values, blocks, smoothed, inner, *length);
                values.copy_from_slice(smoothed);
            }
        }
        inner *= length;
    }
}
