# Slopes that are exactly zero over regions. The direction that the dense fit's components add up
# to is thresholded, and the model is refitted on the points that remain. The paper suggests
# thresholding each component's direction, but the first is the slope blurred by the curves'
# covariance, and it takes the later ones to undo that blur.

# The thresholds that "auto" tries, as shares of the direction's largest absolute value.
sparsity_levels <- c(0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7)

# The dense slope of each term, which chooses its points; of several layers, their length.
pilot_slopes <- function(prepared, selection, control) {
  slopes <- matrix(chosen(selection, "slope"), prepared$dense$dimension)
  as_one <- function(layers) if (ncol(layers) == 1) drop(layers) else sqrt(rowSums(layers^2))
  lapply(slopes_on_grid(prepared$dense, slopes, control), as_one)
}

# One threshold must either keep specks of noise or cut the flanks off true regions. So a region
# that passes it is kept only if it also peaks well above it.
is_strong <- function(term, pilot, sparsity) {
  cells <- if (term$kind == "curve") order(order(term$grid)) else seq_len(prod(term$shape))
  strong <- call_rust(
    rs_regions,
    slope = pilot,
    cells = at_points(cells, term),
    shape = as.double(term$shape),
    is_cyclic = is_cyclic(term),
    floor = sparsity * max(abs(pilot)),
    peak = max(sparsity, min(4 * sparsity, 0.5)) * max(abs(pilot))
  )
  replace(logical(length(pilot)), strong, TRUE)
}

# The reduction of the points at which each term's slope in `pilots` is strong.
keep_strong <- function(prepared, pilots, sparsity, outcome, scope, control) {
  if (all(sparsity == 0)) {
    return(prepared$dense)
  }
  kept <- Map(is_strong, prepared$filled, pilots, sparsity)
  keep_points <- function(term, is_kept) {
    quadrature <- if (length(term$quadrature) > 1) term$quadrature[is_kept] else term$quadrature
    revise(term, points = used_points(term)[is_kept], quadrature = quadrature)
  }
  terms <- Map(keep_points, prepared$filled, kept)
  revise(reduce_terms(terms, outcome, scope, control, prepared$smooth), kept = kept)
}

# Cross-validation for folds that each need their own reduction. Returns each term's `sparsity`,
# the `held_out` deviances there for each fold, and the most components that a sparse fit may have.
cross_validate_sparsity <- function(prepared, outcome, search, pilot, folds, settings) {
  control <- settings$control
  given <- asked(prepared$given, "sparsity")
  levels <- if (any(is_auto(given))) sparsity_levels else 0
  options <- lapply(levels, function(level) unlist(replace(given, is_auto(given), level)))
  search$most <- min(search$most, outcome$observations)
  by_fold <- over_parts(folds, outcome, function(part) {
    fold <- prepare_again(prepared, prepared$given, part, settings)
    pilots <- if (!all(is_zero(given))) {
      pilot_slopes(
        fold,
        select_path(fold$dense, part$training, pilot, part$scope, control),
        control
      )
    }
    held_out <- outcome$weights * part$rows
    score <- function(sparsity, scope) {
      reduced <- keep_strong(fold, pilots, sparsity, part$training, scope, control)
      run_search(rs_score, reduced, part$training, search, control, held_out = held_out)
    }
    lapply(options, function(sparsity) with_scope(function(scope) score(sparsity, scope)))
  })
  held_out <- lapply(seq_along(levels), field_of, records = by_fold)
  best <- choose_sparse_fit(
    lapply(held_out, held_out_table, search$most + 1),
    levels,
    search$select
  )
  most <- if (all(is_zero(given))) Inf else best$ncomp
  list(sparsity = options[[best$level]], held_out = held_out[[best$level]], most = most)
}
