# The scalar side of a model: the outcome with its family, weights, offset and covariates.

# `design` starts with the intercept, and its aliased columns are left out; `term_of` gives the
# scalar term of the others. Rows of one of the `units` are left out together,
# by design if it `is_sampled`. `covariates` and `fingerprints` sort rows whose outcomes tie; see
# order_rows(). Survival times have a baseline for each of the `groups`.
new_outcome <- function(
  y,
  design,
  family,
  weights = NULL,
  offset = NULL,
  name = "y",
  groups = NULL,
  covariates = lapply(seq_len(ncol(design))[-1], function(column) unname(design[, column]))
) {
  weights <- check_weights(weights, nrow(design))
  response <- family$encode(y, weights, family, name)
  if (!is.null(groups)) {
    response$times[, "group"] <- groups
  }
  outcome <- list(
    family = response$family %||% family,
    y = response$y,
    weights = response$weights,
    trials = response$trials,
    classes = response$classes,
    shares = response$shares,
    times = response$times,
    keys = response$keys,
    offset = check_offset(offset, nrow(design)),
    observations = sum(response$weights > 0),
    units = NULL,
    strata = NULL,
    given_strata = NULL,
    drawn = NULL,
    is_sampled = FALSE,
    covariates = covariates,
    fingerprints = NULL
  )
  if (outcome$observations < 2) {
    abort(
      "size",
      "A fit needs at least 2 rows of positive weight, and there are ",
      outcome$observations,
      ". Check `weights` and `subset`."
    )
  }
  family$check(outcome, name)
  for (column in colnames(design)[-1]) {
    what <- paste("The covariate", ticked(column))
    if (!all(is.finite(design[, column]))) {
      abort("data", what, " has infinite values. Correct them, or set them to NA.")
    }
    check_magnitude(design[, column], what)
  }
  term_of <- attr(design, "assign") %||% (seq_len(ncol(design)) - 1L)
  free <- within_groups(design, family$free_levels(outcome), outcome$weights)
  estimable <- decompose_design(free, outcome$weights)$estimable
  design <- design[, estimable, drop = FALSE]
  rownames(design) <- NULL
  c(outcome, list(estimable = estimable, design = design, term_of = term_of[estimable]))
}

# What the free levels of the `groups` leave of the covariates.
within_groups <- function(design, groups, weights) {
  if (is.null(groups)) {
    return(design)
  }
  used <- which(weights > 0)
  first <- used[match(groups, groups[used], nomatch = 1)]
  design[, -1] <- design[, -1] - design[first, -1]
  design
}

check_weights <- function(weights, count) {
  if (is.null(weights)) {
    return(rep(1, count))
  }
  if (!is.numeric(weights) || length(weights) != count || !all(is.finite(weights) & weights >= 0)) {
    abort_argument("weights", "finite numbers, none negative, one for each row", weights)
  }
  check_magnitude(weights, "`weights`", 20)
  as.double(weights)
}

check_offset <- function(offset, count) {
  offset <- with_context(offset, "data", "`offset` must be numeric") %||% numeric(count)
  if (length(offset) != count || !all(is.finite(offset))) {
    abort(
      "data",
      "`offset` must be one finite number for each row. Look for log(0), and drop such rows."
    )
  }
  as.double(offset)
}
