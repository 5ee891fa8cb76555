//! The choice between the wide and the tall reduction.

use super::reduced::Reduced;
use super::term::Term;
use super::wide::from_summaries;
use super::{gram, tall};
use crate::job::Job;
use crate::Result;

/// Reduces `terms` by the cheaper route. `weights` enter only each term's total variance. If
/// their rank `is_full`, or nearly, the tall route need not look for it.
pub fn reduce(terms: &[Term<'_>], weights: &[f64], is_full: bool, job: &Job) -> Result<Reduced> {
    let points: usize = terms.iter().map(|term| term.source.points()).sum();
    if points < weights.len() {
        return tall::reduce(terms, weights, is_full, job);
    }
    let summarise = |term: &Term<'_>| gram::summarise(term, 0..term.source.points(), job);
    from_summaries(terms, terms.iter().map(summarise).collect::<Result<_>>()?, weights, job)
}
