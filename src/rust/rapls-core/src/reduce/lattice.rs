//! Points on a lattice with a kernel along each axis, and the order in which those are applied.

use super::gaussian::{convolve_axis, KernelBlock};
use super::recursion::Recursion;
use crate::linalg::vectorised;
use std::ops::Range;

/// Drops the planes of a lattice that hold none of `cells`, renumbers those, and returns the
/// positions that remain on each axis.
pub fn crop(axes: &[&[f64]], cells: &mut [usize]) -> Vec<Vec<f64>> {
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

pub enum Kernel {
    Gaussian(Vec<KernelBlock>),
    Recursive(Recursion),
}

pub struct Lattice {
    /// Each axis's length and kernel, the fastest axis first.
    axes: Vec<(usize, Kernel)>,
    /// The cell of each point.
    cells: Vec<usize>,
    /// The points of each plane of a volume. Any other lattice is one plane.
    planes: Vec<Range<usize>>,
}

/// The lattice of a few subjects, and room for what cannot be done in place.
#[derive(Default)]
pub struct Workspace {
    values: Vec<f64>,
    spare: Vec<f64>,
}

impl Lattice {
    /// `axes` and `cells` come from [`crop`].
    pub fn new(axes: Vec<(usize, Kernel)>, cells: Vec<usize>) -> Self {
        let plane = match axes[..] {
            [(rows, _), (columns, _), _] if cells.is_sorted() => rows * columns,
            _ => usize::MAX,
        };
        let mut end = 0;
        let points_of = |own: &[usize]| {
            end += own.len();
            end - own.len()..end
        };
        let planes = cells.chunk_by(|a, b| a / plane == b / plane).map(points_of).collect();
        Self { axes, cells, planes }
    }

    pub fn size(&self) -> usize {
        self.axes.iter().map(|(length, _)| length).product()
    }

    /// Applies the kernels to `lanes` subjects. `read` gives their values at a point, and `write`
    /// takes the results. A volume is larger than the cache, so all that can be done to a plane is
    /// done just after it is read, or just before it is written.
    pub fn smooth(
        &self,
        lanes: usize,
        Workspace { values, spare }: &mut Workspace,
        read: impl Fn(usize, &mut [f64]),
        mut write: impl FnMut(usize, &[f64]),
    ) {
        let (within, across) =
            self.axes.split_at(self.axes.len() - usize::from(self.planes.len() > 1));
        let sweeps = match across {
            [(_, Kernel::Recursive(recursion))] => Some(recursion),
            _ => None,
        };
        if values.len() < lanes * self.size() {
            *values = vec![0.0; lanes * self.size()];
        }
        let values = &mut values[..lanes * self.size()];
        let size = values.len() / self.planes.len();
        vectorised(
            #[inline(always)]
            || {
                for (index, points) in self.planes.iter().enumerate() {
                    if lanes * points.len() < size {
                        values[index * size..][..size].fill(0.0);
                    }
                    for point in points.clone() {
                        read(point, &mut values[self.cells[point] * lanes..][..lanes]);
                    }
                    along_axes(within, &mut values[index * size..][..size], lanes, spare);
                    if let Some(sweeps) = sweeps {
                        sweeps.forward(values, size, index);
                    }
                }
                if sweeps.is_none() {
                    along_axes(across, values, size, spare);
                }
                for (index, points) in self.planes.iter().enumerate().rev() {
                    if let Some(sweeps) = sweeps {
                        sweeps.backward(values, size, index);
                    }
                    for point in points.clone() {
                        write(point, &values[self.cells[point] * lanes..][..lanes]);
                    }
                }
            },
        );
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
