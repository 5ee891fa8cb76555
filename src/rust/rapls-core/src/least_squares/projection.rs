//! Weighted least squares on a few columns, by Gram-Schmidt with reorthogonalisation.

use super::layered::Layered;
use super::layers::stacked;
use super::working::Working;
use crate::cancel::checkpoint;
use crate::linalg::{add_scaled, dot, scaled, times, weighted_squares};
use faer::Mat;

/// `glm()`'s tolerance for calling a column aliased.
pub const ALIAS_TOLERANCE: f64 = 1e-11;

/// The projection onto some columns `Z = Q R`, with `Q' W Q = I`. A column that earlier ones
/// explain is aliased: it has no part in `Q`, and its coefficient is zero.
pub struct Projection {
    /// The columns of `Q`, on every row, also those of weight zero.
    pub basis: Vec<Vec<f64>>,
    /// The columns of `W Q`.
    pub weighted_basis: Vec<Vec<f64>>,
    /// The columns of `R`, down to the diagonal.
    triangle: Vec<Vec<f64>>,
    /// With several layers, this can replace both of the bases, which are then empty.
    layered: Option<Layered>,
    kept: Vec<usize>,
    width: usize,
}

impl Projection {
    pub fn new(columns: &[impl AsRef<[f64]>], weights: &[f64], tolerance: f64) -> Self {
        Self::build(columns, weights, None, tolerance)
    }

    /// With the whole information matrix of `working` as `W`.
    pub fn under(columns: &[impl AsRef<[f64]>], working: &Working, tolerance: f64) -> Self {
        Self::build(
            columns,
            &working.weights,
            working.coupling.as_ref().and(Some(working)),
            tolerance,
        )
    }

    /// The same for each of the `columns` in each layer. With several layers it may have no bases.
    pub fn in_layers(columns: &[impl AsRef<[f64]>], working: &Working, tolerance: f64) -> Self {
        if let Some((layered, triangle)) = Layered::new(columns, working) {
            let (width, layered) = (triangle.len(), Some(layered));
            let (basis, weighted_basis) = Default::default();
            let kept = (0..width).collect();
            return Self { basis, weighted_basis, triangle, layered, kept, width };
        }
        let layers = columns.first().map_or(1, |own| working.weights.len() / own.as_ref().len());
        Self::under(&stacked(columns, layers), working, tolerance)
    }

    fn build(
        columns: &[impl AsRef<[f64]>],
        weights: &[f64],
        coupled: Option<&Working>,
        tolerance: f64,
    ) -> Self {
        let measure = |column: &[f64]| match coupled.map(|working| working.inform(column)) {
            Some(image) => (dot(column, &image).sqrt(), Some(image)),
            None => (weighted_squares(weights, column).sqrt(), None),
        };
        let mut projection = Self {
            basis: Vec::new(),
            weighted_basis: Vec::new(),
            triangle: Vec::new(),
            layered: None,
            kept: Vec::new(),
            width: columns.len(),
        };
        for (index, column) in columns.iter().enumerate() {
            let mut column = column.as_ref().to_vec();
            let size = weighted_squares(weights, &column).sqrt();
            let mut along = projection.remove(&mut column);
            let (mut left, mut image) = measure(&column);
            if left < 0.1 * size {
                add_scaled(&mut along, 1.0, &projection.remove(&mut column));
                (left, image) = measure(&column);
            }
            if left > tolerance * size {
                let unit = scaled(left.recip(), &column);
                along.push(left);
                let image = image.map(|image| scaled(left.recip(), &image));
                projection.weighted_basis.push(image.unwrap_or_else(|| times(weights, &unit)));
                projection.basis.push(unit);
                projection.triangle.push(along);
                projection.kept.push(index);
            }
        }
        projection
    }

    pub fn rank(&self) -> usize {
        self.kept.len()
    }

    pub fn is_aliased(&self, column: usize) -> bool {
        !self.kept.contains(&column)
    }

    /// `Q' W values`.
    pub fn along(&self, values: &[f64]) -> Vec<f64> {
        match &self.layered {
            Some(layered) => self.along_dual(&layered.information.inform(values)),
            None => self.weighted_basis.iter().map(|column| dot(column, values)).collect(),
        }
    }

    /// `Q' values`.
    fn along_dual(&self, values: &[f64]) -> Vec<f64> {
        let Some(layered) = &self.layered else {
            return self.basis.iter().map(|column| dot(column, values)).collect();
        };
        let mut along = layered.sums(values);
        for (j, column) in self.triangle.iter().enumerate() {
            along[j] = (along[j] - dot(&column[..j], &along)) / column[j];
        }
        along
    }

    /// `values += Q along`.
    pub fn add(&self, values: &mut [f64], along: &[f64]) {
        match &self.layered {
            Some(layered) => layered.add(values, &self.coefficients(along.to_vec())),
            None => self.basis.iter().zip(along).for_each(|(q, own)| add_scaled(values, *own, q)),
        }
    }

    /// The score of the problem that this projection is under, along `Q`.
    pub fn pull(&self, working: &Working) -> Vec<f64> {
        match working.coupling {
            None => self.along(&working.residuals),
            Some(_) => self.along_dual(&working.scores()),
        }
    }

    /// Replaces `values` by their residuals, and returns the removed part along `Q`.
    pub fn remove(&self, values: &mut [f64]) -> Vec<f64> {
        checkpoint();
        if self.layered.is_some() {
            let along = self.along(values);
            self.add(values, &scaled(-1.0, &along));
            return along;
        }
        let remove_one = |(column, weighted): (&Vec<f64>, &Vec<f64>)| {
            let along = dot(weighted, values);
            add_scaled(values, -along, column);
            along
        };
        self.basis.iter().zip(&self.weighted_basis).map(remove_one).collect()
    }

    /// The transpose of [`Self::remove`], for values that carry `W`.
    pub fn remove_dual(&self, mut values: Vec<f64>) -> Vec<f64> {
        if let Some(layered) = &self.layered {
            let mut explained = vec![0.0; values.len()];
            self.add(&mut explained, &self.along_dual(&values));
            add_scaled(&mut values, -1.0, &layered.information.inform(&explained));
            return values;
        }
        for (column, weighted) in self.basis.iter().zip(&self.weighted_basis) {
            let along = dot(column, &values);
            add_scaled(&mut values, -along, weighted);
        }
        values
    }

    pub fn residuals(&self, values: &[f64]) -> Vec<f64> {
        let mut residuals = values.to_vec();
        self.remove(&mut residuals);
        residuals
    }

    /// The coefficients on the original columns of a vector given `along` `Q`.
    pub fn coefficients(&self, mut along: Vec<f64>) -> Vec<f64> {
        checkpoint();
        let mut coefficients = vec![0.0; self.width];
        for (j, column) in self.triangle.iter().enumerate().rev() {
            let coefficient = along[j] / column[j];
            coefficients[self.kept[j]] = coefficient;
            along.iter_mut().zip(&column[..j]).for_each(|(a, r)| *a -= coefficient * r);
        }
        coefficients
    }

    /// The covariance of `transform(coefficients)`, a linear map to `size` values, at unit
    /// dispersion.
    pub fn covariance(&self, size: usize, transform: impl Fn(&[f64]) -> Vec<f64>) -> Mat<f64> {
        let mut covariance = Mat::zeros(size, size);
        for index in 0..self.rank() {
            // The columns of R^-1 have outer products that add up to (Z' W Z)^-1.
            let root =
                transform(&self.coefficients(
                    (0..self.rank()).map(|i| f64::from(u8::from(i == index))).collect(),
                ));
            (0..size).for_each(|j| add_scaled(covariance.col_as_slice_mut(j), root[j], &root));
        }
        covariance
    }

    /// The diagonal of the hat matrix of so many `rows`.
    pub fn leverages(&self, rows: usize) -> Vec<f64> {
        let mut sums = vec![0.0; rows];
        for (column, weighted) in self.basis.iter().zip(&self.weighted_basis) {
            sums.iter_mut().zip(column).zip(weighted).for_each(|((sum, q), wq)| *sum += q * wq);
        }
        sums
    }

    /// One less each of those.
    pub fn complements(&self, rows: usize) -> Vec<f64> {
        self.leverages(rows).into_iter().map(|leverage| 1.0 - leverage).collect()
    }
}
