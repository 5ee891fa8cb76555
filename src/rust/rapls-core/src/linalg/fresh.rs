//! Large matrices whose pages are first touched on threads. The system clears each page then, which
//! takes longer than most ways of filling it.

use super::precision::Precision;
use faer::Mat;
use rayon::prelude::*;
use std::mem::MaybeUninit;

/// The matrix whose columns are zeros that `fill` has been shown, each with its index.
pub fn filled_on_threads<T: Precision>(
    (rows, columns): (usize, usize),
    fill: impl Fn(usize, &mut [T]) + Sync,
) -> Mat<T> {
    /// A huge page of doubles, which two threads would both clear.
    const LEAST_VALUES: usize = 1 << 18;
    if rows * columns == 0 {
        return Mat::zeros(rows, columns);
    }
    let mut matrix = Mat::<T>::with_capacity(rows, columns);
    let (start, stride) = (matrix.as_ptr_mut().cast(), matrix.col_stride().unsigned_abs());
    // SAFETY: that is the capacity of the matrix, which nothing else uses meanwhile.
    let room: &mut [MaybeUninit<T>] =
        unsafe { std::slice::from_raw_parts_mut(start, stride * columns) };
    let pieces = room.par_chunks_mut(stride).with_min_len(LEAST_VALUES.div_ceil(stride));
    pieces.enumerate().for_each(|(index, column)| {
        column.fill(MaybeUninit::new(T::default()));
        // SAFETY: the line above has written all of the column.
        fill(index, unsafe { std::slice::from_raw_parts_mut(column.as_mut_ptr().cast(), rows) });
    });
    // SAFETY: every column is written.
    unsafe { matrix.set_dims(rows, columns) };
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_zero_where_they_are_not_filled() {
        for shape in [(1, 0), (1, 1), (13, 7), (200, 5000)] {
            let found = filled_on_threads(shape, |j, column: &mut [f32]| column[0] = j as f32);
            let expected = |i, j| if i == 0 { j as f32 } else { 0.0 };
            assert_eq!(found, Mat::from_fn(shape.0, shape.1, expected));
        }
    }
}
