# Measures of risks at a time of follow-up, weighted for censoring (eq. 35).

check_horizons <- function(times, outcome) {
  times <- check_times(times, outcome$family)
  if (is.null(times)) {
    return(NULL)
  }
  if (any(outcome$times[, "start"] > 0)) {
    cause <- "`times` needs subjects who are followed from time zero, with one row each."
    abort("argument", cause, " Take it out, or count time from a landmark.")
  }
  end <- max(outcome$times[, "stop"])
  if (any(times > end)) {
    cause <- paste0("`times` has ", enumerate(times[times > end]), ", but follow-up ends at ")
    abort("argument", cause, format(end), ". Check the unit of time.")
  }
  unique(times)
}

# The Brier score of the `risks` at `time`, and the logarithm of observed over expected events.
horizon_measures <- function(outcome, risks, time) {
  has_event <- has_event_by(outcome, time)
  observed <- censored_mean(has_event, outcome, time)
  expected <- mean_measure(risks, outcome$weights)
  list(
    brier = censored_mean((has_event - risks)^2, outcome, time),
    calibration_intercept = new_measure(
      log(observed$estimate / expected$estimate),
      observed$influence / observed$estimate - expected$influence / expected$estimate
    )
  )
}

has_event_by <- function(outcome, time) outcome$y > 0 & outcome$times[, "stop"] <= time

# The mean of `values` that are known only for subjects whose state at `time` is. Each of those
# counts by the inverse of its chance to be uncensored, from Kaplan and Meier's curve. The mean of
# has_event_by() is then their estimate of the risk.
censored_mean <- function(values, outcome, time) {
  weights <- outcome$weights
  stops <- outcome$times[, "stop"]
  # Those who reach the end of the study are known to have survived it.
  is_lost <- outcome$y == 0 & stops <= time & stops < max(stops)
  at <- sort(unique(stops[is_lost]))
  # A row outlasts so many of those times. An event comes before a censoring at its own time.
  outlasted <- findInterval(stops, at, left.open = TRUE)
  beyond <- function(values) rev(cumsum(rev(sums_by_slot(values, outlasted, length(at)))))
  staying <- beyond(weights)
  lost <- sums_by_slot(weights[is_lost], outlasted[is_lost] + 1, length(at))[, 1]
  chances <- c(1, cumprod(staying / (staying + lost)))[outlasted + 1]
  known <- mean_measure((!is_lost) * values / chances, weights)
  # A row's weight also moves those chances, and so the parts of all who outlast a censoring.
  carried <- beyond(proportions(weights) * (!is_lost) * values / chances) / (staying + lost)
  by_censoring <- is_lost *
    c(carried, 0)[outlasted + 1] -
    running_sums(carried * lost / staying)[outlasted + 1]
  new_measure(known$estimate, known$influence + weights * by_censoring)
}

# The `measures_of()` some predictions, and those at each of the `times`, with that `time`. The
# `risks` are subjects by times.
all_measures <- function(outcome, predicted, times) {
  timed <- lapply(seq_along(times), function(index) {
    lapply(
      horizon_measures(outcome, predicted$risks[, index], times[index]),
      c,
      time = times[index]
    )
  })
  measures <- c(measures_of(outcome, predicted), unlist(timed, recursive = FALSE))
  measures[order(match(names(measures), rownames(measure_kinds)))]
}
