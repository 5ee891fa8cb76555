//! The learned calibration of the scalar coefficients (eq. 19 and 20).
//!
//! Each coefficient is a weighted sum of the working responses, whose weights, its *contrast*, are
//! nearly orthogonal to the curves. So the slope hardly reaches it, however wrong that may be.

use super::instruments::{Information, Ridges, LAST_PLACE};
use crate::family::Family;
use crate::least_squares::layers::{centred, stacked};
use crate::least_squares::{Design, Projection, Working, ALIAS_TOLERANCE};
use crate::linalg::{add_scaled, shifted, sum};
use crate::method::model::Model;
use crate::method::regression::Regression;
use crate::Result;
use std::ops::Range;

/// What the calibration needs to know of a fit.
pub struct Fit<'a> {
    pub eta: &'a [f64],
    /// The curves' part of `eta`.
    pub effect: &'a [f64],
    /// If the information depends on the outcomes, as Cox's does: the rows' expected weights.
    /// Instruments that are made under the observed ones follow their own row's score, and so bias.
    pub expected_weights: Option<&'a [f64]>,
    /// The covariates of each scalar term.
    pub terms: &'a [Range<usize>],
    /// The covariates that have no finite coefficient.
    pub separating: &'a [usize],
    /// The curve at which the intercept is read, if it is reported.
    pub origin: Option<&'a [f64]>,
    /// The number of rows, or of the subjects that they stand for.
    pub observations: usize,
    /// Whether the fit is the GLM on all of the curves' dimensions.
    pub is_unshrunk: bool,
}

pub struct Calibrated {
    /// What to add to the plug-in coefficients for centred curves. NaN for a covariate that the
    /// curves contain.
    pub shift: Vec<f64>,
    /// For each coefficient, the weights on the rows' scores.
    pub contrasts: Vec<Vec<f64>>,
    /// For each coefficient, what the curves leave of its column (eq. 19).
    pub instruments: Vec<Vec<f64>>,
}

pub fn calibrate(model: &Model<'_>, fit: &Fit<'_>) -> Result<Calibrated> {
    let (covariates, layers) = (model.regression.covariates, model.regression.layers());
    let (observed, rows) = (model.regression.working(fit.eta.to_vec()), model.curves.subjects());
    let expected = fit.expected_weights.map(|weights| Working {
        weights: weights.to_vec(),
        coupling: None,
        ..observed.clone()
    });
    let working = expected.as_ref().unwrap_or(&observed);
    // The penalties are tuned, and the ridge systems factored, under the layers' mean weights.
    let mut weights = vec![0.0; rows];
    working
        .weights
        .chunks(rows)
        .for_each(|layer| add_scaled(&mut weights, 1.0 / layers as f64, layer));
    // Only the weights and the projection of this model are used, so any outcome will do.
    let (ones, least_squares) = (covariates[0], Family::GAUSSIAN.of(covariates[0]));
    let (likelihood, weights) = (&least_squares, weights.as_slice());
    let intercept = &Design::new(&[ones]);
    let regression = Regression { covariates: intercept, likelihood, weights, offset: ones };
    let linear = Model { regression, ..*model };
    let null = linear.null_state()?;
    let ridges = Ridges::new(&linear, &null);
    let residuals = working_residuals(&observed, weights);
    let Penalties { places, contained } = choose_penalties(&ridges, covariates, &residuals, fit)?;
    let intercepts = Projection::in_layers(&covariates[..1], working, ALIAS_TOLERANCE);
    let whole = Information { working, intercepts };
    let columns = stacked(covariates, layers);

    let zeros = vec![vec![0.0; fit.eta.len()]; columns.len()];
    let mut calibrated = Calibrated {
        shift: vec![0.0; columns.len()],
        contrasts: zeros.clone(),
        instruments: zeros,
    };
    // Between two places of the grid, a coefficient is interpolated.
    let share_at =
        |place: usize, index: usize| (1.0 - (places[index / layers] - place as f64).abs()).max(0.0);
    let is_used = |&place: &usize| (0..columns.len()).any(|index| share_at(place, index) > 0.0);
    for place in (0..=LAST_PLACE as usize).filter(is_used) {
        let system = (&ridges.system_at(place)?, &whole);
        let residuals_of =
            |values: &[f64]| ridges.residuals(system, &whole.intercepts.residuals(values), None);
        let kept = ridges.kept_share(system.0, &residuals)?;
        let balanced = |values: &[f64]| balance(values, kept, working, model.regression.weights);
        let instrument_of = |column: &[f64]| {
            // Adding one value to every layer changes no probability, and the curves take none of
            // it. It is split off and scaled down, or it would swamp the differences between layers.
            let differences = centred(column.to_vec(), layers);
            let left = residuals_of(&balanced(&balanced(&residuals_of(&differences)?)))?;
            Ok(shifted(&left, kept * kept, &shifted(column, -1.0, &differences)))
        };
        // The curves would leave only rounding error of a contained covariate, and the rows that
        // determine a separating one have almost no information. Those stay as they are.
        let instrument = |&index: &usize| match index / layers {
            j if j == 0 || fit.separating.contains(&j) || contained[j] => {
                Ok(columns[index].to_vec())
            }
            _ => instrument_of(&columns[index]),
        };
        let mut instruments = model.map(&Vec::from_iter(0..columns.len()), instrument)?;
        let mut add = |instruments: &[Vec<f64>], wanted: Range<usize>| {
            let wanted: Vec<usize> = wanted.filter(|&index| share_at(place, index) > 0.0).collect();
            if wanted.is_empty() {
                return;
            }
            let stages = TwoStages::new(&columns, instruments, (working, &observed), layers);
            let (of_effect, step) = (stages.regress(fit.effect), stages.step(&observed));
            for index in wanted {
                let share = share_at(place, index);
                calibrated.shift[index] += share * (step[index] + of_effect[index]);
                add_scaled(&mut calibrated.instruments[index], share, &instruments[index]);
                add_scaled(&mut calibrated.contrasts[index], share, &stages.contrast(index));
            }
        };
        add(&instruments, layers..columns.len());
        // The intercepts' own instruments reach for the origin, and would add noise to the others.
        if share_at(place, 0) > 0.0 && fit.origin.is_some() {
            for layer in 0..layers {
                let once = ridges.residuals(system, &columns[layer], fit.origin)?;
                instruments[layer] = ridges.residuals(system, &once, fit.origin)?;
            }
        }
        add(&instruments, 0..layers);
    }
    for j in (0..covariates.len()).filter(|&j| contained[j]) {
        calibrated.shift[j * layers..][..layers].fill(f64::NAN);
    }
    Ok(calibrated)
}

/// `B` of eq. 19 times `values`. A regression that nearly interpolates leaves each row a residual
/// in inverse proportion to its information. Without this, the instrument would rest on a few rows
/// whose outcomes the fit is nearly certain of.
fn balance(values: &[f64], kept: f64, working: &Working, priors: &[f64]) -> Vec<f64> {
    let priors = priors.repeat(values.len() / priors.len());
    let mean = sum(&working.weights) / sum(&priors);
    let blend = |((value, informed), prior): ((&f64, f64), f64)| {
        kept * value + (1.0 - kept) * if prior > 0.0 { informed / (prior * mean) } else { *value }
    };
    values.iter().zip(working.inform(values)).zip(priors).map(blend).collect()
}

/// Each layer's working residuals, under the layers' mean `weights`.
fn working_residuals(working: &Working, weights: &[f64]) -> Vec<Vec<f64>> {
    let residual = |(score, &weight): (&f64, &f64)| if weight > 0.0 { score / weight } else { 0.0 };
    let of_layer = |scores: &[f64]| scores.iter().zip(weights).map(residual).collect();
    working.scores().chunks(weights.len()).map(of_layer).collect()
}

/// For each covariate, the place of its penalty, and whether the curves contain it.
struct Penalties {
    places: Vec<f64>,
    contained: Vec<bool>,
}

/// A term's best prediction leaves too much bias, so its penalty is the next smaller. It is never
/// above the outcome's, or the curves' effect would stay in the coefficient as noise.
fn choose_penalties(
    ridges: &Ridges<'_>,
    covariates: &[&[f64]],
    residuals: &[Vec<f64>],
    fit: &Fit<'_>,
) -> Result<Penalties> {
    // The working response, less the covariates' part.
    let response = |(own, effect): (&Vec<f64>, &[f64])| shifted(effect, 1.0, own);
    let responses: Vec<Vec<f64>> =
        residuals.iter().zip(fit.effect.chunks(residuals[0].len())).map(response).collect();
    let finite =
        |term: &Range<usize>| term.clone().filter(|j| !fit.separating.contains(j)).collect();
    let terms: Vec<Vec<usize>> = fit.terms.iter().map(finite).collect();
    let columns = |term: &Vec<usize>| term.iter().map(|&j| covariates[j]).collect();
    let mut sets: Vec<Vec<&[f64]>> = terms.iter().map(columns).collect();
    // The layers add up to zero, so the later ones span them all.
    sets.push(responses[usize::from(responses.len() > 1)..].iter().map(Vec::as_slice).collect());
    let tuned = ridges.tune(&sets, fit.observations)?;
    let first = if fit.is_unshrunk { LAST_PLACE } else { tuned[terms.len()].place.max(0.0) };
    let count = covariates.len();
    let mut penalties = Penalties { places: vec![first; count], contained: vec![false; count] };
    for (term, tuned) in terms.iter().zip(&tuned) {
        let place = (tuned.place + 1.0).max(first).min(LAST_PLACE);
        term.iter().for_each(|&j| penalties.places[j] = place);
        tuned.contained.iter().for_each(|&own| penalties.contained[term[own]] = true);
    }
    Ok(penalties)
}

/// Two-stage least squares: the projection onto what the instruments explain of the covariates.
struct TwoStages {
    /// Under the information that made the instruments.
    as_made: Projection,
    /// Under the observed information, if that is another.
    observed: Option<Projection>,
    layers: usize,
}

impl TwoStages {
    fn new(
        columns: &[impl AsRef<[f64]>],
        instruments: &[Vec<f64>],
        (working, observed): (&Working, &Working),
        layers: usize,
    ) -> Self {
        let first = Projection::under(instruments, working, ALIAS_TOLERANCE);
        let explain = |column: &[f64]| shifted(column, -1.0, &first.residuals(column));
        let explained: Vec<Vec<f64>> = columns.iter().map(|own| explain(own.as_ref())).collect();
        let under = |working| Projection::under(&explained, working, ALIAS_TOLERANCE);
        let observed = (!std::ptr::eq(working, observed)).then(|| under(observed));
        Self { as_made: under(working), observed, layers }
    }

    fn second(&self) -> &Projection {
        self.observed.as_ref().unwrap_or(&self.as_made)
    }

    fn regress(&self, values: &[f64]) -> Vec<f64> {
        self.as_made.coefficients(self.as_made.along(values))
    }

    /// The coefficients of the working residuals; NaN where the instruments determine none.
    fn step(&self, working: &Working) -> Vec<f64> {
        let second = self.second();
        let mut step = second.coefficients(second.pull(working));
        (self.layers..step.len())
            .filter(|&j| second.is_aliased(j))
            .for_each(|j| step[j] = f64::NAN);
        step
    }

    fn contrast(&self, coefficient: usize) -> Vec<f64> {
        let second = self.second();
        let mut contrast = vec![0.0; second.basis[0].len()];
        for (index, direction) in second.basis.iter().enumerate() {
            let unit = (0..second.rank()).map(|other| f64::from(other == index)).collect();
            add_scaled(&mut contrast, second.coefficients(unit)[coefficient], direction);
        }
        contrast
    }
}
