//! Passes over small curves. Each subject of a pack has a lane of a register, so a pass reads memory
//! in one stream, and adds across lanes only at its end.
//!
//! Loops are plain, because closures would not inherit the vector instructions.

use faer::Mat;
use pulp::{Simd, WithSimd};

/// The registers of a pack at one coordinate. A sweep holds two packs' worth, and a few more.
const VECTORS: usize = 5;

type Line<S> = [<S as Simd>::f64s; VECTORS];

pub struct Packs {
    /// One column: pack after pack, coordinate after coordinate, subject after subject.
    values: Mat<f64>,
    /// Each pack's coordinates, less trailing zeros. They do not fall.
    lengths: Vec<usize>,
    /// The subjects in order of length.
    order: Vec<usize>,
    /// Of all packs; the last may have empty ones.
    lanes: usize,
    dimension: usize,
}

impl Packs {
    /// `curves` has a column for each subject, whose trailing zeros begin at its one of `lengths`.
    pub fn new(curves: &Mat<f64>, lengths: &[usize]) -> Self {
        let size = VECTORS * pulp::Arch::new().dispatch(LaneCount);
        let mut order: Vec<usize> = (0..lengths.len()).collect();
        order.sort_by_key(|&subject| lengths[subject]);
        let lengths: Vec<_> = order.chunks(size).map(|own| lengths[own[own.len() - 1]]).collect();
        let mut values = Mat::zeros(size * lengths.iter().sum::<usize>(), 1);
        let mut lines = values.col_as_slice_mut(0).chunks_exact_mut(size);
        for (subjects, length) in order.chunks(size).zip(&lengths) {
            for (index, line) in (0..*length).zip(&mut lines) {
                line.iter_mut().zip(subjects).for_each(|(own, &at)| *own = curves[(index, at)]);
            }
        }
        Self { values, lanes: size * lengths.len(), lengths, order, dimension: curves.nrows() }
    }

    /// The subjects' `weights` in the order of the lanes, which the passes take.
    pub fn arrange(&self, weights: &[f64]) -> Vec<f64> {
        let mut arranged = vec![0.0; self.lanes];
        arranged.iter_mut().zip(&self.order).for_each(|(own, &subject)| *own = weights[subject]);
        arranged
    }

    /// `T slope`.
    pub fn integrate(&self, slope: &[f64]) -> Vec<f64> {
        let arranged = pulp::Arch::new().dispatch(Pass { packs: self, slope, weights: &[] });
        let mut integrals = vec![0.0; self.order.len()];
        arranged.iter().zip(&self.order).for_each(|(own, &subject)| integrals[subject] = *own);
        integrals
    }

    /// `T' diag(weights) T slope`, or without a slope `T' weights`, for arranged weights.
    pub fn sweep(&self, slope: &[f64], weights: &[f64]) -> Vec<f64> {
        pulp::Arch::new().dispatch(Pass { packs: self, slope, weights })
    }
}

struct LaneCount;

impl WithSimd for LaneCount {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}

/// An empty `slope` or `weights` skips that half of the work.
struct Pass<'a> {
    packs: &'a Packs,
    slope: &'a [f64],
    weights: &'a [f64],
}

impl WithSimd for Pass<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { packs, slope, weights } = self;
        let zero = simd.splat_f64s(0.0);
        let mut lines = S::as_simd_f64s(packs.values.col_as_slice(0)).0;
        let mut by_pack = S::as_simd_f64s(weights).0.chunks_exact(VECTORS);
        let size = if weights.is_empty() { packs.lanes } else { packs.dimension };
        let (mut result, mut sums) = (Vec::with_capacity(size), Vec::new());
        if !weights.is_empty() {
            sums.resize(size, zero);
        }
        // A pack is added up from the first-level cache, while the next one arrives from afar.
        let (mut waiting, mut factors) = (&lines[..0], [zero; VECTORS]);
        for length in &packs.lengths {
            let pack;
            (pack, lines) = lines.split_at(VECTORS * length);
            let mut integrals = [zero; VECTORS];
            if slope.is_empty() {
                add_up(simd, waiting, factors, &mut sums);
                integrals = [simd.splat_f64s(1.0); VECTORS];
            }
            let next = pack.chunks_exact(VECTORS).zip(slope);
            let both = waiting.chunks_exact(VECTORS).zip(&mut sums).zip(next.clone());
            for ((before, sum), (line, slope)) in both {
                integrate(simd, line, *slope, &mut integrals);
                *sum = add_line(simd, before, factors, *sum);
            }
            for (line, slope) in next.skip(waiting.len() / VECTORS) {
                integrate(simd, line, *slope, &mut integrals);
            }
            let Some(weights) = by_pack.next() else {
                result.extend_from_slice(pulp::bytemuck::cast_slice(&integrals));
                continue;
            };
            for index in 0..VECTORS {
                factors[index] = simd.mul_f64s(integrals[index], weights[index]);
            }
            waiting = pack;
        }
        add_up(simd, waiting, factors, &mut sums);
        result.resize(size, 0.0);
        for (total, sum) in result.iter_mut().zip(sums) {
            *total = simd.reduce_sum_f64s(sum);
        }
        result
    }
}

#[inline(always)]
fn integrate<S: Simd>(simd: S, line: &[S::f64s], slope: f64, integrals: &mut Line<S>) {
    let slope = simd.splat_f64s(slope);
    for (integral, values) in integrals.iter_mut().zip(line) {
        *integral = simd.mul_add_e_f64s(*values, slope, *integral);
    }
}

#[inline(always)]
fn add_line<S: Simd>(simd: S, line: &[S::f64s], factors: Line<S>, mut sum: S::f64s) -> S::f64s {
    for (factor, values) in factors.into_iter().zip(line) {
        sum = simd.mul_add_e_f64s(*values, factor, sum);
    }
    sum
}

#[inline(always)]
fn add_up<S: Simd>(simd: S, pack: &[S::f64s], factors: Line<S>, sums: &mut [S::f64s]) {
    for (line, sum) in pack.chunks_exact(VECTORS).zip(sums) {
        *sum = add_line(simd, line, factors, *sum);
    }
}
