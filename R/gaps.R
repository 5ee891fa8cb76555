# Curves with gaps, or at irregular times, filled in on a term's grid.

learns_gaps <- function(terms) any(vapply(terms, function(term) term$gaps == "pace", TRUE))

needs_filling <- function(term) term$gaps != "omit" || !is.null(term$observed)

# The `time` and `value` of each used subject's observations, in order of time.
observations <- function(term) {
  rows <- term$rows %||% seq_len(term$height)
  if (!is.null(term$observed)) {
    return(unname(unclass(term$observed)[rows]))
  }
  sorted <- order(term$grid)
  times <- as.double(term$grid)[sorted]
  lapply(rows, function(row) {
    values <- as.double(term$values[row, sorted])
    list(time = times[!is.na(values)], value = values[!is.na(values)])
  })
}

# Fills the terms that ask for it. Only the rows that `outcome` fits are learned from.
fill_gaps <- function(terms, outcome) {
  lapply(terms, function(term) {
    if (!needs_filling(term)) {
      return(term)
    }
    observed <- observations(term)
    if (term$gaps == "pace") {
      term$pace <- learn_pace(
        observed[outcome$weights > 0],
        range(as.double(term$grid)),
        term$label
      )
    }
    filled <- list(
      values = fill_curves(observed, term),
      height = length(observed),
      rows = NULL,
      observed = NULL
    )
    replace(term, names(filled), filled)
  })
}

# A matrix on the grid of `term`, a term or a fitted predictor. A curve without values is NA.
fill_curves <- function(observed, term) {
  grid <- as.double(term$grid)
  fill <- if (is.null(term$pace)) {
    function(curve) {
      if (length(curve$time) == 1) {
        rep(curve$value, length(grid))
      } else {
        approx(curve$time, curve$value, grid, rule = 2, ties = "ordered")$y
      }
    }
  } else {
    pace_filler(term$pace, grid)
  }
  filled <- vapply(
    observed,
    function(curve) if (length(curve$time) == 0) grid * NA else fill(curve),
    grid
  )
  matrix(filled, ncol = length(grid), byrow = TRUE)
}

# Says how the ends were filled where curves cover less than the domain, and returns that note.
report_short_curves <- function(observed, term) {
  domain <- range(as.double(term$grid))
  slack <- 1e-8 * diff(domain)
  is_short <- function(curve) {
    length(curve$time) > 0 &&
      (min(curve$time) > domain[1] + slack || max(curve$time) < domain[2] - slack)
  }
  short <- sum(vapply(observed, is_short, TRUE))
  if (short == 0) {
    return(NULL)
  }
  note <- paste0(
    "The domains of ",
    ticked(term$label),
    " differ: ",
    short,
    " of ",
    count_of(length(observed), "curve"),
    " start late or end early. ",
    "Their ends were filled with ",
    if (term$gaps == "pace") "their conditional expectation." else "the nearest observed value."
  )
  inform("gaps", note)
  note
}

# Which of the used subjects of a term with gaps, or in long form, count as missing.
lacks_observations <- function(term) {
  observed <- observations(term)
  if (term$gaps != "omit") {
    return(observation_counts(observed) == 0)
  }
  grid <- as.double(at_points(term$grid, term))
  !vapply(observed, function(curve) all(grid %in% curve$time), TRUE)
}
