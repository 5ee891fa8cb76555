# A linear model of very many subjects is fitted on a few rows for each fold and jackknife group
# that have the same moments. The curves are read three times, and never copied.

# The result of estimate(), or NULL where condensing does not apply or would cost accuracy.
estimate_condensed <- function(terms, outcome, spec, folds) {
  if (!can_condense(terms, outcome, spec, folds)) {
    return(NULL)
  }
  partitions <- list(list(groups = folds %||% rep(1L, length(outcome$y))))
  if (spec$inference == "jackknife") {
    partitions[[2]] <- list(
      groups = jackknife_groups(outcome, canonical_order(outcome), spec$control$groups)
    )
  }
  scalars <- list(as_table(cbind(outcome$y - outcome$offset)), as_table(outcome$design))
  parts <- call_rust(
    rs_condense,
    matrices = c(scalars, terms),
    weights = outcome$weights,
    partitions = partitions,
    control = spec$control
  )
  stacked <- function(field) unlist(lapply(parts, `[[`, field))
  part <- rep(seq_along(parts), lengths(lapply(parts, `[[`, "groups")))
  weights_of <- function(index) stacked("weights") * (part == index)
  groups_of <- function(index) replace(stacked("groups"), part != index, 1L)
  condensed <- stand_in_problem(do.call(rbind, lapply(parts, `[[`, "values")), terms, outcome)
  result <- estimate(
    condensed$terms,
    replace(condensed$outcome, "weights", list(weights_of(1))),
    spec,
    groups_of(1),
    jackknife = list(weights = weights_of(length(parts)), groups = groups_of(length(parts)))
  )
  # Moments hold half the digits of the data, too few for the residuals of a near-perfect fit.
  if (min(result$selection$deviance) > 1e-7 * result$selection$null_deviance) {
    for_subjects(result, terms, outcome, spec$control)
  }
}

can_condense <- function(terms, outcome, spec, folds) {
  is_plain <- function(term) {
    term$kind == "curve" &&
      !needs_filling(term) &&
      identical(c(term$smooth, term$sparsity), c(0, 0))
  }
  width <- sum(vapply(terms, point_count, 0)) + ncol(outcome$design) + 2
  groups <- max(folds, 1) + spec$control$groups * (spec$inference == "jackknife")
  applies <- c(
    outcome$observations >= max(10000, 3 * groups * width),
    is_linear(spec$family),
    !identical(spec$penalty, "auto"),
    spec$control$calibration != "learned",
    vapply(terms, is_plain, TRUE)
  )
  all(applies) && has_separate_covariates(outcome$design)
}

has_separate_covariates <- function(design) {
  ncol(design) < 3 || isTRUE(rcond(cor(design[, -1])) > 1e-5)
}

# The columns of `values` are the outcome, the design and each term's points.
stand_in_problem <- function(values, terms, outcome) {
  sizes <- c(1, ncol(outcome$design), vapply(terms, point_count, 0))
  blocks <- lapply(split(seq_len(ncol(values)), rep(seq_along(sizes), sizes)), function(columns) {
    values[, columns, drop = FALSE]
  })
  outcome[c("y", "design", "offset")] <- list(drop(blocks[[1]]), blocks[[2]], numeric(nrow(values)))
  stand_in <- function(term, block) {
    replace(term, c("values", "height", "rows", "packed"), list(block, nrow(block), NULL, TRUE))
  }
  list(terms = Map(stand_in, terms, blocks[-(1:2)]), outcome = outcome)
}

# Replaces the stand-ins' linear predictors and scores by the subjects' own.
for_subjects <- function(result, terms, outcome, control) {
  components <- result$selection$components
  combine <- function(on_offset, on_design, on_basis) {
    on_points <- lapply(result$predictors, function(predictor) {
      predictor$quadrature * predictor$basis %*% on_basis
    })
    call_rust(
      rs_multiply,
      matrices = c(list(as_table(cbind(outcome$offset)), as_table(outcome$design)), terms),
      centre = c(
        numeric(1 + ncol(outcome$design)),
        unlist(lapply(result$predictors, `[[`, "centre"))
      ),
      coefficients = do.call(
        rbind,
        c(list(matrix(on_offset, 1, ncol(on_design)), on_design), on_points)
      ),
      control = control
    )
  }
  result$selection$eta <- combine(1, result$selection$alpha, components$slopes)
  result$selection$components$scores <- combine(
    0,
    -components$covariate_part,
    components$directions
  )
  result
}
