# The table of slope_regions(), and its methods.

region_table <- function(found, predictor, evidence, index, level) {
  members <- field_of(found, "points")
  places <- if (predictor$kind == "curve") {
    curve_places(members, predictor)
  } else {
    cbind(
      image_places(members, predictor),
      subjects = vapply(members, evidence$count_subjects, 0)
    )
  }
  names <- if (!is.null(unlist(field_of(found, "name")))) {
    unlist(field_of(found, "name"))
  } else if (predictor$kind == "curve") {
    sprintf("%s to %s", format_each(places$from), format_each(places$to))
  } else {
    as.character(seq_along(found))
  }
  law <- slope_posterior(evidence$fit, index)
  estimator <- functional_estimator(law)
  effects <- vapply(members, function(points) estimator(evidence$weights_of(points)), numeric(2))
  data.frame(
    region = names,
    places,
    effect_limits(effects[1, ], effects[2, ], law$df, level),
    direction = vapply(found, `[[`, "", "direction"),
    p.adjusted = vapply(found, `[[`, 0, "p_value")
  )
}

format_each <- function(values) vapply(as.list(values), format, "", digits = 6)

# On a circle, a region starts after its widest gap.
curve_places <- function(members, predictor) {
  grid <- at_points(predictor$grid, predictor)
  ends_of <- function(points) {
    if (length(points) == 0) {
      return(c(NA_integer_, NA_integer_))
    }
    points <- points[order(grid[points])]
    position <- as.double(grid[points])
    gaps <- diff(c(position[length(points)] - (predictor$period %||% Inf), position))
    first <- which.max(gaps > max(gaps, 0) * (1 - 1e-9) | gaps == Inf)
    points[c(first, (first - 2) %% length(points) + 1)]
  }
  ends <- vapply(members, ends_of, integer(2))
  data.frame(from = grid[ends[1, ]], to = grid[ends[2, ]])
}

image_places <- function(members, predictor) {
  cells <- used_points(predictor)
  middle <- function(points) colMeans(arrayInd(cells[points], predictor$shape))
  centres <- t(vapply(members, middle, numeric(length(predictor$shape))))
  colnames(centres) <- c("i", "j", "k")[seq_len(ncol(centres))]
  if (is_oriented(predictor)) {
    centres <- `colnames<-`(to_millimetres(centres, predictor$space), c("x", "y", "z"))
  }
  volume <- if (is.null(predictor$space)) 1 else voxel_volume(predictor$space)
  data.frame(replace(centres, is.nan(centres), NA), volume = volume * lengths(members))
}

# A table keeps its regions' points in its `source`. Users sort, cut and stack tables, so a row is
# recognised by its values.
row_keys <- function(x) {
  do.call(
    paste,
    unclass(x)[names(x) %in% c("estimate", "se", "direction", "p.adjusted", "from", "volume")]
  )
}

is_whole_table <- function(x) {
  identical(as.character(row_keys(x)), attr(x, "source")$keys) && "direction" %in% names(x)
}

# The `members` and `is_union` of each row.
row_sources <- function(x) {
  source <- attr(x, "source")
  rows <- match(row_keys(x), source$keys)
  if (is.null(source) || length(rows) != nrow(x) || anyNA(rows) || is.null(x[["region"]])) {
    abort(
      "argument",
      "`x` must be rows of one result of slope_regions(), with all columns unchanged."
    )
  }
  lapply(source[c("members", "is_union")], `[`, rows)
}

#' @export
`[.rapls_regions` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    kept <- c("source", "predictor", "about")
    attributes(part)[kept] <- attributes(x)[kept]
  }
  part
}

# What to say of a table without a region that is found.
describe_none_found <- function(about) {
  test <- paste0("(score test: p = ", format.pval(about$p_value, 2, eps = 1e-6), ")")
  if (isTRUE(about$p_value <= 1 - about$level)) {
    paste0("There is an effect ", sub("= <", "<", test), ", but the data cannot place it")
  } else {
    paste("No region was found, nor any effect at all", test)
  }
}

#' @export
print.rapls_regions <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  about <- attr(x, "about")
  table <- as.data.frame(x)
  # Rows that a user has picked are all shown.
  if (!is_whole_table(x)) {
    print(table, digits = digits, ...)
    return(invisible(x))
  }
  is_found <- !is.na(x$direction)
  if (any(is_found)) {
    writeLines(strwrap(paste0(
      "With posterior probability ",
      about$level,
      ", ",
      attr(x, "predictor")$label,
      " has an effect somewhere in each of these regions. Other places may matter too."
    )))
    print(table[is_found, ], digits = digits, ...)
    writeLines(strwrap(paste0(
      "`estimate` is the change in ",
      about$link,
      " for one unit more throughout the region. ",
      "That size is harder to tell, so its interval can include zero."
    )))
  } else {
    cat(describe_none_found(about), ".\n", sep = "")
  }
  if (!all(is_found)) {
    cat("Not found: ", count_of(sum(!is_found), "region"), ". as.data.frame() has all.\n", sep = "")
  }
  invisible(x)
}

#' @export
as.array.rapls_regions <- function(x, ...) {
  check_no_dots(...)
  predictor <- attr(x, "predictor")
  values <- on_grid(found_rows(x), predictor)
  replace(values, is.na(values), 0)
}

# At each point, the first row that is found and holds it; otherwise NA.
found_rows <- function(x) {
  members <- row_sources(x)$members
  rows <- rep(NA_real_, length(attr(x, "predictor")$slope))
  for (row in rev(which(!is.na(x$direction)))) {
    rows[members[[row]]] <- row
  }
  rows
}
