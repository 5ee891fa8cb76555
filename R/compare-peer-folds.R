# Runs another package's method on each fold, on a table of the curves.

held_out_peer <- function(method, terms, outcome, settings, folds, options) {
  total <- sum(vapply(terms, point_count, 0))
  table_for <- function(training) {
    peer_table(learn_terms(terms, training$weights), options$max_points / total, settings$control)
  }
  fixed_table <- if (!any(learned_from_rows(terms)[c("gaps", "centre")])) table_for(outcome)
  result <- over_folds(outcome, folds, settings$control, method, function(part) {
    table <- fixed_table %||% table_for(part$training)
    train <- peer_data(table, outcome, part$training$weights > 0)
    train$folds <- plan_folds(part$training, settings$folds)$labels[part$training$weights > 0]
    new <- peer_data(table, outcome, part$rows)
    predict_new <- function() {
      link <- fit_peer(method, train, options$fve, settings$max_ncomp)$link
      # Without an intercept, only centring makes the folds' predictions comparable.
      level <- if (outcome$family$has_intercept) 0 else weighted.mean(link(train), train$weights)
      links <- if (outcome$family$has_times) link(peer_data(table, outcome)) - level
      list(link = link(new) - level, links = links)
    }
    tryCatch(predict_new(), error = function(error) list(error = conditionMessage(error)))
  })
  if (total > options$max_points) {
    used <- count_of(ncol((fixed_table %||% table_for(outcome))$x), "point")
    note <- paste0(
      method,
      " saw an evenly spaced subsample of ",
      used,
      ", of ",
      with_commas(total),
      "."
    )
    result$notes <- c(result$notes, note)
  }
  result
}

# The terms side by side in memory, thinned to a `share` of their points, on one increasing grid.
peer_table <- function(terms, share, control) {
  terms <- lapply(terms, function(term) {
    points <- used_points(term)
    if (term$kind == "curve") {
      points <- points[order(term$grid[points])]
    }
    count <- max(1, floor(min(share, 1) * length(points) + 1e-6))
    revise(term, points = points[round(seq(1, length(points), length.out = count))])
  })
  x <- do.call(cbind, lapply(terms, term_values, control))
  is_finite <- is.finite(colSums(x))
  is_one_curve <- length(terms) == 1 && terms[[1]]$kind == "curve"
  grid <- if (is_one_curve) {
    as.double(terms[[1]]$grid[terms[[1]]$points])
  } else {
    seq(0, 1, length.out = ncol(x))
  }
  list(
    x = x[, is_finite, drop = FALSE],
    grid = grid[is_finite],
    term_of = rep(seq_along(terms), vapply(terms, point_count, 0))[is_finite],
    positions = unlist(lapply(terms, function(term) as.double(term$grid[term$points])))
  )
}
