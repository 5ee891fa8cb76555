# The reduction of the terms to a few coordinates a subject, and the way back to the grid.

# The result holds memory that R does not see: pass it to release().
reduce_terms <- function(terms, outcome, control) {
  nbasis <- basis_size(outcome, length(terms), control)
  terms <- lapply(terms, function(term) replace(term, "nbasis", nbasis))
  reduced <- call_rust(
    rs_reduce,
    terms = terms,
    weights = outcome$weights,
    control = control,
    task = "Reading the curves"
  )
  reduced$sources <- terms
  # Rust scales each term to a total variance of 1. A lone term's penalty is in the data's units.
  spread <- reduced$terms[[1]]$spread
  reduced$spread <- if (length(terms) == 1 && spread > 0) spread else 1
  reduced
}

release <- function(reduced) call_rust(rs_release, handle = reduced$handle)

# The default leaves at least half of the rows' freedom to the covariates.
basis_size <- function(outcome, term_count, control) {
  room <- (outcome$observations - ncol(outcome$design)) %/% (2 * term_count)
  control$nbasis %||% max(0, min(ceiling(2 * outcome$observations^0.25), room))
}

# For each term, the columns of `exact` on its grid, and those of `compact` in a packed form.
expand_slopes <- function(reduced, exact, compact, control) {
  call_rust(
    rs_expand,
    handle = reduced$handle,
    terms = reduced$sources,
    slopes = cbind(exact, compact),
    exact = ncol(exact),
    control = control,
    task = "Computing the slope"
  )
}

# Each subject's integrals of `values - centre` against the columns of `functions`.
integrate_term <- function(term, centre, functions, control) {
  call_rust(
    rs_integrate,
    term = term,
    centre = centre,
    functions = functions,
    control = control,
    task = "Reading the curves"
  )
}
