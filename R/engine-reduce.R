# The reduction of the terms to a few coordinates a subject.

# Reduces the terms after smoothing each by its bandwidth in `smooth`. `summaries`, from
# summarise_terms(), save the pass over the curves. Filtered curves may come with the `plain`
# reduction of the raw ones. If that is large and of nearly full rank, theirs is taken to be full.
reduce_terms <- function(
  terms,
  outcome,
  scope,
  control,
  smooth = 0,
  summaries = NULL,
  plain = NULL
) {
  kernels <- Map(new_kernel, terms, smooth, list(control))
  terms <- Map(smooth_term, terms, kernels, list(scope), list(control))
  readings <- basis_readings(terms, outcome, control)
  if ("files" %in% field_of(readings, "kind") && has_workers()) {
    summaries <- summaries %||% summarise_terms(terms, outcome, control)
  }
  reduced <- call_rust(
    rs_reduce,
    terms = readings,
    summaries = summaries,
    weights = outcome$weights,
    limits = reduction_limits(control, length(outcome$y), plain),
    is_full = isTRUE(plain$is_sketched) &&
      2 * plain$rank > sum(vapply(plain$smoothed, point_count, 0)),
    control = control,
    task = "Reading the curves"
  )
  # Rust scales each term to a total variance of 1. A lone term's penalty is in the data's units.
  spread <- reduced$terms[[1]]$spread
  spread <- if (length(terms) == 1 && spread > 0) spread else 1
  way_back <- list(smoothed = terms, readings = readings, kernels = kernels, kept = NULL)
  c(hold(reduced, scope), way_back, spread = spread)
}

# Several `reductions` of the `plain` one's curves side by side, each times its one of `factors`.
join_reductions <- function(reductions, factors, plain, scope, control) {
  fields <- list(variants = reductions, factors = factors)
  fields$limits <- reduction_limits(control, 0, plain)
  hold(call_rust(rs_join, more_fields = fields, control = control), scope)
}

with_factors <- function(term, factors) revise(term, quadrature = term$quadrature * factors)

# Calls `use(filtered, is_kept)` on the term through a `filter`. A binned copy is small, and is kept
# in `scope` for the slope. Any other is as large as the curves, and is freed at once.
with_filtered <- function(term, filter, scope, control, use) {
  is_kept <- !is.null(filter$bins)
  with_scope(function(own) {
    use(
      filtered = smooth_term(term, filter, if (is_kept) scope else own, control),
      is_kept = is_kept
    )
  })
}

# The terms with their cosines, whose default number leaves the covariates half of the freedom.
basis_readings <- function(terms, outcome, control) {
  subjects <- subject_count(outcome)
  room <- (subjects - ncol(outcome$design)) %/% (2 * length(terms))
  nbasis <- control$nbasis %||% max(0, min(ceiling(2 * subjects^0.25), room))
  lapply(terms, cosine_reading, nbasis)
}

cosine_reading <- function(term, nbasis) {
  # On a circle, each cosine needs its sine.
  count <- nbasis + (is_cyclic(term) && nbasis %% 2 == 0 && nbasis > 0)
  reading_of(
    term,
    axes = unit_axes(term),
    cells = term$points,
    nbasis = count,
    is_cyclic = is_cyclic(term)
  )
}

# Each term's Gram matrix and scores; NULL if there are more subjects than points.
summarise_terms <- function(terms, outcome, control) {
  if (sum(vapply(terms, point_count, 0)) < length(outcome$y)) {
    return(NULL)
  }
  summarise <- function(term, reading) {
    if (reading$kind == "files" && has_workers()) {
      return(summarise_on_workers(term, reading, control))
    }
    summarise_points(reading, 1, point_count(term), control)
  }
  Map(summarise, terms, basis_readings(terms, outcome, control))
}

summarise_points <- function(reading, from, to, control) {
  call_rust(
    rs_summarise,
    term = reading,
    from = from,
    to = to,
    control = control,
    task = "Reading the curves"
  )
}

summarise_on_workers <- function(term, reading, control) {
  ends <- unique(round(seq(0, point_count(term), length.out = worker_count() + 1)))
  tasks <- Map(
    function(from, to) list(reading, from, to, worker_control(control)),
    utils::head(ends, -1) + 1,
    ends[-1]
  )
  total <- NULL
  add <- function(part, index) {
    if (inherits(part, "rapls_error_file") && all(file.exists(reading$volumes$path))) {
      cause <- paste(
        "A worker of the future plan cannot read a file of",
        ticked(term$label),
        "that is here."
      )
      remedy <- "Workers must see the images, and the `scratch` folder, under the same paths."
      abort("worker", cause, " ", remedy, " It said: ", conditionMessage(part))
    }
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
