# Orders of the rows that depend on their values alone, so that shuffling them changes nothing.

scalar_keys <- function(outcome) {
  c(
    outcome$keys %||% list(outcome$y),
    lapply(seq_len(ncol(outcome$design))[-1], function(j) outcome$design[, j])
  )
}

order_by <- function(keys) do.call(order, c(unname(keys), method = "radix"))

# The outcome with each row's `rank`. The curves are read only if all else ties.
rank_rows <- function(outcome, terms, control) {
  keys <- scalar_keys(outcome)
  sorted <- order_by(keys)
  ties <- function(key) diff(key[sorted]) == 0
  if (any(ties(outcome$y)) && any(Reduce(`&`, lapply(keys, ties)))) {
    curves <- unlist(lapply(terms, fingerprints, control), recursive = FALSE)
    sorted <- order_by(c(keys, curves, outcome[c("weights", "offset")]))
  }
  revise(outcome, rank = replace(sorted, sorted, seq_along(sorted)))
}

# For the jackknife, where the reduction gives each curve's `squared_norms` at no cost.
order_by_norms <- function(outcome, squared_norms) {
  rest <- list(round(squared_norms, 6), outcome$weights, outcome$offset, squared_norms)
  order_by(c(scalar_keys(outcome), rest))
}
