# The reduction of the terms to a few coordinates a subject, and the way back to the grid.

# `summaries`, from summarise_terms(), save the pass over the curves.
reduce_terms <- function(terms, outcome, scope, control, summaries = NULL) {
  terms <- with_basis_size(terms, outcome, control)
  on_disk <- vapply(terms, function(term) !is.null(term$volumes), TRUE)
  if (any(on_disk) && has_workers()) {
    summaries <- summaries %||% summarise_terms(terms, outcome, control)
  }
  reduced <- call_rust(
    rs_reduce,
    terms = terms,
    summaries = summaries,
    weights = outcome$weights,
    control = control,
    task = "Reading the curves"
  )
  scope$handles <- c(scope$handles, reduced$handle)
  reduced$sources <- terms
  # Rust scales each term to a total variance of 1. A lone term's penalty is in the data's units.
  spread <- reduced$terms[[1]]$spread
  reduced$spread <- if (length(terms) == 1 && spread > 0) spread else 1
  reduced
}

with_basis_size <- function(terms, outcome, control) {
  lapply(
    terms,
    replace,
    "nbasis",
    basis_size(outcome$observations, ncol(outcome$design), length(terms), control)
  )
}

# The default leaves at least half of the rows' freedom to the covariates.
basis_size <- function(observations, coefficients, term_count, control) {
  room <- (observations - coefficients) %/% (2 * term_count)
  control$nbasis %||% max(0, min(ceiling(2 * observations^0.25), room))
}

# Each term's Gram matrix and scores; NULL if there are more subjects than points.
summarise_terms <- function(terms, outcome, control) {
  if (sum(vapply(terms, point_count, 0)) < length(outcome$y)) {
    return(NULL)
  }
  lapply(with_basis_size(terms, outcome, control), function(term) {
    if (is.null(term$volumes) || !has_workers()) {
      summarise_points(term, 1, point_count(term), control)
    } else {
      summarise_on_workers(term, control)
    }
  })
}

summarise_points <- function(term, from, to, control) {
  call_rust(
    rs_summarise,
    term = term,
    from = from,
    to = to,
    control = control,
    task = "Reading the curves"
  )
}

summarise_on_workers <- function(term, control) {
  ends <- unique(round(seq(0, point_count(term), length.out = worker_count() + 1)))
  tasks <- Map(
    function(from, to) list(term, from, to, worker_control(control)),
    utils::head(ends, -1) + 1,
    ends[-1]
  )
  total <- NULL
  add <- function(part, index) {
    if (inherits(part, "rapls_error")) {
      stop(part)
    }
    if (inherits(part, "error")) {
      abort(
        "worker",
        "A worker of the future plan was lost while it read ",
        ticked(term$label),
        ", so nothing was fitted. ",
        "Set the plan again, and repeat the call. The cause: ",
        conditionMessage(part)
      )
    }
    sums <- c("gram", "scores", "mean_scores")
    total <<- if (index == 1) {
      part
    } else {
      c(Map(`+`, total[sums], part[sums]), list(means = c(total$means, part$means)))
    }
  }
  run_tasks(tasks, "summarise_points", add, "Reading the images", control$progress)
  total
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

# A matrix in the form in which Rust reads a term.
as_table <- function(values) list(values = values, height = nrow(values))

term_values <- function(term, control) call_rust(rs_values, term = term, control = control)
