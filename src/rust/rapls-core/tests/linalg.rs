//! Projections and factorisations against faer's own.

use faer::linalg::solvers::SolveLstsq;
use faer::Mat;
use rapls_core::family::{likelihood, Response};
use rapls_core::job::Job;
use rapls_core::least_squares::{layers::stacked, Design, Projection, ALIAS_TOLERANCE};
use rapls_core::linalg::{
    dot, from_columns, max_abs, quadratic_forms, shifted, times, Cholesky, PivotedCholesky,
};
use rapls_core::random::{normal, stream};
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

#[test]
fn columns_are_projected_on_as_by_qr_also_if_nearly_collinear() {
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
fn a_factor_beside_a_polynomial_gets_an_orthonormal_basis() {
    const ROWS: usize = 900;
    let weights = times(&draws(ROWS, 0), &draws(ROWS, 0));
    let power = |degree| (0..ROWS).map(|row| (50.0 + row as f64 / 30.0).powi(degree)).collect();
    let level = |level| (0..ROWS).map(|row| f64::from(u8::from(row % 60 == level))).collect();
    let design: Vec<Vec<f64>> = (0..6).map(power).chain((0..60).map(level)).collect();
    let projection = Projection::new(&design, &weights, ALIAS_TOLERANCE);
    assert!(projection.rank() == 65 && projection.is_aliased(65));
    let basis = from_columns(ROWS, &projection.basis);
    let products = basis.transpose() * from_columns(ROWS, &projection.weighted_basis);
    assert!((products - Mat::<f64>::identity(65, 65)).norm_max() < 1e-11);
}

#[test]
fn a_factor_taken_first_gives_the_same_projection_and_aliases() {
    const ROWS: usize = 300;
    let level = |level| (0..ROWS).map(|row| f64::from(u8::from(row % 12 == level))).collect();
    let mut columns = vec![vec![1.0; ROWS], draws(ROWS, 1)];
    columns.extend((1..12).map(level).chain([draws(ROWS, 2)]));
    let design = Design::new(&Vec::from_iter(columns.iter().map(Vec::as_slice)));
    let values = draws(ROWS, 3);
    // No level is absent, then one with a column, and then the reference level.
    for (absent, aliased) in [(12, None), (5, Some(6)), (0, Some(12))] {
        let mut weights = times(&draws(ROWS, 0), &draws(ROWS, 0));
        (0..ROWS).filter(|row| row % 12 == absent).for_each(|row| weights[row] = 0.0);
        let fast = Projection::of_design(&design, &weights);
        let plain = Projection::new(&columns, &weights, ALIAS_TOLERANCE);
        assert_eq!((0..columns.len()).find(|&column| fast.is_aliased(column)), aliased);
        let coefficients = |own: &Projection| own.coefficients(own.along(&values));
        assert_near(&coefficients(&fast), &coefficients(&plain), 1e-11);
        assert_near(&fast.residuals(&values), &plain.residuals(&values), 1e-11);
        assert_near(&fast.remove_dual(values.clone()), &plain.remove_dual(values.clone()), 1e-11);
        assert_near(&fast.leverages(ROWS), &plain.leverages(ROWS), 1e-11);
    }
}

#[test]
fn columns_in_layers_are_projected_on_as_if_written_out() -> Result<()> {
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
fn a_factorisation_in_panels_solves_its_system_and_can_be_stopped() -> Result<()> {
    const SIZE: usize = 1100;
    let entry =
        |i: usize, j: usize| 0.9f64.powi(i.abs_diff(j) as i32 / 8) + 30.0 * f64::from(i == j);
    let (matrix, job) = (Mat::from_fn(SIZE, SIZE, entry), Job::default());
    let solution = draws(SIZE, 0);
    let mut values: Vec<f64> = (0..SIZE).map(|j| dot(matrix.col_as_slice(j), &solution)).collect();
    let factor = Cholesky::within(matrix.clone(), &job)?.ok_or(Error::Exhausted)?;
    factor.solve(&mut values);
    assert_near(&values, &solution, 1e-11);
    let diagonal = factor.inverse_diagonal(&job)?;
    for j in [0, 383, 384, 800, SIZE - 1] {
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
fn a_pivoted_factorisation_finds_the_rank() -> Result<()> {
    const SIZE: usize = 300;
    for rank in [0, 1, 128, 200, SIZE] {
        let rows =
            from_columns(SIZE, &(0..rank as u64).map(|j| draws(SIZE, j)).collect::<Vec<_>>());
        let gram = &rows * rows.transpose();
        let lower = Mat::from_fn(SIZE, SIZE, |i, j| if i >= j { gram[(i, j)] } else { 0.0 });
        let root = PivotedCholesky::new(lower)?.root();
        assert_eq!(root.ncols(), rank);
        assert!((&root * root.transpose() - &gram).norm_max() < 1e-10);
    }
    let broken = PivotedCholesky::new(faer::mat![[1.0, 0.0], [0.0, f64::NAN]]);
    assert!(matches!(broken, Err(Error::Numerical { .. })));
    Ok(())
}
