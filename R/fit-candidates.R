# The table of candidates: a fit for each number of components, on reduced curves.

run_search <- function(routine, reduced, outcome, search, control, start = NULL, ...) {
  if (outcome$family$layers > 1 && !identical(control$start, "zero")) {
    abort("argument", "A multinomial fit has several slopes, and takes no `start`. Take it out.")
  }
  spread <- reduced$spread
  fields <- list(
    most_components = search$most,
    penalty = if (is.numeric(search$penalty)) min(search$penalty / spread / spread, 1e200),
    stopping = stopping_rule(control, spread),
    start = start %||% start_effect(reduced, control)
  )
  call_model(routine, reduced, outcome, c(fields, list(...)), control)
}

# Candidates are the entries of vectors, the columns of `slope`, `alpha` and `eta`, and the rows of
# `held_out`. Their `penalty` is relative to the curves' total variance.
fit_candidates <- function(reduced, outcome, search, scope, control, folds = NULL, start = NULL) {
  folds <- if (search$select == "cv") folds
  table <- run_search(
    rs_candidates,
    reduced,
    outcome,
    search,
    control,
    start,
    partition = folds,
    keeps_links = if (outcome$family$layers == 1) TRUE
  )
  table$slopes_a_component <- free_layers(outcome$family)
  revise(hold(table, scope), held_out = held_out_table(table$held_out, length(table$deviance)))
}

# The candidates, with the choice from them.
select_path <- function(reduced, outcome, search, ...) {
  choose_ncomp(fit_candidates(reduced, outcome, search, ...), search$select, outcome$observations)
}

# Candidates by folds. A fold of lower rank predicts with all the components that it has.
held_out_table <- function(by_fold, count) {
  extend <- function(deviances) deviances[pmin(seq_len(count), length(deviances))]
  matrix(vapply(by_fold, extend, numeric(count)), count)
}

stopping_rule <- function(control, spread) {
  list(
    tol = control$tol,
    maxit = control$maxit,
    absolute = if (control$rule == "absolute") spread
  )
}

# Each subject's integral against the starting slope; NULL for a start at zero.
start_effect <- function(reduced, control) {
  if (identical(control$start, "zero")) {
    return(NULL)
  }
  terms <- reduced$smoothed
  starts <- if (is.list(control$start)) control$start else rep(list(control$start), length(terms))
  if (length(starts) != length(terms)) {
    abort_argument("start", paste("a list of", count_of(length(terms), "slope")), starts)
  }
  effect <- function(term, summary, start) {
    integrate_term(term, summary$centre, start_slope(term, start), control)
  }
  drop(Reduce(`+`, Map(effect, terms, reduced$terms, starts)))
}

start_slope <- function(term, start) {
  if (identical(start, "random")) {
    cells <- asplit(arrayInd(used_points(term), term$shape), 2)
    positions <- do.call(cbind, Map(`[`, unit_axes(term), cells))
    return(call_rust(rs_gaussian_process, positions = positions, seed = draw_seed()))
  }
  if (!is.numeric(start) || length(start) != prod(term$shape) || any(is.infinite(start))) {
    expected <- paste(
      "a finite slope for the",
      count_of(prod(term$shape), "point"),
      "of",
      ticked(term$label)
    )
    abort_argument("start", expected, start)
  }
  start <- as.double(at_points(start, term))
  replace(start, is.na(start), 0)
}
