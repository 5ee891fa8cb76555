//! The regions of a lattice on which a slope is large.

use crate::memory::reserve;
use crate::Result;

/// The points at which `|slope|` is at least `floor`, and that neighbours of the same sign join to
/// a point where it is at least `peak`. `cells` places the points in a lattice of this `shape`,
/// whose first axis varies fastest. If it `is_cyclic`, its ends are neighbours.
pub fn strong_regions(
    slope: &[f64],
    cells: &[usize],
    shape: &[usize],
    floor: f64,
    peak: f64,
    is_cyclic: bool,
) -> Result<Vec<usize>> {
    let size: usize = shape.iter().product();
    reserve(size as f64 + 4.0 * slope.len() as f64)?;
    let mut unvisited: Vec<Option<u32>> = vec![None; size];
    let mut frontier = Vec::new();
    for (point, value) in slope.iter().enumerate() {
        if value.abs() >= peak {
            frontier.push(point);
        } else if value.abs() >= floor {
            unvisited[cells[point]] = Some(point as u32);
        }
    }
    let mut kept = Vec::new();
    while let Some(point) = frontier.pop() {
        kept.push(point);
        let is_at_end = is_cyclic && [0, size - 1].contains(&cells[point]);
        for cell in
            neighbours(cells[point], shape).chain(is_at_end.then(|| size - 1 - cells[point]))
        {
            let has_same_sign =
                |other: &mut u32| (slope[*other as usize] > 0.0) == (slope[point] > 0.0);
            frontier.extend(unvisited[cell].take_if(has_same_sign).map(|other| other as usize));
        }
    }
    kept.sort_unstable();
    Ok(kept)
}

/// The cells that share a face with `cell`.
fn neighbours(cell: usize, shape: &[usize]) -> impl Iterator<Item = usize> + '_ {
    let mut next_stride = 1;
    shape.iter().flat_map(move |&length| {
        let stride = next_stride;
        next_stride *= length;
        let position = cell / stride % length;
        [(position > 0).then(|| cell - stride), (position + 1 < length).then(|| cell + stride)]
            .into_iter()
            .flatten()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn regions_stop_at_edges_corners_holes_and_changes_of_sign() {
        #[rustfmt::skip]
        let image = [
            2.0, 0.0, 2.0, 9.0,
            2.0, 2.0, 0.0, 2.0,
            0.0, 2.0, -2.0, 2.0,
        ];
        let every_cell: Vec<usize> = (0..12).collect();
        assert_eq!(
            strong_regions(&image, &every_cell, &[4, 3], 1.0, 5.0, false).unwrap(),
            [2, 3, 7, 11]
        );
        let curve = [2.0, -9.0, -2.0, -2.0];
        assert_eq!(strong_regions(&curve, &[0, 1, 2, 4], &[5], 1.0, 5.0, false).unwrap(), [1, 2]);
    }
}
