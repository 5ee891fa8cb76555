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
use crate::linalg::{prefetch, LANES};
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
        (lattice, smoothed): &mut Workspace,
    ) {
        let rows = target.nrows();
        if self.cells.len() < self.lattice_size() {
            lattice.clear();
        }
        lattice.resize(rows * self.lattice_size(), 0.0);
        // A few subjects lie far apart from point to point, so the processor cannot foresee them.
        const AHEAD: usize = 12;
        let fetch = |point: usize| {
            let column = source.view(point..point + 1).and_then(|all| all.get(first..first + rows));
            column
                .into_iter()
                .flat_map(|own| own.chunks(LANES - 1))
                .for_each(|line| prefetch(&line[0], 0));
        };
        for (point, (cell, factor)) in self.cells.iter().zip(&self.before).enumerate() {
            let values = &mut lattice[cell * rows..][..rows];
            fetch(point + AHEAD);
            if *factor > 0.0 {
                source.read(point, first, values);
                values.iter_mut().for_each(|value| *value *= factor);
            } else {
                values.fill(0.0);
            }
        }
        let mut inner = rows;
        for (length, kernel) in &self.axes {
            match kernel {
                Kernel::Recursive(recursion) => {
                    lattice
                        .chunks_mut(inner * length)
                        .for_each(|part| recursion.solve(part, inner));
                }
                Kernel::Gaussian(blocks) => {
                    smoothed.resize(lattice.len(), 0.0);
                    convolve_axis(lattice, blocks, smoothed, inner, *length);
                    std::mem::swap(lattice, smoothed);
                }
            }
            inner *= length;
        }
        if let Some((bins, shares)) = &self.bins {
            smoothed.clear();
            smoothed.resize(rows * target.ncols(), 0.0);
            for (((cell, bin), share), factor) in
                self.cells.iter().zip(bins).zip(shares).zip(&self.after)
            {
                let (sums, own) = (&mut smoothed[bin * rows..][..rows], &lattice[cell * rows..]);
                sums.iter_mut().zip(own).for_each(|(sum, value)| *sum += share * factor * value);
            }
            return target.copy_from(MatRef::from_column_major_slice(
                smoothed,
                rows,
                target.ncols(),
            ));
        }
        let (mut given, ahead) = (vec![0.0; rows], AHEAD * 8 * target.col_stride().unsigned_abs());
        for (point, column) in target.col_iter_mut().enumerate() {
            let (own, factor) = (&lattice[self.cells[point] * rows..], self.after[point]);
            let column =
                column.try_as_col_major_mut().map_or(&mut [][..], |own| own.as_slice_mut());
            column.chunks(LANES - 1).for_each(|line| prefetch(&line[0], ahead));
            if self.keeps_detail && factor > 0.0 {
                fetch(point + AHEAD);
                source.read(point, first, &mut given);
                let details = given.iter().zip(own).map(|(given, own)| given - own * factor);
                column.iter_mut().zip(details).for_each(|(t, detail)| *t = detail);
            } else {
                column.iter_mut().zip(own).for_each(|(t, value)| *t = value * factor);
            }
        }
    }
}
