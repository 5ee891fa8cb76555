# From reduced slopes to each term's own points, through smoothing and sparsity.

# For each term, the columns of `exact` on its points, and those of `compact` in a packed form.
expand_slopes <- function(reduced, exact, compact, control, as_rows = FALSE) {
  call_rust(
    rs_expand,
    handle = reduced$handle,
    terms = reduced$readings,
    slopes = cbind(exact, compact),
    exact = ncol(exact),
    as_rows = as_rows,
    control = control,
    task = "Computing the slope"
  )
}

# For each term, the columns of `slopes` at its points.
slopes_on_grid <- function(reduced, slopes, control) lapply(slope_rows(reduced, slopes, control), t)

# The same as rows, which is how filters take them.
slope_rows <- function(reduced, slopes, control) {
  if (!is.null(reduced$members)) {
    return(average_rows(reduced, slopes, control))
  }
  restore <- function(expanded, kernel, is_kept) {
    values <- filter_rows(expanded$exact, kernel, control)
    if (is.null(is_kept)) {
      return(values)
    }
    whole <- matrix(0, nrow(values), length(is_kept))
    whole[, is_kept] <- values
    whole
  }
  expanded <- expand_slopes(reduced, cbind(slopes), NULL, control, as_rows = TRUE)
  Map(restore, expanded, reduced$kernels, reduced$kept %||% list(NULL))
}

average_rows <- function(reduced, slopes, control) {
  metrics <- field_of(reduced$members, "reduced")
  view_of <- unlist(field_of(metrics, "view_of"))
  slopes <- slopes *
    unlist(Map(`*`, field_of(metrics, "factors"), field_of(reduced$members, "weight")))
  expand <- function(index) {
    view <- reduced$views[[index]]
    own <- slopes[view_of == index, , drop = FALSE]
    own <- unname(rowsum(own, rep_len(seq_len(view$dimension), nrow(own))))
    values <- expand_view(view, reduced$filled[[view$term]], own, control)
    list(values = values, factors = view$factors)
  }
  of_term <- function(term, index) {
    used <- Filter(function(at) reduced$views[[at]]$term == index, unique(view_of))
    through <- function(alike) {
      total <- scaled_sum(lapply(alike, expand), control)
      list(values = filter_rows(total, reduced$views[[alike[1]]]$kernel, control), factors = 1)
    }
    parts <- lapply(split(used, vapply(reduced$views[used], `[[`, "", "filter")), through)
    if (length(parts) > 0) {
      scaled_sum(parts, control)
    } else {
      matrix(0, ncol(slopes), point_count(term))
    }
  }
  Map(of_term, reduced$filled, seq_along(reduced$filled))
}

# The `slopes` of a view on its filtered curves, as rows, before its factors. Where those curves
# were not kept, a sum of them is the same sum of the `term`'s own, filtered.
expand_view <- function(view, term, slopes, control) {
  view$readings <- list(cosine_reading(with_factors(view$filtered %||% term, view$factors), 0))
  values <- expand_slopes(view, slopes, NULL, control, as_rows = TRUE)[[1]]$exact
  if (view$is_wide && is.null(view$filtered)) filter_rows(values, view$kernel, control) else values
}

# The sum of the `values` of the `parts`, each with its `factors` on the columns.
scaled_sum <- function(parts, control) {
  if (length(parts) == 1 && identical(parts[[1]]$factors, 1)) {
    return(parts[[1]]$values)
  }
  call_rust(rs_scaled_sum, parts = parts, control = control)
}

# For each term, the `exact` basis of the path, and the jackknife deviations as `compact` floats
# in multiples of `unit`. A sparse fit's deviations are on the grid already, term above term.
expand_fit <- function(reduced, basis, deviations, control) {
  if (is.null(c(reduced$kept, reduced$members)) && all(lengths(reduced$kernels) == 0)) {
    return(expand_slopes(reduced, basis, deviations, control))
  }
  is_sparse <- !is.null(reduced$kept)
  by_term <- slope_rows(reduced, cbind(basis, if (!is_sparse) deviations), control)
  if (is_sparse && !is.null(deviations)) {
    terms <- rep(seq_along(reduced$kept), lengths(reduced$kept))
    by_term <- Map(rbind, by_term, lapply(split.data.frame(deviations, terms), t))
  }
  lapply(by_term, function(values) {
    call_rust(rs_pack, values = values, exact = ncol(basis), control = control)
  })
}

# An average, or one class against another, has one direction, its slope, and one score, the curves'
# effect. The other slopes of its path are functions of their own, and the last function is the
# slope.
slope_components <- function(selection, outcome) {
  own <- selection$ncomp + 1
  others <- setdiff(seq_len(ncol(selection$slope))[-1], own)
  columns <- c(own, others, own[length(others) > 0])
  count <- min(selection$ncomp, 1)
  slopes <- matrix(0, length(columns), ncol(selection$slope))
  slopes[cbind(seq_along(columns), columns)] <- !duplicated(columns) & columns > 1
  list(
    basis = selection$slope[, columns, drop = FALSE],
    slopes = slopes,
    directions = diag(1, length(columns), count),
    scores = cbind(effect_of(chosen_fit(selection), outcome))[, seq_len(count), drop = FALSE],
    covariate_part = matrix(0, ncol(outcome$design), count),
    explained = rep(1, count)
  )
}
