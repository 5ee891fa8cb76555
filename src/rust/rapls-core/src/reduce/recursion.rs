//! The smoother `(M + h^2 L)^-1` along one axis, in two sweeps. `M` holds the points' masses, and
//! `u' L u` is the integral of the squared derivative.
//!
//! On an even grid it multiplies the cosine of frequency `f` by about `1 / (1 + (h f)^2)`. Unlike a
//! Gaussian kernel's, that tail lets the data bring fine detail back.

use crate::linalg::{add_scaled, vectorised};

pub struct Recursion {
    /// The link from each point to the next, over that point's pivot.
    carries: Vec<f64>,
    pivots: Vec<f64>,
    /// On a circle, what a unit difference between the ends takes from each point.
    closing: Option<Vec<f64>>,
}

impl Recursion {
    /// `positions` increase. With a `period`, the last joins the first.
    pub fn new(positions: &[f64], masses: &[f64], bandwidth: f64, period: Option<f64>) -> Self {
        let link = |step: f64| bandwidth * (bandwidth / step);
        let (mut carries, mut pivots, mut inherited) = (Vec::new(), Vec::new(), 0.0);
        for (index, mass) in masses.iter().enumerate() {
            let next = positions.get(index + 1).map_or(0.0, |next| link(next - positions[index]));
            // In this form the pivots are sums, and lose no digits however stiff the links are.
            let own = mass + inherited;
            pivots.push(own + next);
            carries.push(next / (own + next));
            inherited = own * carries[index];
        }
        let open = Self { carries, pivots, closing: None };
        let last = positions.len() - 1;
        let closing = period.map(|period| {
            // Sherman and Morrison's formula adds the link between the ends.
            let mut ends = vec![0.0; positions.len()];
            ends[0] += 1.0;
            ends[last] -= 1.0;
            open.solve(&mut ends, 1);
            let slack = link(period - (positions[last] - positions[0])).recip();
            crate::linalg::scaled((slack + ends[0] - ends[last]).recip(), &ends)
        });
        Self { closing, ..open }
    }

    /// Solves for `lanes` lines at once, whose values at one point are adjacent.
    pub fn solve(&self, values: &mut [f64], lanes: usize) {
        let last = self.pivots.len() - 1;
        vectorised(
            #[inline(always)]
            || {
                for point in 0..=last {
                    self.forward(values, lanes, point);
                }
                for point in (0..=last).rev() {
                    self.backward(values, lanes, point);
                }
            },
        );
        if let Some(closing) = &self.closing {
            let gaps = crate::linalg::shifted(&values[..lanes], -1.0, &values[last * lanes..]);
            for (own, share) in values.chunks_mut(lanes).zip(closing) {
                add_scaled(own, -share, &gaps);
            }
        }
    }

    /// The first sweep at `point`, which needs only the points before it.
    #[inline(always)]
    pub fn forward(&self, values: &mut [f64], lanes: usize, point: usize) {
        let Some(previous) = point.checked_sub(1) else { return };
        let (before, own) = values[previous * lanes..].split_at_mut(lanes);
        let carry = self.carries[previous];
        own.iter_mut().zip(before).for_each(|(own, before)| *own += carry * *before);
    }

    /// The second sweep at `point`, after the points that follow it. Unless the axis is a circle,
    /// that leaves the solution there.
    #[inline(always)]
    pub fn backward(&self, values: &mut [f64], lanes: usize, point: usize) {
        let (own, after) = values[point * lanes..].split_at_mut(lanes);
        let (carry, pivot) = (self.carries[point], self.pivots[point]);
        if point + 1 == self.pivots.len() {
            return own.iter_mut().for_each(|own| *own /= pivot);
        }
        let share = pivot.recip();
        own.iter_mut().zip(after).for_each(|(own, after)| *own = *own * share + carry * *after);
    }
}
