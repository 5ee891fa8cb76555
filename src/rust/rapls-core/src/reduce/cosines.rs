//! The fixed basis of the calibration: the lowest-frequency products of cosines.

use std::f64::consts::PI;

/// Products of one cosine an axis, over a lattice whose first axis varies fastest.
pub struct Cosines {
    /// For each axis, each function's factor at each position, position by position.
    tables: Vec<Vec<f64>>,
    lengths: Vec<usize>,
    /// The lattice cell of each point, if not every cell is used.
    cells: Option<Vec<u32>>,
    count: usize,
}

impl Cosines {
    /// `axes` holds the positions along each axis, mapped to [0, 1].
    pub fn new(axes: &[&[f64]], cells: Option<Vec<u32>>, count: usize) -> Self {
        let lengths: Vec<usize> = axes.iter().map(|axis| axis.len()).collect();
        let frequencies = lowest_frequencies(&lengths, count);
        let table = |(index, axis): (usize, &&[f64])| -> Vec<f64> {
            let at = |u: f64| frequencies.iter().map(move |f| (PI * f[index] as f64 * u).cos());
            axis.iter().flat_map(|&u| at(u)).collect()
        };
        Self {
            tables: axes.iter().enumerate().map(table).collect(),
            lengths,
            cells,
            count: frequencies.len(),
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Writes `factor` times each function's value at `point`.
    pub fn evaluate(&self, point: usize, factor: f64, values: &mut [f64]) {
        values.fill(factor);
        let mut cell = self.cells.as_ref().map_or(point, |cells| cells[point] as usize);
        for (table, length) in self.tables.iter().zip(&self.lengths) {
            let row = &table[cell % length * self.count..];
            values.iter_mut().zip(row).for_each(|(value, cosine)| *value *= cosine);
            cell /= length;
        }
    }
}

/// The `count` frequency vectors of smallest length that the lattice resolves.
fn lowest_frequencies(lengths: &[usize], count: usize) -> Vec<Vec<usize>> {
    let mut lowest = vec![Vec::new()];
    for &length in lengths {
        let extend = |start: &Vec<usize>| -> Vec<Vec<usize>> {
            (0..length.min(count))
                .map(|frequency| [start.as_slice(), &[frequency]].concat())
                .collect()
        };
        lowest = lowest.iter().flat_map(extend).collect();
        lowest.sort_by_key(|frequencies| frequencies.iter().map(|f| f * f).sum::<usize>());
        lowest.truncate(count);
    }
    lowest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frequencies_come_in_order_of_length() {
        let expected = [[0, 0], [0, 1], [1, 0], [1, 1], [2, 0]];
        assert_eq!(lowest_frequencies(&[9, 2], 5), expected);
    }
}
