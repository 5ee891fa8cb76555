# Cox's proportional hazards: an entry of the registry in family-registry.R.

cox_family_entry <- list(
  supported = "\"cox\"",
  named = list(cox = function() family_object("cox", "log")),
  is_implied_by = function(y) inherits(y, "Surv"),
  accepts = function(family) family$family == "cox",
  build = function(family) {
    coupled_family(
      family,
      label = paste0("Cox proportional hazards, ", count_of(family$events %||% 0, "event")),
      has_intercept = FALSE,
      has_times = TRUE,
      other_parameters = -1,
      ratio_name = "Hazard ratios",
      scale_name = "log hazard",
      mean = exp,
      mean_derivative = exp,
      encode = cox_encode,
      check = cox_check,
      free_levels = linked_by_risk,
      own_residuals = cox_residuals
    )
  }
)

cox_encode <- function(y, weights, family, name) {
  problem <- function(...) abort("outcome", "The outcome ", ticked(name), " ", ...)
  if (!is.null(attr(y, "states"))) {
    problem(
      "has several kinds of event. Fit one cause at a time, or a Fine-Gray model: see ",
      "\"Competing risks\" in vignette(\"outcomes\")."
    )
  }
  if (!inherits(y, "Surv") || !attr(y, "type") %in% c("right", "counting")) {
    problem(
      "is not right-censored survival times. Write survival::Surv(time, event), or for delayed ",
      "entry survival::Surv(entry, time, event)."
    )
  }
  if (inherits(y, "stratifySurv")) {
    problem(
      "carries glmnet's strata, which new data would lack. Put them in the formula, as in ",
      "rapls(Surv(time, event) ~ strata(site) + fx(x))."
    )
  }
  given <- unclass(y)[, -ncol(y)]
  if (any(given < 0)) {
    problem("has negative times, down to ", min(given), ". Check the origin of time.")
  }
  if (any(is.infinite(given))) {
    problem("has infinite times. Censor them at the end of follow-up.")
  }
  # As in coxph(), times that differ only by rounding are tied.
  y <- unname(unclass(with_context(survival::aeqSurv(y), "outcome", ticked(name), " is not valid")))
  status <- y[, ncol(y)]
  times <- cbind(start = if (ncol(y) == 3) y[, 1] else -1, stop = y[, ncol(y) - 1], group = 1)
  object <- family_object("cox", "log", events = sum(status[weights > 0]))
  list(
    family = cox_family_entry$build(object),
    y = status,
    weights = weights,
    trials = 1,
    times = times,
    keys = list(status, times[, "stop"], times[, "start"])
  )
}

cox_check <- function(outcome, name) {
  check_log_offset(outcome$offset)
  events <- outcome$family$object$events
  what <- paste("The outcome", ticked(name))
  if (events == 0) {
    abort("outcome", what, " has no events in the rows used. Check their coding, and `subset`.")
  }
  if (!any(abs(unit_scores(outcome, 0 * outcome$y)) > 1e-12)) {
    abort("outcome", what, " has no event with another row at risk. Check the times and strata().")
  }
  if (events == 1) {
    inform("outcome", what, " has one event, so cross-validation and standard errors say little.")
  }
}

# Labels the rows that a chain of shared risk sets links. One that no event sees stands alone.
linked_by_risk <- function(outcome) {
  times <- outcome$times
  distinct <- sort(unique(c(times[, c("start", "stop")])))
  place <- function(end) times[, "group"] * length(distinct) + match(times[, end], distinct)
  events <- sort(unique(place("stop")[outcome$y > 0 & outcome$weights > 0]))
  first <- findInterval(place("start"), events) + 1
  last <- findInterval(place("stop"), events)
  is_seen <- first <= last & outcome$weights > 0
  count <- function(ends) tabulate(ends[is_seen], length(events))
  reach_next <- cumsum(count(first) - count(last))
  ifelse(is_seen, cumsum(c(1, reach_next == 0))[first], -seq_along(first))
}

# As in coxph(), they are not weighted.
cox_residuals <- function(outcome, eta, type) {
  martingale <- unit_scores(outcome, eta)
  if (type != "deviance") {
    return(martingale)
  }
  expected <- ifelse(outcome$y > 0, 1 - martingale, 1)
  sign(martingale) * sqrt(pmax(-2 * (martingale + log(pmax(expected, .Machine$double.xmin))), 0))
}

as_surv <- function(outcome) {
  times <- outcome$times
  if (all(times[, "start"] < 0)) {
    survival::Surv(times[, "stop"], outcome$y)
  } else {
    survival::Surv(times[, "start"], times[, "stop"], outcome$y)
  }
}
