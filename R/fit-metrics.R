# The metrics of an average. A view is one term through one filter and scaling; a metric is a view,
# or one of each term side by side.

# Every view of the prepared terms. Its `gain` makes a reduced slope's squared size comparable
# between the views of a term.
new_views <- function(prepared, outcome, scope, control) {
  control <- revise(control, nbasis = 0)
  of_term <- function(term, index) {
    views <- term_views(term, prepared, outcome, scope, control)
    gain <- function(view) if (view$spread > 0) (views[[1]]$spread / view$spread)^2 else 1
    lapply(views, function(view) c(view, term = index, gain = gain(view)))
  }
  unlist(unname(Map(of_term, prepared$filled, seq_along(prepared$filled))), recursive = FALSE)
}

term_views <- function(term, prepared, outcome, scope, control) {
  filters <- new_filters(term, control)
  if (is_worth_binning(term, outcome)) {
    filters <- lapply(filters, with_bins, term)
  }
  views_of <- function(filtered, name, is_kept) {
    is_plain <- length(prepared$filled) == 1 && name == names(filters)[1]
    scalings <- (if (is_plain) prepared$scalings) %||% new_scalings(filtered, outcome, control)
    view <- function(scaling, factors, reduced = NULL) {
      scaled <- list(with_factors(filtered, factors))
      reduced <- reduced %||%
        reduce_terms(scaled, outcome, scope, control, 0, scalings[[scaling]], prepared$plain)
      c(
        reduced[c("handle", "rank", "dimension", "is_wide")],
        reduced$terms[[1]]["spread"],
        list(kernel = filters[[name]], factors = factors, filter = name, scaling = scaling),
        list(filtered = if (is_kept) filtered)
      )
    }
    list(view("raw", 1, if (is_plain) prepared$plain), view("standardised", scalings$factors))
  }
  # Binned copies are small, and are kept for the slope. So is one whole copy in memory, which also
  # gives the detail. Nothing may keep another alive.
  whole <- whole_smoothing(term, filters, outcome, control)
  through <- function(filter, name) {
    if (!is.null(whole[[name]])) {
      return(views_of(whole[[name]], name, TRUE))
    }
    is_binned <- !is.null(filter$bins)
    with_scope(function(own) {
      views_of(smooth_term(term, filter, if (is_binned) scope else own, control), name, is_binned)
    })
  }
  unlist(unname(Map(through, filters, names(filters))), recursive = FALSE)
}

# For a wide table, the term through the finest smoothing and through the detail, by name.
whole_smoothing <- function(term, filters, outcome, control) {
  is_wide_table <- term$source$kind == "table" && point_count(term) >= length(outcome$y)
  if (!is_wide_table || is.null(filters$detail) || !is.null(filters[[2]]$bins)) {
    return(NULL)
  }
  smoothed <- smooth_term(term, filters[[2]], NULL, control)
  detail <- revise(term, source = revise(term$source, removed = smoothed$source$values))
  setNames(list(smoothed, detail), c(names(filters)[2], "detail"))
}

is_worth_binning <- function(term, outcome) {
  sizes <- c(length(outcome$y), point_count(term))
  prod(sizes, min(sizes)) >= thresholds$least_binned_products
}

# The metric of the `used` views, with `shares` of its total variance. A given penalty is relative
# to the spread of the `plain` reduction, so that it means the same in every metric.
new_metric <- function(used, views, plain, scope, control, shares = 1) {
  own <- views[used]
  reduced <- if (length(used) == 1) {
    own[[1]]
  } else {
    least <- if (plain$is_sketched) 0 else .Machine$double.xmax
    fields <- list(metrics = own, factors = sqrt(shares), least_sketched_products = least)
    hold(call_rust(rs_join, more_fields = fields, control = control), scope)
  }
  each_coordinate <- function(values) rep(values, vapply(own, `[[`, 0L, "dimension"))
  list(
    handle = reduced$handle,
    rank = reduced$rank,
    spread = plain$spread,
    used = used,
    view_of = each_coordinate(used),
    factors = each_coordinate(sqrt(shares)),
    gains = each_coordinate(shares * vapply(own, `[[`, 0, "gain"))
  )
}

describe_views <- function(views, labels) {
  names <- vapply(
    views,
    function(view) {
      parts <- c(setdiff(view$filter, c("none", "given")), setdiff(view$scaling, "raw"))
      if (length(parts) == 0) "as given" else paste(parts, collapse = " ")
    },
    ""
  )
  of_term <- if (length(labels) > 1) paste0(labels[vapply(views, `[[`, 0L, "term")], ": ")
  paste0(of_term, names, collapse = " + ")
}
