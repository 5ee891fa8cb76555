//! Sums over the rows at risk at each event time, and over each row's times at risk, in one pass.

/// Each row is at risk in its `group` after `start`, up to and including `stop`.
#[derive(Clone, Copy)]
pub struct Times<'a> {
    pub start: &'a [f64],
    pub stop: &'a [f64],
    pub groups: &'a [f64],
}

/// A slot is an event time of a group, or the opening that comes before the group's first.
pub struct RiskSets {
    is_opening: Vec<bool>,
    /// Each row is at risk in the slots after the first of these, up to and including the second.
    spans: Vec<(usize, usize)>,
    /// Each event's slot and row, in order.
    pub events: Vec<(usize, usize)>,
}

/// A sum with its rounding error, so that taking a large term out again leaves the small ones.
#[derive(Clone, Copy, Default)]
struct Exact {
    sum: f64,
    error: f64,
}

impl Exact {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.sum + term;
        let kept = sum - self.sum;
        self.error += (self.sum - (sum - kept)) + (term - kept);
        self.sum = sum;
    }
}

impl RiskSets {
    pub fn new(status: &[f64], Times { start, stop, groups }: Times<'_>) -> Self {
        let mut slots: Vec<(f64, f64)> = groups.iter().map(|&group| (group, f64::MIN)).collect();
        slots.dedup();
        slots.extend((0..stop.len()).filter(|&i| status[i] > 0.0).map(|i| (groups[i], stop[i])));
        slots.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        slots.dedup();
        let last_by = |group: f64, time: f64| {
            slots.partition_point(|slot| *slot <= (group, time.max(f64::MIN))) - 1
        };
        let span = |row: usize| (last_by(groups[row], start[row]), last_by(groups[row], stop[row]));
        let spans: Vec<_> = (0..stop.len()).map(span).collect();
        let mut events: Vec<_> = (0..stop.len())
            .filter(|&row| status[row] > 0.0)
            .map(|row| (spans[row].1, row))
            .collect();
        events.sort_unstable();
        Self { spans, events, is_opening: slots.iter().map(|slot| slot.1 == f64::MIN).collect() }
    }

    pub fn slots(&self) -> usize {
        self.is_opening.len()
    }

    /// For each slot, the sum of the `values` of the rows at risk.
    pub fn at_risk(&self, values: &[f64]) -> Vec<f64> {
        let mut changes = vec![Exact::default(); self.slots()];
        for (&(before, last), &value) in self.spans.iter().zip(values) {
            changes[last].add(value);
            if !self.is_opening[before] {
                changes[before].add(-value);
            }
        }
        let (mut sums, mut running) = (vec![0.0; self.slots()], Exact::default());
        for (slot, change) in changes.iter().enumerate().rev() {
            running.add(change.sum);
            running.error += change.error;
            if self.is_opening[slot] {
                running = Exact::default();
            }
            sums[slot] = running.sum + running.error;
        }
        sums
    }

    /// For each row, the sum of the `values` of the slots in which it is at risk.
    pub fn accumulated(&self, values: &[f64]) -> Vec<f64> {
        let mut running = Exact::default();
        let advance = |(value, is_opening): (&f64, &bool)| {
            running.add(*value);
            if *is_opening {
                running = Exact::default();
            }
            running
        };
        let totals: Vec<Exact> = values.iter().zip(&self.is_opening).map(advance).collect();
        let between = |&(before, last): &(usize, usize)| {
            (totals[last].sum - totals[before].sum) + (totals[last].error - totals[before].error)
        };
        self.spans.iter().map(between).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_late_entrant_leaves_earlier_sums_exact() {
        let times = Times { start: &[0.0, 0.0, 1.5], stop: &[1.0, 2.0, 2.0], groups: &[1.0; 3] };
        let sets = RiskSets::new(&[1.0, 1.0, 0.0], times);
        assert_eq!(sets.at_risk(&[1.0, 2.0, 1e25]), [0.0, 3.0, 1e25]);
        assert_eq!(sets.accumulated(&[0.0, 1e25, 2.0]), [1e25, 1e25, 2.0]);
    }
}
