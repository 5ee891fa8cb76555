//! Standard errors and critical values for the slope, from its jackknife replicates.

use crate::job::Job;
use crate::linalg::{max_abs, multiply_into, norm};
use crate::memory::reserve;
use crate::random::{sign, stream};
use crate::reduce::rows::read_record;
use crate::Result;
use faer::{Accum, Mat};
use rayon::prelude::*;

/// Each replicate's deviation from their mean, point by point, as little-endian `f32`.
pub struct Deviations<'a> {
    pub bytes: &'a [u8],
    pub groups: usize,
}

impl Deviations<'_> {
    fn decode(record: &[u8], values: &mut [f64]) {
        values.iter_mut().zip(read_record(record)).for_each(|(own, value)| *own = value);
    }

    /// The jackknife standard error at each point.
    pub fn standard_errors(&self) -> Result<Vec<f64>> {
        reserve((self.bytes.len() / (4 * self.groups)) as f64)?;
        let mut values = vec![0.0; self.groups];
        let factor = (1.0 - 1.0 / self.groups as f64).sqrt();
        let standard_error = |record: &[u8]| {
            Self::decode(record, &mut values);
            factor * norm(&values)
        };
        Ok(self.bytes.chunks_exact(4 * self.groups).map(standard_error).collect())
    }

    /// Draws of the largest t statistic over the grid, with the groups' signs flipped at random.
    /// Each draw estimates its own standard errors, as the band does.
    pub fn largest_t_statistics(&self, draws: usize, job: &Job) -> Result<Vec<f64>> {
        const BLOCK: usize = 128;
        let mut generator = stream(0, 2);
        let signs = Mat::from_fn(self.groups, draws, |_, _| sign(&mut generator));
        let record_size = 4 * self.groups;
        let buffers = || (Mat::zeros(self.groups, BLOCK), Mat::zeros(BLOCK, draws));
        let largest_sums = |(units, sums): &mut (Mat<f64>, Mat<f64>),
                            block: &[u8]|
         -> Result<Vec<f64>> {
            units.fill(0.0);
            for (j, record) in block.chunks_exact(record_size).enumerate() {
                let values = units.col_as_slice_mut(j);
                Self::decode(record, values);
                let length = norm(values).max(f64::MIN_POSITIVE);
                values.iter_mut().for_each(|value| *value /= length);
            }
            multiply_into(sums.as_mut(), Accum::Replace, units.transpose(), signs.as_ref());
            job.check().map(|()| (0..draws).map(|draw| max_abs(sums.col_as_slice(draw))).collect())
        };
        let larger =
            |a: Vec<f64>, b: Vec<f64>| Ok(a.iter().zip(b).map(|(a, b)| a.max(b)).collect());
        let largest = self
            .bytes
            .par_chunks(BLOCK * record_size)
            .map_init(buffers, largest_sums)
            .try_reduce(|| vec![0.0; draws], larger)?;
        let groups = self.groups as f64;
        Ok(largest
            .iter()
            .map(|sum| sum * ((groups - 1.0) / (groups - sum * sum).max(0.0)).sqrt())
            .collect())
    }
}
