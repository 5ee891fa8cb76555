//! The contract that every likelihood must keep. A new one joins `CASES`.

use rapls_core::family::likelihood;
use rapls_core::likelihood::Likelihood;
use rapls_core::linalg::shifted;

const CLASSES: [f64; 5] = [0.0, 1.0, 1.0, 0.0, 1.0];
const COUNTS: [f64; 5] = [0.0, 3.0, 1.0, 140.0, 2.0];
const SIZES: [f64; 5] = [0.4, 2.5, 1.1, 0.9, 1.7];
const CASES: [(&str, &[&str], &[f64]); 4] = [
    ("gaussian", &["identity", "log", "inverse"], &SIZES),
    ("binomial", &["logit", "probit", "cloglog"], &CLASSES),
    ("poisson", &["log", "identity", "sqrt"], &COUNTS),
    ("Gamma", &["inverse", "log", "identity"], &SIZES),
];
const ETA: [f64; 5] = [0.5, 0.9, 0.7, 1.2, 0.6];
const WEIGHTS: [f64; 5] = [1.0, 2.0, 0.0, 1.0, 3.0];

fn for_each_case(check: impl Fn(&dyn Likelihood) -> bool) {
    for (name, links, y) in CASES {
        for link in links {
            let found = likelihood(name, link, y, &[1.0]);
            assert!(found.is_some_and(|found| check(found.as_ref())), "{name}, {link}");
        }
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * (1.0 + b.abs())
}

#[test]
fn weighted_residuals_are_the_gradient_of_the_deviance() {
    for_each_case(|likelihood| {
        let fisher = likelihood.working(ETA.to_vec(), &WEIGHTS);
        let newton = likelihood.newton(&fisher, &WEIGHTS).unwrap_or_else(|| fisher.clone());
        (0..ETA.len()).all(|row| {
            let unit: Vec<f64> = (0..ETA.len()).map(|i| f64::from(u8::from(i == row))).collect();
            let at = |step: f64| likelihood.working(shifted(&ETA, step, &unit), &WEIGHTS).deviance;
            let score = (at(-1e-6) - at(1e-6)) / 4e-6;
            [&fisher, &newton]
                .iter()
                .all(|one| is_close(one.weights[row] * one.residuals[row], score))
        })
    });
}

#[test]
fn a_row_without_weight_has_no_part() {
    for_each_case(|likelihood| {
        let mut eta = ETA;
        eta[2] = f64::NAN;
        let (usual, spoilt) = (
            likelihood.working(ETA.to_vec(), &WEIGHTS),
            likelihood.working(eta.to_vec(), &WEIGHTS),
        );
        usual.deviance == spoilt.deviance
            && usual.weights == spoilt.weights
            && is_close(likelihood.held_out_deviance(&eta, &WEIGHTS), usual.deviance)
    });
}

#[test]
fn the_misfit_changes_as_minus_twice_the_log_likelihood() {
    for_each_case(|likelihood| {
        let constant = |means: [f64; 5]| {
            let deviance = likelihood.row_deviances(&means, &WEIGHTS).iter().sum();
            likelihood.misfit(deviance, &WEIGHTS, 4)
                + 2.0 * likelihood.log_likelihood(&means, &WEIGHTS, deviance)
        };
        is_close(constant([0.5; 5]), constant([0.2, 0.9, 0.1, 0.4, 0.7]))
    });
}

#[test]
fn the_first_start_has_a_finite_deviance() {
    for_each_case(|likelihood| {
        let start = likelihood.starting_values(&WEIGHTS)[0];
        likelihood.working(vec![start; 5], &WEIGHTS).deviance.is_finite()
    });
}
