//! A covariance that holds if either of two estimates does.

use crate::linalg::{eigen, multiply};
use crate::Result;
use faer::{Mat, MatRef, Side};

/// `floor`, raised to `other` wherever that is larger. The `first` few are intercepts, which move
/// with the curves' origin, and so have no say in the rest.
pub fn at_least(floor: MatRef<'_, f64>, other: MatRef<'_, f64>, first: usize) -> Result<Mat<f64>> {
    let (mut joint, rest) = (raise(floor, other)?, floor.nrows() - first);
    if rest == 0 {
        return Ok(joint);
    }
    let own = raise(
        floor.submatrix(first, first, rest, rest),
        other.submatrix(first, first, rest, rest),
    )?;
    let roots = (joint.submatrix(first, first, rest, rest).llt(Side::Lower), own.llt(Side::Lower));
    if let (Ok(from), Ok(to)) = roots {
        let mut links = joint.submatrix(first, 0, rest, first).to_owned();
        from.L().solve_lower_triangular_in_place(links.as_mut());
        let links = multiply(to.L(), links.as_ref());
        joint.submatrix_mut(first, 0, rest, first).copy_from(&links);
        joint.submatrix_mut(0, first, first, rest).copy_from(links.transpose());
        joint.submatrix_mut(first, first, rest, rest).copy_from(&own);
    }
    Ok(joint)
}

/// The larger of the two in each direction that is conjugate under both.
fn raise(floor: MatRef<'_, f64>, other: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let size = floor.nrows();
    let sizes: Vec<f64> =
        (0..size).map(|j| floor[(j, j)].max(other[(j, j)]).sqrt().max(1e-150)).collect();
    let relative = |matrix: MatRef<'_, f64>| {
        Mat::from_fn(size, size, |i, j| matrix[(i, j)] / sizes[i] / sizes[j])
    };
    let (values, vectors) = eigen(&relative(floor))?;
    let power = |exponent: f64| {
        Mat::from_fn(size, size, |i, j| vectors[(i, j)] * values[j].max(1e-14).powf(exponent))
    };
    let whitener = power(-0.5);
    let whitened = multiply(
        multiply(whitener.transpose(), relative(other).as_ref()).as_ref(),
        whitener.as_ref(),
    );
    let (ratios, directions) = eigen(&whitened)?;
    let raised = Mat::from_fn(size, size, |i, j| directions[(i, j)] * ratios[j].max(1.0).sqrt());
    let root = multiply(power(0.5).as_ref(), raised.as_ref());
    let product = multiply(root.as_ref(), root.transpose());
    Ok(Mat::from_fn(size, size, |i, j| product[(i, j)] * sizes[i] * sizes[j]))
}
