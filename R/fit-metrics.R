# The metrics of an average. A view is one term through one filter and scaling; a metric is a view,
# or one of each term side by side.

# Every view of the prepared terms. Its `gain` makes a reduced slope's squared size comparable
# between the views of a term.
new_views <- function(prepared, outcome, scope, control) {
  control <- revise(control, nbasis = 0)
  of_term <- function(term, index) {
    filters <- new_filters(term, control)
    if (is_worth_binning(term, outcome)) {
      filters <- lapply(filters, with_bins, term)
    }
    through <- function(filter, name) {
      with_scope(function(own) {
        # A binned copy is small, and is kept for the slope.
        is_binned <- !is.null(filter$bins)
        filtered <- smooth_term(term, filter, if (is_binned) scope else own, control)
        view <- function(scaling, factors, reduced = NULL) {
          scaled <- list(with_factors(filtered, factors))
          reduced <- reduced %||%
            reduce_terms(scaled, outcome, scope, control, plain = prepared$plain)
          # Nothing here may keep a whole filtered copy alive.
          c(
            reduced[c("handle", "rank", "dimension", "is_wide")],
            reduced$terms[[1]]["spread"],
            list(term = index, kernel = filter, factors = factors, filter = name),
            list(scaling = scaling, binned = if (is_binned) filtered)
          )
        }
        is_plain <- length(prepared$filled) == 1 && name == names(filters)[1]
        list(
          view("raw", 1, if (is_plain) prepared$plain),
          view("standardised", standardising_factors(filtered, outcome$weights, control))
        )
      })
    }
    views <- unlist(unname(Map(through, filters, names(filters))), recursive = FALSE)
    gain <- function(view) if (view$spread > 0) (views[[1]]$spread / view$spread)^2 else 1
    lapply(views, function(view) c(view, gain = gain(view)))
  }
  unlist(unname(Map(of_term, prepared$filled, seq_along(prepared$filled))), recursive = FALSE)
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
