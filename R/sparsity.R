# Slopes that are exactly zero over regions. The direction that the dense fit's components add up
# to is thresholded, and the model is refitted on the points that remain.

# The thresholds that "auto" tries, as shares of the direction's largest absolute value.
sparsity_levels <- c(0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7)

# Neighbouring points are nearly collinear, so on a short region a late component can help
# prediction by a hair and ruin the slope. Fewer points need no more components than all of them.
most_sparse_components <- function(dense_ncomp) max(dense_ncomp, 3L)

has_tuned_sparsity <- function(terms) "auto" %in% lapply(terms, `[[`, "sparsity")

pilot_slopes <- function(trained, control) {
  lapply(slopes_on_grid(trained, cbind(trained$selection$slope), control), drop)
}

# One threshold must either keep specks of noise or cut the flanks off true regions. So a region
# that passes it is kept only if it also peaks well above it.
strong_points <- function(term, pilot) {
  cells <- if (term$kind == "curve") order(order(term$grid)) else seq_len(prod(term$shape))
  call_rust(
    rs_regions,
    slope = pilot,
    cells = at_points(cells, term),
    shape = as.double(term$shape),
    floor = term$sparsity * max(abs(pilot)),
    peak = max(term$sparsity, min(4 * term$sparsity, 0.5)) * max(abs(pilot))
  )
}

# The reduction of the points at which each term's `pilots` slope is strong.
sparse_reduction <- function(trained, pilots, outcome, scope, control) {
  keep_points <- function(term, pilot) {
    kept <- strong_points(term, pilot)
    term$points <- (term$points %||% seq_along(pilot))[kept]
    if (length(term$quadrature) > 1) {
      term$quadrature <- term$quadrature[kept]
    }
    c(term, list(kept = kept))
  }
  smooth_and_reduce(Map(keep_points, trained$terms, pilots), outcome, scope, control)
}

# Cross-validation for fits whose reduction is learned, so that each fold needs its own. It returns
# each term's threshold in `levels`, and the `held_out` deviances there (components by folds), and
# the `ncomp` that a sparse fit should have.
cross_validate_sparsity <- function(terms, trained, outcome, spec, folds) {
  given <- lapply(trained$terms, `[[`, "sparsity")
  is_tuned <- vapply(given, identical, TRUE, "auto")
  candidates <- lapply(if (any(is_tuned)) sparsity_levels else 0, function(level) {
    replace(given, is_tuned, level)
  })
  spec <- same_penalty_rule(spec, trained)
  by_fold <- lapply(seq_len(max(folds)), function(fold) {
    with_scope(function(scope) {
      score_fold(terms, outcome, folds == fold, spec, candidates, trained, scope)
    })
  })
  held_out <- lapply(seq_along(candidates), function(index) {
    do.call(cbind, lapply(by_fold, `[[`, index))
  })
  best <- choose_sparse_fit(held_out, spec)
  list(levels = candidates[[best$level]], ncomp = best$ncomp, held_out = held_out[[best$level]])
}

# For each candidate, the deviance on `rows` along the path of a fit to the other rows.
score_fold <- function(terms, outcome, rows, spec, candidates, trained, scope) {
  training <- without_rows(outcome, rows)
  most <- min(spec$ncomp %||% spec$max_ncomp, outcome$observations)
  fold <- prepare_again(trained, terms, training, spec, scope)
  fold$selection <- select_path(fold$reduced, training, given_ncomp(spec, trained$pilot$ncomp))
  pilots <- pilot_slopes(fold, spec$control)
  scored <- rows & outcome$weights > 0
  score <- function(levels, scope) {
    fold$terms <- Map(replace, fold$terms, "sparsity", levels)
    reduced <- if (all(unlist(levels) == 0)) {
      fold$reduced
    } else {
      sparse_reduction(fold, pilots, training, scope, spec$control)
    }
    path <- select_path(reduced, training, given_ncomp(spec, most))
    deviance <- function(eta) {
      sum(row_deviances(
        spec$family,
        outcome$y[scored],
        spec$family$linkinv(eta),
        outcome$weights[scored]
      ))
    }
    deviances <- apply(path$eta[scored, , drop = FALSE], 2, deviance)
    replace(deviances, path$status != "converged", NaN)[pmin(0:most + 1, length(deviances))]
  }
  lapply(candidates, function(levels) with_scope(function(scope) score(levels, scope)))
}

# Of the fits whose deviance is within half a standard error of the best, fold for fold, this takes
# the best with the fewest components. A high threshold cuts the flanks off a region, which hurts
# the slope more than prediction, so those count only if they win by two standard errors.
choose_sparse_fit <- function(held_out, spec) {
  fits <- expand.grid(ncomp = seq_len(nrow(held_out[[1]])) - 1, level = seq_along(held_out))
  by_fold <- do.call(rbind, held_out)
  totals <- rowSums(by_fold)
  if (!is.null(spec$ncomp)) {
    totals[fits$ncomp < max(fits$ncomp)] <- NA
  }
  is_within <- function(standard_errors) {
    excess <- sweep(by_fold, 2, by_fold[order(totals)[1], ])
    bound <- standard_errors * apply(excess, 1, sd) / sqrt(ncol(excess))
    (!is.na(totals) & rowMeans(excess) <= bound) %in% TRUE
  }
  low_totals <- replace(totals, sparsity_levels[fits$level] > 0.15, NA)
  if (is_within(2)[order(low_totals)[1]]) {
    totals <- low_totals
  }
  fits[order(!is_within(0.5), fits$ncomp, totals)[1], ]
}
