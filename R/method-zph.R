#' Test proportional hazards
#'
#' Tests whether the effect of each covariate, and of each curve, changes over the follow-up, as
#' [survival::cox.zph()] does. `plot()` draws each effect against time.
#'
#' A curve enters through its fitted effect: its integral against the slope, or coefficient function
#' (equation 1 of `vignette("methods")`). Its row asks whether that effect grows or fades as a
#' whole, on one degree of freedom. If hazards are proportional, its plot is flat at about 1, or
#' higher where a penalty has shrunk the effect. The test does not detect a slope that only changes
#' its shape over the follow-up.
#'
#' The statistics are those of `cox.zph()` for a Cox model of the covariates and these effects. With
#' weights or clusters, each is divided by its design effect: the variance of its score under the
#' study's design, over that for independent rows (Rao and Scott's correction). With clusters,
#' p-values come from the F distribution, on the design's degrees of freedom.
#'
#' @param fit A fit of class `rapls`, with a survival outcome.
#' @param transform String or function: the scale of time, as for [survival::cox.zph()].
#' @param terms Logical: one test for each term, or else for each coefficient?
#' @return A list of class `cox.zph`. Its `table` holds the tests, and `y` the scaled Schoenfeld
#'   residuals. `residuals(fit, "schoenfeld")` gives the plain ones.
#' @examples
#' library(survival)
#' d <- rapls_simulate(200, seed = 1)
#' d$time <- rexp(200, exp(d$y / 2))
#' checked <- rapls_zph(rapls(Surv(pmin(time, 2), time < 2) ~ z + fx(x), d))
#' checked
#' plot(checked, var = "x")
#' @export
rapls_zph <- function(fit, transform = "km", terms = TRUE) {
  fit <- check_cox(fit, "rapls_zph()")
  if (!is.function(transform)) {
    transform <- check_choice(transform, "transform", c("km", "rank", "identity", "log"))
  }
  columns <- hazard_columns(fit)
  outcome <- sampled_outcome(fit)
  outcome$weights <- outcome$weights / mean(outcome$weights[outcome$weights > 0])
  labels <- as_seen(if (check_flag(terms, "terms")) columns$terms else colnames(columns$values))
  by_term <- lapply(split(seq_along(labels), labels), function(own) columns$values[, own])
  # The test needs the coefficients that maximise the likelihood, which a penalty does not leave.
  model <- cox_model(fit, setNames(by_term, paste0("term", seq_along(by_term))), outcome$weights)
  tested <- survival::cox.zph(model, transform)
  ratios <- design_effects(outcome, columns$values, model, tested)
  by_row <- c(tapply(ratios, labels, mean), mean(ratios))
  table <- tested$table
  df <- if (outcome$is_sampled) design_df(fit$sampling) else Inf
  table[, "chisq"] <- table[, "chisq"] / by_row
  table[, "p"] <- pf(table[, "chisq"] / table[, "df"], table[, "df"], df, lower.tail = FALSE)
  tested$table <- `rownames<-`(table, c(levels(labels), "GLOBAL"))
  tested$var <- tested$var * c(sqrt(outer_product(by_row, by_row))[-nrow(table), -nrow(table)])
  colnames(tested$y) <- levels(labels)
  replace(tested, "call", list(match.call()))
}

# The covariates and each curve's effect as `values`, with their `terms` and plug-in `coefficients`.
# A column that the others determine, such as the effect of a zero slope, is left out.
hazard_columns <- function(fit) {
  design <- estimable_design(fit)
  effects <- fitted_effect(fit, design)
  if (!is.null(fit$later_effects)) {
    effects <- cbind(effects - rowSums(fit$later_effects), fit$later_effects)
  }
  # Fits from before 0.3.0 know only the sum of several effects.
  colnames(effects) <- if (ncol(effects) == length(fit$predictors)) {
    predictor_labels(fit)
  } else {
    "curves"
  }
  values <- cbind(design, zapsmall(cbind(effects, 1), 10)[, seq_len(ncol(effects)), drop = FALSE])
  free <- within_groups(values, linked_by_risk(outcome_of(fit)), fit$prior.weights)
  kept <- decompose_design(free, fit$prior.weights)$estimable[-1]
  if (length(kept) == 0) {
    abort("argument", "The fit has no covariate and a zero slope, so there is no effect to check.")
  }
  list(
    values = values[, kept, drop = FALSE],
    terms = c("", labels(terms(fit))[fit$term_of], colnames(effects))[kept],
    coefficients = c(centred_coefficients(fit, fit$ncomp), rep(1, ncol(effects)))[kept]
  )
}

# For each of the `columns`, the variance of the score for its trend in time by eq. 21, over that
# which the `tested` `model` assumes. It is 1 for independent rows of equal weight.
design_effects <- function(outcome, columns, model, tested) {
  used <- outcome$weights > 0
  link <- replace(outcome$weights, used, model$linear.predictors)
  level <- trend <- 0 * columns
  for (group in unique(outcome$times[used, "group"])) {
    steps <- hazard_steps(outcome, link, group, columns)
    own <- columns[steps$rows, , drop = FALSE]
    level[steps$rows, ] <- timed_scores(steps, own, rep(1, length(steps$at)))
    trend[steps$rows, ] <- timed_scores(steps, own, tested$x[match(steps$at, tested$time)])
  }
  roots <- sqrt(replace(outcome$weights, !used, 1))
  scores <- qr.resid(qr(level / roots), trend / roots)
  independent <- c(outcome[c("y", "weights")], is_sampled = FALSE)
  (design_errors(roots * scores, outcome) / design_errors(scores, independent))^2
}

# The rows' scores for the coefficients of the `columns` times a `factor` for each time.
timed_scores <- function(steps, columns, factors) {
  exposure <- while_at_risk(
    steps,
    factors * steps$jumps * cbind(rep(1, length(factors)), steps$means)
  )
  scores <- -steps$risks * (columns * exposure[, 1] - exposure[, -1])
  events <- steps$events
  slots <- steps$last[events]
  apart <- columns[events, , drop = FALSE] - steps$means[slots, , drop = FALSE]
  scores[events, ] <- scores[events, ] + steps$weights[events] * factors[slots] * apart
  scores
}

schoenfeld_residuals <- function(fit) {
  columns <- hazard_columns(fit)
  model <- cox_model(fit, columns["values"], init = columns$coefficients, iter.max = 0)
  found <- residuals(model, "schoenfeld")
  `colnames<-`(if (is.matrix(found)) found else cbind(found), colnames(columns$values))
}
