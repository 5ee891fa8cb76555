# Curves with gaps, or at irregular times, filled in on a term's grid.

learns_gaps <- function(term) term$source$kind == "long" && term$asked$gaps == "pace"

# A term that is to be filled gets the observations of its used rows as its source.
with_gaps_listed <- function(term) {
  if (term$asked$gaps == "omit" && term$source$kind != "long") {
    return(term)
  }
  revise(term, source = long_source(observations(term)))
}

# The `time` and `value` of each used subject's observations, in order of time.
observations <- function(term) {
  rows <- used_rows(term)
  if (term$source$kind == "long") {
    return(term$source$curves[rows])
  }
  sorted <- order(term$grid)
  times <- as.double(term$grid)[sorted]
  table <- as.matrix(term$source$values)
  lapply(rows, function(row) {
    values <- as.double(table[row, sorted])
    list(time = times[!is.na(values)], value = values[!is.na(values)])
  })
}

# Makes tables of the terms in long form. Only the rows that have `weights` are learned from.
fill_gaps <- function(terms, weights) {
  lapply(terms, function(term) {
    if (term$source$kind != "long") {
      return(term)
    }
    observed <- term$source$curves
    if (learns_gaps(term)) {
      training <- wrap_curves(observed[weights > 0], term)
      term$pace <- learn_pace(training, domain_of(term), term$label, is_cyclic(term))
    }
    revise(term, source = table_source(fill_curves(observed, term)))
  })
}

# A matrix on the grid of `term`, a term or a fitted predictor. A curve without values is NA.
fill_curves <- function(observed, term) {
  grid <- as.double(term$grid)
  interpolate <- function(curve) {
    turns <- if (is_cyclic(term)) -1:1 * term$period else 0
    time <- curve$time + rep(turns, each = length(curve$time))
    if (length(time) == 1) {
      return(rep(curve$value, length(grid)))
    }
    approx(time, rep(curve$value, length(turns)), grid, rule = 2, ties = "ordered")$y
  }
  fill <- if (is.null(term$pace)) interpolate else pace_filler(term$pace, grid)
  fill_any <- function(curve) if (length(curve$time) == 0) grid * NA else fill(curve)
  matrix(vapply(wrap_curves(observed, term), fill_any, grid), ncol = length(grid), byrow = TRUE)
}

# Brings the times of a cyclic term into its first turn.
wrap_curves <- function(observed, term) {
  if (!is_cyclic(term)) {
    return(observed)
  }
  start <- domain_of(term)[1]
  lapply(observed, function(curve) {
    turns <- floor((curve$time - start) / term$period + 1e-9)
    replace(
      curve,
      c("time", "value"),
      average_repeats(curve$time - turns * term$period, curve$value)
    )
  })
}

# Says how the ends were filled where curves cover less than the domain, and returns that note.
report_short_curves <- function(observed, term, gaps) {
  domain <- range(as.double(term$grid))
  slack <- 1e-8 * diff(domain)
  is_short <- function(curve) {
    length(curve$time) > 0 &&
      (min(curve$time) > domain[1] + slack || max(curve$time) < domain[2] - slack)
  }
  short <- sum(vapply(observed, is_short, TRUE))
  if (short == 0 || is_cyclic(term)) {
    return(NULL)
  }
  counts <- paste(short, "of", count_of(length(observed), "curve"), "start late or end early.")
  filling <- if (gaps == "pace") "their conditional expectation." else "the nearest observed value."
  cause <- paste("The domains of", ticked(term$label), "differ:", counts)
  inform("gaps", cause, " Their ends were filled with ", filling)
}

# Which of the used subjects of a term with gaps, or in long form, count as missing.
lacks_observations <- function(term) {
  observed <- observations(term)
  if (term$asked$gaps != "omit") {
    return(observation_counts(observed) == 0)
  }
  grid <- as.double(at_points(term$grid, term))
  !vapply(observed, function(curve) all(grid %in% curve$time), TRUE)
}
