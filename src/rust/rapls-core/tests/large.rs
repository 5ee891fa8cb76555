//! The kernels of large curves against the plain ones.

use faer::Mat;
use rapls_core::job::Job;
use rapls_core::linalg::{dot, max_abs, shifted, Cholesky};
use rapls_core::random::{normal, stream};
use rapls_core::reduce::{convoy, Coordinates};
use rapls_core::{Error, Result};

fn draws(count: usize, index: u64) -> Vec<f64> {
    let mut generator = stream(2, index);
    (0..count).map(|_| normal(&mut generator)).collect()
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
        curves.sweep(&slope, weights.clone(), &weights),
    ]
}

#[test]
fn single_precision_keeps_five_digits() {
    let curves = triangular_curves();
    for (rough, exact) in passes(&curves.in_single_precision(), 1).iter().zip(passes(&curves, 1)) {
        assert!(max_abs(&shifted(rough, -1.0, &exact)) < 1e-5 * max_abs(&exact));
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
    Cholesky::within(matrix.clone(), &job)?.ok_or(Error::Exhausted)?.solve(&mut values);
    assert!(max_abs(&shifted(&values, -1.0, &solution)) < 1e-10);
    job.cancel();
    assert!(matches!(Cholesky::within(matrix, &job), Err(Error::Interrupted)));
    Ok(())
}
