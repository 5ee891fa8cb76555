//! A quadratic form for each row of a long matrix. Blocks of rows stay in cache, and nothing is as
//! large as they are.

use super::kernels::{multiply_into, vectorised};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

/// `r' matrix r` for the leading entries `r` of each of the `rows`, less the product that is
/// `explained`. One column stands for a diagonal.
pub fn quadratic_forms(
    rows: MatRef<'_, f64>,
    explained: Option<(MatRef<'_, f64>, MatRef<'_, f64>)>,
    matrix: MatRef<'_, f64>,
) -> Vec<f64> {
    /// An odd number of cache lines, so that a row does not fall in one cache set.
    const BLOCK: usize = 264;
    let (width, is_diagonal) = (matrix.nrows(), matrix.ncols() == 1);
    let mut forms = vec![0.0; rows.nrows()];
    let mut block = Mat::zeros(BLOCK.min(rows.nrows()), width);
    let mut images = block.clone();
    for (first, own) in (0..).step_by(BLOCK).zip(forms.chunks_mut(BLOCK)) {
        let (mut values, count) = (block.subrows_mut(0, own.len()), own.len());
        values.copy_from(rows.submatrix(first, 0, count, width));
        if let Some((design, loadings)) = explained {
            matmul(&mut values, Accum::Add, design.subrows(first, count), loadings, -1.0, Par::Seq);
        }
        if !is_diagonal {
            multiply_into(images.subrows_mut(0, count), Accum::Replace, values.as_ref(), matrix);
        }
        for j in 0..width {
            let values = block.col_as_slice(j);
            let (factor, images) =
                if is_diagonal { (matrix[(j, 0)], values) } else { (1.0, images.col_as_slice(j)) };
            let pairs = own.iter_mut().zip(values).zip(images);
            vectorised(
                #[inline(always)]
                || pairs.for_each(|((form, value), image)| *form += value * (factor * image)),
            );
        }
    }
    forms
}
