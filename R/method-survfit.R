# nolint start: object_name_linter.

#' Survival curves from a Cox fit
#'
#' A method for [survival::survfit()], which gives what it gives for [survival::coxph()]: Efron's
#' baseline hazard at the fit's linear predictor, times each new subject's relative hazard. For
#' risks at a few times, use [predict.rapls()].
#'
#' The limits allow for the errors in the baseline hazard, the covariates' coefficients and the
#' curves' [slope()], and for clusters and weights (equation 34 of `vignette("methods")`). They are
#' `NA` for a fit with `inference = "none"`, or from before rapls 0.3.0.
#'
#' @param formula A fit of class `rapls`, with a survival outcome.
#' @param newdata A data frame or list, as for [predict.rapls()]. If absent, the curve of each
#'   stratum is for the mean subject.
#' @param ... Not used.
#' @param conf.int Number between 0 and 1: the level of the limits.
#' @param conf.type String: the scale on which they are symmetric, as for
#'   [survival::survfit.formula()]. `"log-log"` covers best, and is that of [predict.rapls()].
#' @param se.fit Logical: give standard errors and limits?
#' @return A list of class `survfit`, with a curve for each row of `newdata`, in its own stratum.
#' @examples
#' library(survival)
#' d <- rapls_simulate(200, seed = 1)
#' d$time <- rexp(200, exp(d$y / 2))
#' fit <- rapls(Surv(pmin(time, 2), time < 2) ~ z + fx(x), d)
#' summary(survfit(fit, d[1, ], conf.type = "log-log"), times = c(0.5, 1))
#' @method survfit rapls
#' @rawNamespace S3method(survival::survfit, rapls)
survfit.rapls <- function(
  formula,
  newdata = NULL,
  ...,
  conf.int = 0.95,
  conf.type = c("log", "log-log", "plain", "logit", "arcsin", "none"),
  se.fit = TRUE
) {
  check_no_dots(...)
  fit <- check_cox(formula, "survfit()")
  level <- check_level(conf.int, "conf.int")
  scale <- check_choice(conf.type, "conf.type", c(names(limit_scales), "none"))
  has_errors <- check_flag(se.fit, "se.fit")
  subjects <- if (is.null(newdata)) {
    mean_subjects(fit)
  } else {
    new <- read_newdata(fit, newdata, NULL, parent.frame())
    subjects_at_risk(fit, new, has_errors && has_hazard_errors(fit))
  }
  curves <- replace(plain_curves(fit, subjects), "call", list(match.call()))
  if (!has_errors) {
    return(curves)
  }
  errors <- replace(curves$cumhaz, TRUE, curve_errors(fit, subjects, curves))
  curves[c("std.err", "std.chaz", "logse")] <- list(errors, errors, TRUE)
  if (scale != "none") {
    limits <- hazard_limits(curves$cumhaz, errors, scale, level, fit$inference$df)
    curves[c("upper", "lower")] <- lapply(limits, function(hazards) exp(-hazards))
    curves[c("conf.type", "conf.int")] <- list(scale, level)
  }
  curves
}
# nolint end

check_cox <- function(fit, purpose) {
  fit <- check_whole(check_fit(fit), "event times, though predict(type = \"risk\") works")
  if (!as_family(fit$family)$has_times) {
    abort("family", purpose, " needs a fit of survival times. See ?rapls for this one's methods.")
  }
  fit
}

# coxph() of the fit's outcome, strata and weights on the named list of `columns`.
cox_model <- function(fit, columns, weights = fit$prior.weights, offset = fit$offset, ...) {
  data <- data.frame(row.names = seq_along(fit$y))
  for (name in names(columns)) {
    data[[name]] <- columns[[name]]
  }
  data$y <- as_surv(outcome_of(fit))
  data$stratum <- baseline_groups(fit$model, fit$blueprint$stratifiers)
  data$shift <- offset
  others <- c(if (!is.null(data$stratum)) "strata(stratum)", if (!is.null(offset)) "offset(shift)")
  formula <- reformulate(c(names(columns), others), "y")
  environment(formula) <- asNamespace("survival")
  options <- list(weights = weights[weights > 0], robust = FALSE, model = TRUE, timefix = FALSE)
  do.call(survival::coxph, c(list(formula, data[weights > 0, ]), options, list(...)))
}

# The mean subject, once for each stratum.
mean_subjects <- function(fit) {
  own <- fitted_subjects(fit)
  groups <- sort(unique(own$groups[fit$prior.weights > 0]))
  mean_of <- function(values) {
    multiply(proportions(fit$prior.weights), values)[rep(1, length(groups)), , drop = FALSE]
  }
  rows <- if (!is.null(own$rows)) list(scores = mean_of(own$rows$scores), sizes = 0 * groups)
  list(
    link = 0 * groups,
    groups = groups,
    design = mean_of(own$design),
    rows = rows,
    is_mean = TRUE
  )
}

# survival's own curves, from a model whose one covariate is the linear predictor.
plain_curves <- function(fit, subjects) {
  model <- cox_model(fit, list(link = fit$linear.predictors), offset = NULL, init = 1, iter.max = 0)
  # A constant predictor counts as aliased.
  model$coefficients[] <- 1
  if (isTRUE(subjects$is_mean)) {
    return(survival::survfit(model, data.frame(link = 0), se.fit = FALSE))
  }
  new <- data.frame(link = subjects$link)
  if (anyNA(subjects$groups)) {
    rows <- enumerate(rownames(new)[is.na(subjects$groups)])
    abort("newdata", "`newdata` has missing values in the row ", rows, ". Take those rows out.")
  }
  labels <- levels(baseline_groups(fit$model, fit$blueprint$stratifiers))
  new$stratum <- if (!is.null(labels)) factor(labels[subjects$groups], labels)
  survival::survfit(model, new, se.fit = FALSE)
}

# The errors of the cumulative hazards of the `curves`, subject after subject.
curve_errors <- function(fit, subjects, curves) {
  if (!has_hazard_errors(fit)) {
    return(NA_real_)
  }
  errors_of <- hazard_errors(fit)
  times <- split(curves$time, rep(seq_len(max(length(curves$strata), 1)), curves$strata %||% 1))
  errors <- list()
  for (rows in split(seq_along(subjects$groups), subjects$groups)) {
    errors[rows] <- asplit(errors_of(subjects, rows, times[[rows[1]]]), 1)
  }
  unlist(errors)
}
