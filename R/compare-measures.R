# The one set of measures of predictions, for rapls_cv(), rapls_compare() and rapls_validate().

# Their titles, and the range of their values. They are reported in this order.
measure_kinds <- data.frame(
  row.names = c(
    c("deviance", "rmse", "accuracy", "auc", "concordance", "r_squared", "brier"),
    c("calibration_slope", "calibration_intercept")
  ),
  title = c(
    c("Deviance", "RMSE", "Accuracy", "AUC", "Concordance", "R-squared", "Brier score"),
    c("Calibration slope", "Calibration intercept")
  ),
  least = c(-Inf, 0, 0, 0, 0, -Inf, 0, -Inf, -Inf),
  most = c(Inf, Inf, 1, 1, 1, 1, Inf, Inf, Inf)
)

# The named measures that need no time. `predicted` has each row's `link` and `means`. Held-out
# predictions also say which rows are `alike`, and for the covariates alone give `placements`.
measures_of <- function(outcome, predicted) {
  family <- outcome$family
  own <- if (family$has_times) {
    list(
      concordance = concordance_of(outcome, predicted$link, predicted$alike),
      calibration_slope = hazard_slope(outcome, predicted$link)
    )
  } else if (family$has_levels) {
    class_measures(outcome, predicted)
  } else {
    mean_measures <- if (is_binary(outcome)) binary_measures else error_measures
    c(mean_measures(outcome, predicted), calibration_of(outcome, family$object, predicted$link))
  }
  c(list(deviance = mean_measure(row_deviances(outcome, predicted$link, predicted$means), 1)), own)
}

binary_measures <- function(outcome, predicted) {
  area <- if (is.null(predicted$placements)) {
    area_under_roc(outcome, predicted$link, predicted$alike)
  } else {
    area_of_placements(outcome, predicted$placements)
  }
  list(
    accuracy = mean_measure((predicted$means > 0.5) == outcome$y, outcome$weights),
    auc = area,
    concordance = area,
    brier = mean_measure((outcome$y - predicted$means)^2, outcome$weights)
  )
}

error_measures <- function(outcome, predicted) {
  squares_about <- function(centre) mean_measure((outcome$y - centre)^2, outcome$weights)
  errors <- squares_about(predicted$means)
  spread <- squares_about(weighted.mean(outcome$y, outcome$weights))
  rmse <- sqrt(errors$estimate)
  left <- errors$estimate / spread$estimate
  list(
    rmse = new_measure(rmse, errors$influence / max(2 * rmse, .Machine$double.xmin)),
    r_squared = new_measure(
      1 - left,
      (left * spread$influence - errors$influence) / spread$estimate
    )
  )
}

# Several classes are calibrated as binary questions, and the answers averaged: for ordered classes
# whether the level is above each threshold, and otherwise whether it is each class.
class_measures <- function(outcome, predicted) {
  shares <- class_shares(outcome)
  chances <- predicted$means
  is_ordered <- outcome$family$layers == 1
  classes <- seq_len(ncol(chances))
  questions <- if (is_ordered) lapply(classes[-1], `:`, max(classes)) else as.list(classes)
  answers <- lapply(questions, function(own) {
    total <- function(values, columns) rowSums(values[, columns, drop = FALSE])
    link <- log(total(chances, own) / total(chances, -own))
    calibration_of(revise(outcome, y = pmin(total(shares, own), 1)), stats::quasibinomial(), link)
  })
  right <- shares[cbind(seq_along(outcome$y), max.col(chances, "first"))]
  squares <- rowSums(shares * (1 - chances)^2 + (1 - shares) * chances^2)
  c(
    list(accuracy = mean_measure(right, outcome$weights)),
    if (is_ordered) list(concordance = concordance_of(outcome, predicted$link, predicted$alike)),
    list(brier = mean_measure(squares, outcome$weights)),
    # The intercepts of unordered classes would cancel.
    do.call(Map, c(average_measures, answers))[c(
      "calibration_slope",
      if (is_ordered) "calibration_intercept"
    )]
  )
}

# The mean of the measures that are known. A class that the rows lack has none.
average_measures <- function(...) {
  known <- Filter(function(measure) !is.na(measure$estimate), list(...))
  mean_of <- function(field) Reduce(`+`, field_of(known, field), 0) / length(known)
  new_measure(mean_of("estimate"), mean_of("influence"))
}

# The slope of the outcome on the `link`, and its intercept at a slope of 1, in a GLM of `family`.
calibration_of <- function(outcome, family, link) {
  ones <- cbind(rep(1, length(link)))
  list(
    calibration_slope = last_coefficient(outcome, family, cbind(ones, link - mean(link)), 0 * link),
    calibration_intercept = last_coefficient(outcome, family, ones, link)
  )
}

# It has no estimate if its column is missing or constant, or if the classes separate.
last_coefficient <- function(outcome, family, design, offset) {
  fit_glm <- function() {
    weights <- outcome$weights / mean(outcome$weights)
    control <- list(epsilon = 1e-10, maxit = 100)
    glm.fit(
      design,
      outcome$y,
      weights,
      offset = offset,
      family = family,
      control = control,
      intercept = FALSE
    )
  }
  fit <- tryCatch(suppressWarnings(fit_glm()), error = function(error) NULL)
  is_separated <- family$family != "gaussian" && isTRUE(fit$deviance < 1e-8 * nrow(design))
  if (!isTRUE(fit$rank == ncol(design)) || is_separated) {
    return(no_measure())
  }
  contrast <- multiply(design, chol2inv(fit$R)[, ncol(design)])[, 1]
  influence <- fit$weights * fit$residuals * contrast
  # Wild predictions can send glm.fit() to the clamps of its means, where it claims to converge.
  is_solved <- abs(sum(influence)) <= 1e-3 * sqrt(sum(influence^2)) + 1e-12
  if (isTRUE(is_solved)) new_measure(fit$coefficients[[ncol(design)]], influence) else no_measure()
}

# The coefficient of the `link` in a Cox model with the same strata.
hazard_slope <- function(outcome, link) {
  data <- list(y = as_surv(outcome), link = link, group = outcome$times[, "group"])
  formula <- as.formula("y ~ link + strata(group)", asNamespace("survival"))
  options <- list(weights = outcome$weights, na.action = na.fail, robust = FALSE, timefix = FALSE)
  # coxph() warns if the coefficient is infinite.
  fit <- tryCatch(
    do.call(survival::coxph, c(list(formula, data), options)),
    warning = function(warning) NULL,
    error = function(error) NULL
  )
  if (is.null(fit)) {
    return(no_measure())
  }
  parts <- contrast_scores(outcome, fit$linear.predictors, cbind(link))$parts
  new_measure(coef(fit)[[1]], parts[, 1] * c(fit$var))
}

# A row for each of the `measures`, with its limits at this `level`.
measure_table <- function(measures, outcome, level, is_difference = FALSE) {
  estimate <- vapply(measures, `[[`, 0, "estimate")
  error_of <- function(measure) {
    design_errors(rep_len(measure$influence, length(outcome$y)), outcome)
  }
  se <- vapply(measures, error_of, 0)
  se[!is.finite(se)] <- NA
  df <- if (outcome$is_sampled) design_df(sampling_of(outcome)) else Inf
  margin <- qt((1 + level) / 2, df) * se
  ends <- if (!is_difference) measure_kinds[match(names(measures), rownames(measure_kinds)), ]
  data.frame(
    measure = names(measures),
    estimate = estimate,
    lower = pmax(estimate - margin, ends$least %||% -Inf),
    upper = pmin(estimate + margin, ends$most %||% Inf),
    se = se,
    time = vapply(measures, function(measure) measure$time %||% NA_real_, 0),
    row.names = NULL
  )
}
