//! Weighted least squares on a few columns, by Gram-Schmidt with reorthogonalisation.

use super::design::{Design, Indicators, Levels};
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
    /// The first columns of `Q`, if a [`Design`] has a factor.
    pub levels: Levels,
    /// The other columns of `Q`, on every row, also those of weight zero.
    pub basis: Vec<Vec<f64>>,
    /// Those of `W Q`.
    pub weighted_basis: Vec<Vec<f64>>,
    /// The columns of `R`, down to the diagonal. For a level, only the diagonal entry is kept.
    triangle: Vec<Vec<f64>>,
    /// With several layers, this can replace both of the bases, which are then empty.
    layered: Option<Layered>,
    kept: Vec<usize>,
    width: usize,
}

impl Projection {
    pub fn new(columns: &[impl AsRef<[f64]>], weights: &[f64], tolerance: f64) -> Self {
        Self::build(columns, &Indicators::default(), weights, None, tolerance)
    }

    /// The same projection, with the factor of the `design` taken first.
    pub fn of_design(design: &Design<'_>, weights: &[f64]) -> Self {
        let projection = Self::build(design, &design.factor, weights, None, ALIAS_TOLERANCE);
        // If that has aliased an earlier column, glm() would drop a level. So take the given order.
        if (0..design.factor.columns.start).any(|earlier| projection.is_aliased(earlier)) {
            return Self::new(design, weights, ALIAS_TOLERANCE);
        }
        projection
    }

    /// With the whole information matrix of `working` as `W`.
    pub fn under(columns: &[impl AsRef<[f64]>], working: &Working, tolerance: f64) -> Self {
        let coupled = working.coupling.as_ref().and(Some(working));
        Self::build(columns, &Indicators::default(), &working.weights, coupled, tolerance)
    }

    /// The same for each of the `columns` in each layer. With several layers it may have no bases.
    pub fn in_layers(columns: &[impl AsRef<[f64]>], working: &Working, tolerance: f64) -> Self {
        if let Some((layered, triangle)) = Layered::new(columns, working) {
            let (width, layered) = (triangle.len(), Some(layered));
            let (levels, basis, weighted_basis) = Default::default();
            let kept = (0..width).collect();
            return Self { levels, basis, weighted_basis, triangle, layered, kept, width };
        }
        let layers = columns.first().map_or(1, |own| working.weights.len() / own.as_ref().len());
        Self::under(&stacked(columns, layers), working, tolerance)
    }

    fn build(
        columns: &[impl AsRef<[f64]>],
        factor: &Indicators,
        weights: &[f64],
        coupled: Option<&Working>,
        tolerance: f64,
    ) -> Self {
        let measure = |column: &[f64]| match coupled.map(|working| working.inform(column)) {
            Some(image) => (dot(column, &image).sqrt(), Some(image)),
            None => (weighted_squares(weights, column).sqrt(), None),
        };
        let (levels, lengths) = factor.normalised(weights);
        let (kept, triangle) = lengths.iter().map(|&(index, length)| (index, vec![length])).unzip();
        let (basis, weighted_basis, layered) = Default::default();
        let width = columns.len();
        let mut projection = Self { levels, basis, weighted_basis, triangle, layered, kept, width };
        let others = columns.iter().enumerate().filter(|(at, _)| !factor.columns.contains(at));
        for (index, column) in others {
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

    /// The entries of a `row` of `Q`, each with its column, but for the zeros of other levels.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let Levels { count, places, entries, .. } = &self.levels;
        let level = places.get(row).map(|&place| (place, entries[row]));
        level.into_iter().chain((*count..).zip(self.basis.iter().map(move |column| column[row])))
    }

    /// The transpose of these `rows` of `W^1/2 Q`.
    pub fn root_weighted_rows(&self, rows: &[usize], weights: &[f64]) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.rank(), rows.len());
        for (j, &row) in rows.iter().enumerate() {
            self.row(row).for_each(|(k, entry)| matrix[(k, j)] = entry * weights[row].sqrt());
        }
        matrix
    }

    /// `Q' W values`.
    pub fn along(&self, values: &[f64]) -> Vec<f64> {
        if let Some(layered) = &self.layered {
            return self.along_dual(&layered.information.inform(values));
        }
        let mut along = self.levels.sums(&self.levels.weighted, values);
        along.extend(self.weighted_basis.iter().map(|column| dot(column, values)));
        along
    }

    /// `Q' values`.
    fn along_dual(&self, values: &[f64]) -> Vec<f64> {
        let Some(layered) = &self.layered else {
            let mut along = self.levels.sums(&self.levels.entries, values);
            along.extend(self.basis.iter().map(|column| dot(column, values)));
            return along;
        };
        let mut along = layered.sums(values);
        for (j, column) in self.triangle.iter().enumerate() {
            along[j] = (along[j] - dot(&column[..j], &along)) / column[j];
        }
        along
    }

    /// `values += Q along`.
    pub fn add(&self, values: &mut [f64], along: &[f64]) {
        if let Some(layered) = &self.layered {
            return layered.add(values, &self.coefficients(along.to_vec()));
        }
        self.levels.add(&self.levels.entries, values, 1.0, along);
        for (column, own) in self.basis.iter().zip(&along[self.levels.count..]) {
            add_scaled(values, *own, column);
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
        let mut along = self.levels.sums(&self.levels.weighted, values);
        self.levels.add(&self.levels.entries, values, -1.0, &along);
        for (column, weighted) in self.basis.iter().zip(&self.weighted_basis) {
            let own = dot(weighted, values);
            add_scaled(values, -own, column);
            along.push(own);
        }
        along
    }

    /// The transpose of [`Self::remove`], for values that carry `W`.
    pub fn remove_dual(&self, mut values: Vec<f64>) -> Vec<f64> {
        if let Some(layered) = &self.layered {
            let mut explained = vec![0.0; values.len()];
            self.add(&mut explained, &self.along_dual(&values));
            add_scaled(&mut values, -1.0, &layered.information.inform(&explained));
            return values;
        }
        let along = self.levels.sums(&self.levels.entries, &values);
        self.levels.add(&self.levels.weighted, &mut values, -1.0, &along);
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
            let (above, diagonal) = column.split_at(column.len() - 1);
            let coefficient = along[j] / diagonal[0];
            coefficients[self.kept[j]] = coefficient;
            along.iter_mut().zip(above).for_each(|(a, r)| *a -= coefficient * r);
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
        let mut sums = times(&self.levels.entries, &self.levels.weighted);
        sums.resize(rows, 0.0);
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
