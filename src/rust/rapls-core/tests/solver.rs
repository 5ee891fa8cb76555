//! The reduction and the solver against closed forms, over a sweep of shapes.

use faer::linalg::solvers::Solve;
use faer::Mat;
use rapls_core::engine::condense::Table;
use rapls_core::engine::reduce::{reduce, Reduced, Target, Term};
use rapls_core::family::Family;
use rapls_core::grid::cosines::Cosines;
use rapls_core::io::source::MatrixSource;
use rapls_core::job::Job;
use rapls_core::least_squares::Design;
use rapls_core::linalg::{as_column, dot, max_abs, multiply, shifted};
use rapls_core::method::model::Model;
use rapls_core::method::path::Estimator;
use rapls_core::method::regression::Regression;
use rapls_core::random::{normal, stream};
use rapls_core::{Error, Result};

/// Subjects and points: tall, square, wide, of several blocks, and factored without pivots.
const SHAPES: [(usize, usize); 6] = [(2, 1), (40, 7), (9, 9), (13, 30), (6, 1100), (70, 400)];

fn draws(count: usize, index: u64) -> Vec<f64> {
    let mut generator = stream(1, index);
    (0..count).map(|_| normal(&mut generator)).collect()
}

fn centred(values: &[f64], subjects: usize) -> Mat<f64> {
    let columns: Vec<&[f64]> = values.chunks(subjects).collect();
    Mat::from_fn(subjects, columns.len(), |i, j| {
        columns[j][i] - columns[j].iter().sum::<f64>() / subjects as f64
    })
}

fn reduce_matrix<'a>(
    values: &'a [f64],
    subjects: usize,
    job: &Job,
) -> Result<([Term<'a>; 1], Reduced)> {
    let terms = [Term::new(
        Box::new(MatrixSource::whole(values, subjects)),
        &[1.0],
        Cosines::new(Vec::new(), None, 0),
    )];
    let reduced = reduce(&terms, &vec![1.0; subjects], false, job)?;
    Ok((terms, reduced))
}

#[test]
fn coordinates_keep_inner_products_under_a_large_offset() -> Result<()> {
    for (subjects, points) in SHAPES {
        let values = draws(subjects * points, 0);
        let offset: Vec<f64> = values.iter().map(|value| value + 1e4).collect();
        let (_, reduced) = reduce_matrix(&offset, subjects, &Job::default())?;
        let all = reduced.curves();
        let (coordinates, curves) = (all.matrix(), centred(&values, subjects));
        let gram = multiply(coordinates, coordinates.transpose()) * reduced.terms[0].spread.powi(2);
        assert!((gram - &curves * curves.transpose()).norm_max() < 1e-10 * points as f64);
        assert_eq!(reduced.curves().rank(), points.min(subjects - 1));
    }
    Ok(())
}

#[test]
fn the_whole_path_ends_at_the_ridge_solution() -> Result<()> {
    const PENALTY: f64 = 0.7;
    let job = Job::default();
    for (subjects, points) in SHAPES {
        let (values, y) = (draws(subjects * points, 0), draws(subjects, 1));
        let (terms, reduced) = reduce_matrix(&values, subjects, &job)?;
        let (ones, zeros) = (vec![1.0; subjects], vec![0.0; subjects]);
        let regression = Regression {
            likelihood: &Family::GAUSSIAN.of(&y),
            covariates: &Design::new(&[&ones]),
            offset: &zeros,
            weights: &ones,
        };
        let model = Model::new(reduced.curves(), regression, &job);
        let estimator = Estimator {
            penalty: PENALTY / reduced.terms[0].spread.powi(2),
            ..Estimator::default()
        };
        let mut reduced_slope =
            estimator.path(&model, &model.null_state()?, points)?.at(points).slope.clone();
        let mut slope = Mat::zeros(points, 1);
        let target = Target { exact: slope.as_mut(), compact: &mut [] };
        reduced.expand(&terms, as_column(&mut reduced_slope).as_ref(), vec![vec![target]], &job)?;

        let curves = centred(&values, subjects);
        let system =
            &curves * curves.transpose() + Mat::<f64>::identity(subjects, subjects) * PENALTY;
        let expected = curves.transpose() * system.partial_piv_lu().solve(centred(&y, subjects));
        assert!((slope - expected).norm_max() < 1e-9, "{subjects} x {points}");
    }
    Ok(())
}

/// With every component, the fit solves `X'(y - mean) = penalty * slope` under a canonical link.
#[test]
fn counts_and_classes_end_at_their_score_equations() -> Result<()> {
    let (subjects, points, job) = (200, 4, Job::default());
    let values = draws(subjects * points, 0);
    let (_, reduced) = reduce_matrix(&values, subjects, &job)?;
    let (ones, zeros) = (vec![1.0; subjects], vec![0.0; subjects]);
    let logistic: fn(f64) -> f64 = |eta| 1.0 / (1.0 + (-eta).exp());
    for (family, mean) in [(Family::LOGISTIC, logistic), (Family::POISSON, f64::exp)] {
        let mut generator = stream(1, 1);
        let y: Vec<f64> =
            values[..subjects].iter().map(|x| family.draw(0.5 * x, 1.0, &mut generator)).collect();
        let regression = Regression {
            likelihood: &family.of(&y),
            covariates: &Design::new(&[&ones]),
            offset: &zeros,
            weights: &ones,
        };
        let model = Model::new(reduced.curves(), regression, &job);
        for penalty in [0.0, 3.0] {
            let path = Estimator { penalty, ..Estimator::default() }.path(
                &model,
                &model.null_state()?,
                points,
            )?;
            let fit = path.at(points);
            let residuals: Vec<f64> =
                y.iter().zip(&fit.eta).map(|(y, eta)| y - mean(*eta)).collect();
            let scores = shifted(&reduced.curves().combine(&residuals), -penalty, &fit.slope);
            assert!(fit.converged() && max_abs(&fit.slope) > 0.1);
            assert!(max_abs(&scores) < 1e-6 && dot(&ones, &residuals).abs() < 1e-6, "{family:?}");
        }
    }
    Ok(())
}

#[test]
fn condensed_rows_have_the_subjects_covariance() -> Result<()> {
    let values = draws(500 * 3, 0);
    let condensed = Table(vec![MatrixSource::whole(&values, 500)]).condense(
        &[1.0; 500],
        &[0; 500],
        &Job::default(),
    )?;
    let stand_ins: Vec<f64> =
        (0..3).flat_map(|j| condensed.values.col_as_slice(j).to_vec()).collect();
    let (few, all) = (centred(&stand_ins, 4), centred(&values, 500));
    assert!(
        (few.transpose() * &few * condensed.weights[0] - all.transpose() * &all).norm_max() < 1e-9
    );
    Ok(())
}

#[test]
fn a_cancelled_job_stops() {
    let job = Job::default();
    job.cancel();
    assert!(matches!(reduce_matrix(&draws(6000, 0), 6, &job), Err(Error::Interrupted)));
}

#[test]
fn a_repeated_subject_lowers_the_rank_of_noisy_curves() -> Result<()> {
    let (subjects, points) = (100, 150);
    let mut values = draws(subjects * points, 0);
    values.chunks_mut(subjects).for_each(|column| column[90] = column[80]);
    let (_, reduced) = reduce_matrix(&values, subjects, &Job::default())?;
    assert_eq!(reduced.curves().rank(), subjects - 2);
    Ok(())
}
