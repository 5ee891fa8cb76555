//! The kernels of large curves against the plain ones.

use faer::linalg::solvers::SolveLstsq;
use faer::Mat;
use rapls_core::family::{likelihood, Response};
use rapls_core::fit::covariance::Covariance;
use rapls_core::fit::krylov::Krylov;
use rapls_core::fit::layers::stacked;
use rapls_core::fit::projection::{Projection, ALIAS_TOLERANCE};
use rapls_core::job::Job;
use rapls_core::linalg::{
    dot, from_columns, max_abs, quadratic_forms, shifted, times, Cholesky, PivotedCholesky,
};
use rapls_core::random::{normal, stream};
use rapls_core::reduce::{convoy, Coordinates};
use rapls_core::{Error, Result};

fn draws(count: usize, index: u64) -> Vec<f64> {
    let mut generator = stream(2, index);
    (0..count).map(|_| normal(&mut generator)).collect()
}

fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().all(|value| value.is_finite()));
    assert!(max_abs(&shifted(found, -1.0, expected)) < tolerance * max_abs(expected));
}

/// Rows of several lengths, whose number is no multiple of four.
fn triangular_curves() -> Coordinates {
    let values = draws(40 * 203, 0);
    Coordinates::new(Mat::from_fn(40, 203, |i, j| values[40 * j + i] * f64::from(i <= j)), 40, None)
}

/// One pass of each kind, at a size that single precision cannot hold.
fn passes(curves: &Coordinates, index: u64) -> [Vec<f64>; 3] {
    let huge = |count| draws(count, index).iter().map(|value| 1e60 * value).collect::<Vec<_>>();
    let (slope, weights) = (huge(40), huge(203));
    [
        curves.integrate(&slope),
        curves.combine(&weights),
        curves.sweep(&slope, &curves.arrange(&weights)),
    ]
}

#[test]
fn single_precision_keeps_five_digits() {
    let curves = triangular_curves();
    for (rough, exact) in passes(&curves.in_single_precision(), 1).iter().zip(passes(&curves, 1)) {
        assert_near(rough, &exact, 1e-5);
    }
}

#[test]
fn passes_over_large_curves_are_matrix_products() {
    let (dimension, subjects) = (600, 1803);
    let values = draws(dimension * subjects, 0);
    let values =
        Mat::from_fn(dimension, subjects, |i, j| values[dimension * j + i] * f64::from(i <= j));
    let curves = Coordinates::new(values.clone(), dimension, None);
    assert!(curves.is_large());
    // Each count of vectors takes other tiles.
    for count in [1, 2, 3, 4, 7] {
        let random =
            |rows| from_columns(rows, &(1..=count).map(|j| draws(rows, j)).collect::<Vec<_>>());
        let (slopes, weights) = (random(dimension), random(subjects));
        assert!((curves.integrate_all(&slopes) - values.transpose() * &slopes).norm_max() < 1e-11);
        assert!((curves.combine_all(&weights) - &values * &weights).norm_max() < 1e-11);
    }
    let (slope, weights) = (draws(dimension, 1), draws(subjects, 3));
    let expected = curves.combine(&times(&weights, &curves.integrate(&slope)));
    assert_near(&curves.sweep(&slope, &curves.arrange(&weights)), &expected, 1e-13);
    let slopes = from_columns(dimension, &[draws(dimension, 2), slope]);
    assert_near(&curves.sweep_each(&slopes, &weights)[1], &expected, 1e-13);
}

#[test]
fn fits_that_advance_together_are_the_single_ones_also_if_one_ends_early() -> Result<()> {
    let (curves, job) = (triangular_curves(), Job::default());
    let weights = times(&draws(203, 1), &draws(203, 1));
    let projection = Projection::new(&[vec![1.0; 203], draws(203, 2)], &weights, ALIAS_TOLERANCE);
    let starts = [draws(40, 3), vec![0.0; 40], draws(40, 4)];
    for products in [0, 1000] {
        let covariance =
            Covariance::new(&curves, &weights, &projection).prepared_for(products, &job)?;
        let together = Krylov::each(&covariance, &starts, 6, &job)?;
        assert!(together[1].basis.is_empty());
        for own in [0, 2] {
            let single = Krylov::new(&covariance, &starts[own], 6, &job)?;
            assert_near(&together[own].final_slope(0.5), &single.final_slope(0.5), 1e-12);
        }
    }
    Ok(())
}

#[test]
fn long_columns_are_projected_on_as_by_qr_also_if_nearly_collinear() {
    const ROWS: usize = 2100;
    let (roots, response) = (draws(ROWS, 0), draws(ROWS, 1));
    let weights = times(&roots, &roots);
    for distance in [1.0, 0.02, 1e-4] {
        let near = shifted(&draws(ROWS, 2), distance, &draws(ROWS, 3));
        let mut design = vec![vec![1.0; ROWS], draws(ROWS, 2), near];
        let weighted =
            from_columns(ROWS, &design.iter().map(|own| times(&roots, own)).collect::<Vec<_>>());
        let expected = weighted.qr().solve_lstsq(from_columns(ROWS, &[times(&roots, &response)]));
        let projection = Projection::new(&design, &weights, ALIAS_TOLERANCE);
        let found = projection.coefficients(projection.along(&response));
        assert_near(&found, expected.col_as_slice(0), 1e-9);
        design.push(design[1].clone());
        assert!(Projection::new(&design, &weights, ALIAS_TOLERANCE).is_aliased(3));
    }
}

#[test]
fn long_columns_in_layers_are_projected_on_as_if_written_out() -> Result<()> {
    const ROWS: usize = 700;
    let y: Vec<f64> = (0..ROWS).map(|row| (row % 3) as f64).collect();
    let priors: Vec<f64> = (0..ROWS).map(|row| (row % 4) as f64).collect();
    let outcome = likelihood("multinomial", "logit", Response { classes: 3, ..Response::of(&y) });
    let working = outcome.ok_or(Error::NoValidStart)?.working(draws(3 * ROWS, 0), &priors);
    let design = [vec![1.0; ROWS], draws(ROWS, 1), shifted(&draws(ROWS, 1), 0.5, &y)];
    let projection = Projection::in_layers(&design, &working, ALIAS_TOLERANCE);
    assert!(projection.basis.is_empty());
    // The normal equations, written out.
    let columns = from_columns(3 * ROWS, &stacked(&design, 3));
    let images: Vec<_> = stacked(&design, 3).iter().map(|own| working.inform(own)).collect();
    let (images, response) = (from_columns(3 * ROWS, &images), draws(3 * ROWS, 2));
    let solve = |by: &Mat<f64>, values: &[f64]| {
        let sums = by.transpose() * from_columns(3 * ROWS, &[values]);
        (columns.transpose() * &images).qr().solve_lstsq(sums)
    };
    let less = |part: Mat<f64>| shifted(&response, -1.0, part.col_as_slice(0));
    let expected = less(&columns * solve(&images, &response));
    assert_near(&projection.residuals(&response), &expected, 1e-11);
    let expected = less(&images * solve(&columns, &response));
    assert_near(&projection.remove_dual(response.clone()), &expected, 1e-11);
    let step = projection.coefficients(projection.pull(&working));
    assert_near(&step, solve(&columns, &working.scores()).col_as_slice(0), 1e-11);
    Ok(())
}

#[test]
fn quadratic_forms_take_one_column_for_a_diagonal() {
    let rows = from_columns(300, &[draws(300, 0), draws(300, 1), draws(300, 2)]);
    let expected: Vec<f64> =
        (0..300).map(|i| 2.0 * rows[(i, 0)].powi(2) + 5.0 * rows[(i, 1)].powi(2)).collect();
    for matrix in [faer::mat![[2.0], [5.0]], faer::mat![[2.0, 0.0], [0.0, 5.0]]] {
        assert_near(&quadratic_forms(rows.as_ref(), None, matrix.as_ref()), &expected, 1e-14);
    }
}

#[test]
fn a_convoy_changes_no_bit_and_outlives_a_member_that_fails() -> Result<()> {
    let rough = triangular_curves().in_single_precision();
    let members: Vec<u64> = (1..=21).collect();
    // Members fall out of step, so that passes of different kinds meet.
    let work = |curves: &Coordinates, member: u64| {
        (0..member).for_each(|_| drop(curves.integrate(&[1.0; 40])));
        passes(curves, member)
    };
    let together = convoy::map(&members, |&member| Ok(work(&rough, member)))?;
    assert_eq!(together, members.iter().map(|&member| work(&rough, member)).collect::<Vec<_>>());
    let failing = |&member: &u64| match work(&rough, member) {
        _ if member == 2 => Err(Error::Interrupted),
        found => Ok(found),
    };
    assert!(matches!(convoy::map(&members, failing), Err(Error::Interrupted)));
    let panicking = |&member: &u64| {
        assert_ne!(work(&rough, member), together[1]);
        Ok(())
    };
    let panicking = || convoy::map(&members, panicking);
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(panicking)).is_err());
    Ok(())
}

#[test]
fn a_factorisation_in_panels_solves_its_system_and_can_be_stopped() -> Result<()> {
    const SIZE: usize = 2500;
    let entry =
        |i: usize, j: usize| 0.9f64.powi(i.abs_diff(j) as i32 / 8) + 30.0 * f64::from(i == j);
    let (matrix, job) = (Mat::from_fn(SIZE, SIZE, entry), Job::default());
    let solution = draws(SIZE, 0);
    let mut values: Vec<f64> = (0..SIZE).map(|j| dot(matrix.col_as_slice(j), &solution)).collect();
    let factor = Cholesky::within(matrix.clone(), &job)?.ok_or(Error::Exhausted)?;
    factor.solve(&mut values);
    assert_near(&values, &solution, 1e-11);
    let diagonal = factor.inverse_diagonal(&job)?;
    for j in [0, 383, 384, 1500, SIZE - 1] {
        let mut unit: Vec<f64> = (0..SIZE).map(|i| f64::from(i == j)).collect();
        factor.solve(&mut unit);
        assert_near(&diagonal[j..=j], &unit[j..=j], 1e-12);
    }
    job.cancel();
    assert!(matches!(factor.inverse_diagonal(&job), Err(Error::Interrupted)));
    assert!(matches!(Cholesky::within(matrix, &job), Err(Error::Interrupted)));
    Ok(())
}

#[test]
fn a_pivoted_factorisation_finds_the_rank_and_can_be_stopped() -> Result<()> {
    const SIZE: usize = 300;
    let job = Job::default();
    // Ranks around the ends of its panels.
    for rank in [0, 1, 95, 96, 97, 200, SIZE] {
        let rows =
            from_columns(SIZE, &(0..rank as u64).map(|j| draws(SIZE, j)).collect::<Vec<_>>());
        let gram = &rows * rows.transpose();
        let lower = Mat::from_fn(SIZE, SIZE, |i, j| if i >= j { gram[(i, j)] } else { 0.0 });
        let root = PivotedCholesky::new(lower, &job)?.root();
        assert_eq!(root.ncols(), rank);
        assert!((&root * root.transpose() - &gram).norm_max() < 1e-10);
    }
    let broken = PivotedCholesky::new(faer::mat![[1.0, 0.0], [0.0, f64::NAN]], &job);
    assert!(matches!(broken, Err(Error::Numerical { .. })));
    job.cancel();
    assert!(matches!(PivotedCholesky::new(Mat::identity(3, 3), &job), Err(Error::Interrupted)));
    Ok(())
}
