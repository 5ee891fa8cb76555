//! A column of a design, whose products skip its zeros. All the columns of a factor then cost as
//! much as one covariate.

use crate::linalg::{add_scaled, dot};

pub struct Column<'a> {
    values: &'a [f64],
    /// The rows that are not zero, unless all are.
    rows: Option<Vec<u32>>,
}

impl<'a> Column<'a> {
    pub fn new(values: &'a [f64]) -> Self {
        let count = values.iter().filter(|value| **value != 0.0).count();
        let list = || {
            // Without a branch, as the rows of a level follow no pattern.
            let (mut rows, mut next) = (vec![0; count + 1], 0);
            for (row, value) in (0..).zip(values) {
                rows[next] = row;
                next += usize::from(*value != 0.0);
            }
            rows.truncate(count);
            rows
        };
        Self { values, rows: (count < values.len()).then(list) }
    }

    pub fn dot(&self, other: &[f64]) -> f64 {
        match &self.rows {
            None => dot(self.values, other),
            Some(rows) => {
                rows.iter().map(|&row| self.values[row as usize] * other[row as usize]).sum()
            }
        }
    }

    /// `target += factor * self`.
    pub fn add_to(&self, target: &mut [f64], factor: f64) {
        match &self.rows {
            None => add_scaled(target, factor, self.values),
            Some(rows) => {
                rows.iter()
                    .for_each(|&row| target[row as usize] += factor * self.values[row as usize]);
            }
        }
    }
}
