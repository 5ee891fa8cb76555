//! The residuals that a ridge fit would have without each row, or each cluster, from the one fit.
//!
//! With `H` the symmetric hat matrix, a cluster's weighted residuals `r` become `(I - H_cc)^-1 r`.

use super::hessian::{Hessian, Inverse};
use super::layers::free_part;
use super::model::{Model, State};
use super::projection::Projection;
use super::sketched;
use crate::linalg::{dot, eigen, multiply, shifted, times, Cholesky};
use crate::memory::reserve;
use crate::Result;
use faer::Mat;

/// A smaller eigenvalue of `I - H` is rounding error.
const LEAST_COMPLEMENT: f64 = 1e-15;

/// `(I - H)^-1` for each unit that is left out.
pub enum Inflation {
    /// One less each row's leverage.
    Rows(Vec<f64>),
    Clusters(Vec<Block>),
}

/// `(I - H_cc)^-1 = I + V diag(excess) V'` on a cluster's fitted `rows`.
pub struct Block {
    rows: Vec<usize>,
    roots: Vec<f64>,
    vectors: Mat<f64>,
    excess: Vec<f64>,
}

impl Block {
    fn new(rows: Vec<usize>, weights: &[f64], vectors: Mat<f64>, excess: Vec<f64>) -> Self {
        Self { roots: rows.iter().map(|&row| weights[row].sqrt()).collect(), rows, vectors, excess }
    }

    /// From `I - H_cc` itself.
    fn from_complement(rows: Vec<usize>, weights: &[f64], complement: &Mat<f64>) -> Result<Self> {
        let (values, vectors) = eigen(complement)?;
        let excess = values.iter().map(|value| value.max(LEAST_COMPLEMENT).recip() - 1.0).collect();
        Ok(Self::new(rows, weights, vectors, excess))
    }

    /// From `H_cc = F'F`, by the smaller side of `F`.
    fn from_factor(rows: Vec<usize>, weights: &[f64], factor: &Mat<f64>) -> Result<Self> {
        let size = rows.len();
        if size <= factor.nrows() {
            let complement =
                Mat::<f64>::identity(size, size) - multiply(factor.transpose(), factor.as_ref());
            return Self::from_complement(rows, weights, &complement);
        }
        let (values, vectors) = eigen(&multiply(factor.as_ref(), factor.transpose()))?;
        let excess =
            values.iter().map(|value| (1.0 - value).max(LEAST_COMPLEMENT).recip()).collect();
        Ok(Self::new(rows, weights, multiply(factor.transpose(), vectors.as_ref()), excess))
    }
}

/// The fitted rows of each cluster that has any.
fn fitted_rows<'a>(
    clusters: &'a [Vec<usize>],
    weights: &'a [f64],
) -> impl Iterator<Item = Vec<usize>> + 'a {
    let fitted =
        |rows: &Vec<usize>| rows.iter().copied().filter(|&row| weights[row] > 0.0).collect();
    clusters.iter().map(fitted).filter(|rows: &Vec<usize>| !rows.is_empty())
}

/// The covariates' part of `F`.
fn covariate_factor(projection: &Projection, weights: &[f64], rows: &[usize]) -> Mat<f64> {
    Mat::from_fn(projection.rank(), rows.len(), |k, i| {
        projection.basis[k][rows[i]] * weights[rows[i]].sqrt()
    })
}

impl Inflation {
    /// For least squares on the covariates alone.
    pub fn of_covariates(model: &Model<'_>, state: &State) -> Result<Self> {
        let (projection, weights) = (&state.fit.projection, &state.fit.working.weights);
        let Some(clusters) = model.clusters else {
            return Ok(Self::Rows(projection.complements(weights.len())));
        };
        let block = |rows: Vec<usize>| {
            let factor = covariate_factor(projection, weights, &rows);
            Block::from_factor(rows, weights, &factor)
        };
        fitted_rows(clusters, weights).map(block).collect::<Result<_>>().map(Self::Clusters)
    }

    /// For the ridge fit at the diagonal `state`, whose `hessian` may be at hand.
    pub fn of_ridge(
        model: &Model<'_>,
        state: &State,
        penalty: f64,
        hessian: Option<&Hessian<'_>>,
    ) -> Result<Self> {
        // A sketch knows nothing of how the rests of a cluster's rows agree.
        match model.sketch_for(state, penalty).filter(|_| model.clusters.is_none()) {
            Some(sketch) => sketched::complements(model, sketch, state, penalty).map(Self::Rows),
            None => match hessian.filter(|hessian| !hessian.is_sketched()) {
                Some(hessian) => Self::of_factor(model, hessian),
                None => {
                    Self::of_factor(model, &Hessian::new(&model.without_sketch(), state, penalty)?)
                }
            },
        }
    }

    fn of_factor(model: &Model<'_>, hessian: &Hessian<'_>) -> Result<Self> {
        let (factor, filler) = match &hessian.inverse {
            Inverse::Coordinates(factor) => (factor, None),
            Inverse::Subjects(factor, filler) => (factor, Some(*filler)),
            Inverse::Sketched(_) => return Err(sketched::BREAKDOWN),
        };
        let Some(clusters) = model.clusters else {
            return row_complements(model, hessian, factor, filler).map(Self::Rows);
        };
        let covariance = &hessian.covariance;
        let (projection, weights, active) =
            (covariance.projection, covariance.weights, covariance.active_rows());
        let side = if filler.is_some() { active.len() } else { model.curves.dimension() };
        reserve(3.0 * side as f64 * active.len() as f64)?;
        // A column for each fitted row.
        let whitened = match filler {
            Some(_) => factor.inverse_root(),
            None => {
                let (mut whitened, mut first) = (Mat::zeros(side, active.len()), 0);
                covariance.for_each_block(model.job, |rows, mut block| {
                    factor.whiten(block.as_mut());
                    whitened.subcols_mut(first, rows.len()).copy_from(block);
                    first += rows.len();
                })?;
                whitened
            }
        };
        let block = |rows: Vec<usize>| {
            model.job.check()?;
            let columns: Vec<usize> =
                rows.iter().map(|row| active.partition_point(|other| other < row)).collect();
            let own = Mat::from_fn(side, rows.len(), |k, i| whitened[(k, columns[i])]);
            let covariates = covariate_factor(projection, weights, &rows);
            let Some(filler) = filler else {
                return Block::from_factor(rows, weights, &faer::concat![[covariates], [own]]);
            };
            let inverse = multiply(own.transpose(), own.as_ref())
                - multiply(covariates.transpose(), covariates.as_ref())
                    / (filler + hessian.penalty);
            Block::from_complement(rows, weights, &(inverse * hessian.penalty))
        };
        fitted_rows(clusters, weights).map(block).collect::<Result<_>>().map(Self::Clusters)
    }

    /// Each row's residual had its unit been left out.
    pub fn apply(&self, residuals: &[f64]) -> Vec<f64> {
        let blocks = match self {
            Self::Clusters(blocks) => blocks,
            Self::Rows(complements) => {
                let inflate = |(residual, complement): (&f64, &f64)| {
                    residual / complement.max(LEAST_COMPLEMENT)
                };
                return residuals.iter().zip(complements).map(inflate).collect();
            }
        };
        let mut inflated = residuals.to_vec();
        for Block { rows, roots, vectors, excess } in blocks {
            let own: Vec<f64> = rows.iter().map(|&row| residuals[row]).collect();
            let weighted = times(&own, roots);
            for (j, excess) in excess.iter().enumerate() {
                let vector = vectors.col_as_slice(j);
                let along = excess * dot(vector, &weighted);
                rows.iter()
                    .zip(vector)
                    .zip(roots)
                    .for_each(|((&row, entry), root)| inflated[row] += along * entry / root);
            }
        }
        inflated
    }

    /// The trace of `H`: the fit's degrees of freedom.
    pub fn trace(&self) -> f64 {
        let of_block = |block: &Block| {
            let along = |(vector, excess): (faer::ColRef<'_, f64>, &f64)| {
                1.0 - (1.0 + excess * vector.squared_norm_l2()).recip()
            };
            block.vectors.col_iter().zip(&block.excess).map(along).sum::<f64>()
        };
        match self {
            Self::Rows(complements) => complements.iter().map(|complement| 1.0 - complement).sum(),
            Self::Clusters(blocks) => blocks.iter().map(of_block).sum(),
        }
    }

    /// The rows whose unit alone determines some direction of the fit.
    fn determining_rows(&self) -> Vec<usize> {
        const NONE_LEFT: f64 = 1e-8;
        match self {
            Self::Rows(complements) => {
                (0..complements.len()).filter(|&row| complements[row] < NONE_LEFT).collect()
            }
            Self::Clusters(blocks) => {
                let determines =
                    |block: &&Block| block.excess.iter().any(|excess| excess * NONE_LEFT > 1.0);
                blocks.iter().filter(determines).flat_map(|block| block.rows.clone()).collect()
            }
        }
    }
}

fn row_complements(
    model: &Model<'_>,
    hessian: &Hessian<'_>,
    factor: &Cholesky,
    filler: Option<f64>,
) -> Result<Vec<f64>> {
    let Hessian { covariance, penalty, .. } = hessian;
    let mut complements = vec![1.0; covariance.weights.len()];
    let leverages = covariance.projection.leverages(covariance.weights.len());
    let Some(filler) = filler else {
        covariance.for_each_block(model.job, |rows, mut block| {
            factor.whiten(block.as_mut());
            for (&row, column) in rows.iter().zip(block.as_ref().col_iter()) {
                complements[row] -= leverages[row] + column.squared_norm_l2();
            }
        })?;
        return Ok(complements);
    };
    let inverses = factor.inverse_diagonal(model.job)?;
    for (row, inverse) in covariance.active_rows().into_iter().zip(inverses) {
        complements[row] = penalty * (inverse - leverages[row] / (filler + penalty));
    }
    Ok(complements)
}

/// Each row's linear predictor without its unit, and the slope's degrees of freedom, for a ridge
/// fit with these diagonal `layers`.
pub fn ridge_held_out(
    model: &Model<'_>,
    layers: &[State],
    penalty: f64,
) -> Result<(Vec<f64>, f64)> {
    let (mut eta, mut freedom) = (Vec::new(), 0.0);
    for layer in layers {
        let inflation = Inflation::of_ridge(model, layer, penalty, None)?;
        freedom += (inflation.trace() - layer.fit.projection.rank() as f64).max(0.0);
        eta.extend(leave_one_out(model, layer, &inflation)?);
    }
    Ok((eta, free_part(freedom, layers.len())))
}

/// The same predictors for the covariates alone.
pub fn null_held_out(model: &Model<'_>) -> Result<Vec<f64>> {
    let of_layer =
        |layer: &State| leave_one_out(model, layer, &Inflation::of_covariates(model, layer)?);
    Ok(model
        .diagonal(&model.null_state()?)
        .iter()
        .map(of_layer)
        .collect::<Result<Vec<_>>>()?
        .concat())
}

/// Each row's approximate linear predictor had its unit been left out of the fit `state`: one
/// Newton step, which is exact for a linear model. NaN for a unit that only it can explain.
fn leave_one_out(model: &Model<'_>, state: &State, inflation: &Inflation) -> Result<Vec<f64>> {
    let (eta, residuals) = (&state.fit.working.eta, &state.fit.working.residuals);
    let changes: Vec<f64> = match inflation {
        Inflation::Rows(complements) => {
            let change = |(residual, complement): (&f64, &f64)| {
                residual * (1.0 / complement.max(LEAST_COMPLEMENT) - 1.0)
            };
            residuals.iter().zip(complements).map(change).collect()
        }
        clusters => shifted(&clusters.apply(residuals), -1.0, residuals),
    };
    let mut predictions = shifted(eta, -1.0, &changes);
    for row in Inflation::of_covariates(model, state)?.determining_rows() {
        predictions[row] = f64::NAN;
    }
    Ok(predictions)
}
