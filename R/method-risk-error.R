# The error of a subject's cumulative hazard (eq. 34). It is that of the baseline, and that of the
# subject's linear predictor against the mean one at risk.

# Subjects as a risk needs them: their `link`, stratum (`groups`), `design` and `rows` on the modes.
fitted_subjects <- function(fit) {
  list(
    link = fit$linear.predictors,
    groups = fit$times[, "group"],
    design = estimable_design(fit),
    rows = fit$mode_rows
  )
}

# A subject's *features* are its centred covariates and its scores on the modes.
hazard_features <- function(posterior, design, rows) {
  cbind(design - rep(posterior$origin, each = nrow(design)), rows$scores)
}

# The parts of eq. 26 as quadratic forms in the features: the `sandwich`, the `model`'s sampling
# variance, and the squared `bias`. The features times `to_sampled` weigh what eq. 22 describes.
feature_forms <- function(posterior) {
  weighing <- mode_weighing(posterior)
  covariates <- nrow(posterior$loadings)
  to_scores <- rbind(-posterior$loadings, diag(nrow(weighing)))
  to_sampled <- cbind(
    diag(sqrt(posterior$noise), nrow(to_scores), covariates),
    multiply(to_scores, weighing)
  )
  form <- function(map, covariance) times_transpose(times_transpose(map, covariance), map)
  list(
    sandwich = form(to_sampled, posterior$sampling),
    model = form(to_sampled, model_sampling(posterior)),
    bias = form(to_scores, mode_errors(posterior) - times_transpose(weighing)),
    to_sampled = to_sampled
  )
}

# A function of a stratum, `times`, and some `subjects` with their `design` and mode `rows`. It
# gives the variances of their cumulative hazards over their relative hazards, as subjects by times.
hazard_variances <- function(fit) {
  posterior <- solve_posterior(fit)
  outcome <- sampled_outcome(fit)
  design <- estimable_design(fit)
  fitted_features <- hazard_features(posterior, design, fit$mode_rows)
  forms <- feature_forms(posterior)
  slope_totals <- if (fit$inference$method == "jackknife") {
    contrasts <- mode_contrasts(posterior, design, fit$mode_rows$scores)
    parts <- contrast_scores(outcome, fit$linear.predictors, contrasts)$parts
    times_transpose(design_totals(parts, outcome), forms$to_sampled) / sqrt(posterior$noise)
  }
  function(group, times, subjects) {
    steps <- hazard_steps(outcome, fit$linear.predictors, group, fitted_features)
    hazards <- accumulated(steps, steps$jumps, times)[, 1]
    centres <- accumulated(steps, steps$jumps * steps$means, times)
    features <- hazard_features(posterior, subjects$design, subjects$rows)
    by_time <- function(values) rep(values, each = nrow(features))
    # With d for a subject's features times the hazard, less the centre: d'v, and d' form d.
    along <- function(vectors) {
      times_transpose(features, hazards * vectors) - by_time(rowSums(centres * vectors))
    }
    spread <- function(form) {
      towards <- times_transpose(centres, form)
      outer_product(quadratic_forms(features, form), hazards^2) -
        along(towards) -
        times_transpose(features, hazards * towards)
    }
    sampling <- spread(forms$model) +
      by_time(posterior$noise * accumulated(steps, steps$variances, times))
    if (!is.null(slope_totals)) {
      baseline <- baseline_sandwich(steps, times, outcome, slope_totals)
      robust <- spread(forms$sandwich) +
        by_time(baseline$variances) +
        2 * along(baseline$covariances)
      sampling <- pmax(robust, posterior$floor * sampling)
    }
    off_modes <- outer_product(variance_off_modes(posterior, subjects$rows), hazards^2)
    pmax(sampling + spread(forms$bias) + off_modes, 0)
  }
}

# By eq. 21, the baseline's `variances` at a fixed linear predictor, and its `covariances` with the
# coefficients of the features. They are found at some of the `times`. The others take those of the
# next such time, scaled by the model's variance.
baseline_sandwich <- function(steps, times, outcome, slope_totals) {
  slots <- findInterval(times, steps$at)
  knots <- unique(quantile(
    slots,
    seq_len(thresholds$hazard_knots) / thresholds$hazard_knots,
    type = 1
  ))
  influence <- matrix(0, length(outcome$y), length(knots))
  influence[steps$rows, ] <- vapply(knots, baseline_influence, steps$risks, steps = steps)
  totals <- design_totals(influence, outcome)
  knot <- findInterval(slots, knots, left.open = TRUE) + 1
  model <- running_sums(steps$variances)
  shares <- model[slots + 1] / pmax(model[knots[knot] + 1], .Machine$double.xmin)
  list(
    variances = shares * colSums(totals^2)[knot],
    covariances = sqrt(shares) * times_transpose(t(totals), t(slope_totals))[knot, , drop = FALSE]
  )
}

# Each row's influence on the cumulative hazard up to the slot `until`.
baseline_influence <- function(until, steps) {
  influence <- -steps$risks * while_at_risk(steps, steps$variances, until)[, 1]
  events <- steps$events[steps$last[steps$events] <= until]
  slots <- steps$last[events]
  influence[events] <- influence[events] +
    steps$weights[events] * steps$per_event[slots] +
    steps$risks[events] * steps$spared[slots]
  influence
}
