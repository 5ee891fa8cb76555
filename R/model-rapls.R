#' Fit a generalized functional linear model by RAPLS
#'
#' Regresses an outcome on curves or images, and on scalar covariates. Call it as you would [glm()],
#' with the curves marked by [fx()] and with `data` before `family`. `rapls_fit()` is the same from
#' matrices. `vignette("rapls")` is a whole analysis.
#'
#' Add `tune = TRUE` if the aim is to predict, and `cluster` if a subject has several rows. Then use
#' [summary()][summary.rapls] for the covariates, [slope_effect()], [slope_regions()] and
#' [plot()][plot.rapls] for the curves, and [rapls_cv()] to measure prediction. [rapls-package] has
#' a table of the terms used here.
#'
#' @section The estimator:
#' The linear predictor is `offset + a0 + z'a + integral of x(s) b(s) ds`, for covariates `z` and a
#' curve or image `x`. The coefficient function `b` is called the *slope*. It is fitted by
#' residual-based alternative partial least squares (RAPLS), from the paper under "References".
#' Equation numbers are those of `vignette("methods")`.
#'
#' One *step* (equations 2 to 5) starts from the working response and weights of iteratively
#' reweighted least squares, as in [glm()]. It removes the covariates from that response and from
#' the curves. It then fits `b` as a combination of `ncomp` *components*: directions that partial
#' least squares picks for their covariance with the response. Last, it solves the score equations
#' for `a0` and `a`. [coef()][rapls-accessors] reports these after a correction for bias.
#'
#' * With `penalty = 0`, one step is the whole fit of a linear model. Other models repeat it until
#'   the slope stops changing, at the *fixed point* (equation 6). That need not exist. A number of
#'   components without one is flagged in the fit's `path` table, and never chosen.
#' * With `penalty > 0`, the fit is one step from the ridge GLM that minimises
#'   `deviance + penalty * integral of b^2` (equations 7 and 8). `"auto"` chooses the penalty by
#'   that GLM's approximate leave-one-out deviance, and chooses it again in each training set.
#'
#' The default, `penalty = NULL`, depends on the outcome. Cross-validation chooses `ncomp` in each.
#'
#' | Outcome and family | Default estimator |
#' |---|---|
#' | Continuous: `gaussian()`, identity link | The paper's: one step, no penalty |
#' | Positive: `Gamma()`; or `gaussian()`, other links | The paper's: fixed point, no penalty |
#' | Counts: `poisson()`, `quasipoisson()`, `"negbin"` | The paper's: fixed point, no penalty |
#' | Proportions: `binomial()`, `quasibinomial()` | The paper's: fixed point, no penalty |
#' | Binary: `binomial()`, `quasibinomial()` | One step from a ridge fit, tuned penalty |
#' | Survival times: `"cox"` | One step from a ridge fit, tuned penalty |
#' | Classes: `"ordinal"`, `"multinomial"` | One step from a ridge fit, tuned penalty |
#'
#' The outcomes in the last three rows often have no fixed point. The penalty is also tuned if
#' `smooth = "auto"` in [fx()] chose to smooth, if the `ncomp` that you gave has no fixed point, or
#' if larger numbers than the chosen one were tried and none has one. `print()` says when it was.
#'
#' Use `tune = TRUE`, with any outcome, if the aim is to predict; use it also when the default for
#' counts is slow.
#'
#' Even in the first four rows, the default takes only the slope's estimator from the paper. To
#' follow the paper's choice of components, bias correction and standard errors too, give
#' `select = "aic"`, `penalty = 0`, `inference = "wald"` and
#' `control = rapls_control(calibration = "cosine")`.
#'
#' @section Choosing the components:
#' Zero components, the model with covariates only, is always a candidate, and ties go to fewer. AIC
#' and BIC count one parameter for each component and each scalar parameter, as the paper does. A
#' component costs more than one degree of freedom, so with more grid points than subjects they tend
#' to choose `max_ncomp`.
#'
#' @section Tuning for prediction:
#' `tune = TRUE` usually predicts real data better than the paper's estimator; see
#' `vignette("comparison")`. It fits ten *variants*, or preprocessed versions, of the curves
#' (equation 13). They are left as given, smoothed over 1/64, 1/16 or 1/4 of the domain, or reduced
#' to the detail that the lightest smoothing removes; each with and without standardising the
#' points. Each variant gets its own penalty, and enough components to match its ridge fit. The
#' result is a weighted average of the slopes (equation 15), and so still one linear predictor. The
#' weights favour a low leave-one-out deviance and a small slope.
#'
#' Settings that you give are respected. With `ncomp`, a `max_ncomp` other than 20, AIC or BIC as
#' `select`, or a number as `penalty`, the fits are rated by cross-validation over `folds`; such a
#' penalty applies to variants scaled to the curves' own total variance. If you change only `folds`
#' from its default of 10, those folds are left out instead of single rows. A number as `smooth`,
#' even 0, leaves two variants: standardised or not. `sparsity` is an error.
#'
#' In the fit, `metrics` lists the variants that were averaged. `ncomp` is the most components among
#' them, `penalty` that of the variant with most weight, and `path` has two rows: the covariates
#' alone, and the average. Each subject has a single score, the integral of its curve against the
#' slope, and [vip()] is the slope's relative size. The jackknife refits each variant, with the
#' penalties, components and weights fixed. Images take one filtered copy at a time, in memory or
#' for files in `scratch`.
#'
#' @section Clusters and surveys:
#' With `cluster`, whatever leaves rows out leaves out whole clusters: the folds, the tuning of the
#' penalty and of the bias correction, and the jackknife. [rapls_test()] allows for them too. The
#' model stays marginal, as in GEE with an independent working correlation: coefficients describe
#' the population, there is no random effect, and each row counts by its weight. Such a fit has no
#' likelihood, so no AIC and no Wald standard errors.
#'
#' Standard errors are cluster-robust, with as many degrees of freedom as clusters less strata.
#' Their residuals come from jackknife refits that each leave out one cluster. More than 200
#' clusters are left out in 200 groups, unless `groups` of [rapls_control()] is given. That limit
#' falls to 25 as the grid grows from 100,000 to 800,000 points. It is 25 for an image with
#' covariates under the default bias correction, and for clusters whose rows are all exact copies of
#' each other. `fit$inference$groups` gives the number.
#'
#' With `strata`, clusters nest in them, so their labels can repeat between strata. Strata of one
#' cluster are merged with each other, or a lone one with the next stratum, with a message. Clusters
#' count as drawn with replacement, and those that `subset` empties are not counted. If a subject's
#' follow-up is cut into episodes, `Surv(start, stop, event)`, give the subject as `cluster`.
#'
#' `data` can be a design from [survey::svydesign()], which then gives the weights, the first
#' stage's clusters and the strata. A subset of it is a domain, as in that package: emptied clusters
#' still count. Replicate weights, calibrated weights, two phases, `pps` and `fpc` are refused.
#'
#' @section Weights:
#' For proportions under `binomial()`, and for `poisson()` and `"negbin"`, weights count trials or
#' events, as in [glm()]. Their scale matters, because without clusters no standard error is below
#' the model-based one. For survey weights there, use `quasibinomial()` or `quasipoisson()`.
#'
#' In every other case, also for an outcome of 0 and 1, the weights are relative, whether they are
#' survey weights or precisions. Multiplying them all by a number changes no estimate, standard
#' error or test: a row is one subject, whatever its weight. The exceptions rest on the likelihood:
#' AIC, BIC, a number as `penalty`, and Wald standard errors for classes and survival times.
#'
#' @section Checks of the data:
#' One curve that was recorded in the wrong units can dominate a fit. So the curves are sorted by
#' their largest distance from a typical curve. If one is over 3 times as far as the one before, and
#' 9 times as far as the median of those before, a warning names it and all beyond it. Very skewed
#' curves, or a sharp peak that only some have, can get that warning too.
#'
#' A factor that looks like a subject's id is an error. That is one with over 2,000 levels, or in
#' which most rows, and over 20, have a level of their own. As `by`, it is one with over 30 levels
#' that average under ten rows. Special terms of other packages are errors too, such as `frailty()`,
#' `pspline()`, `ridge()`, `tt()`, `s()` and `(1 | id)`. Each error says what to write.
#'
#' @section What a fit holds:
#' Treat a fit as you treat its data. It holds each subject's outcome, covariates, weight, cluster,
#' row name, fitted values and scores; the call; and the constants and functions that the formula
#' uses, such as a vector that it indexes by id. It holds no curve and no subject's file name,
#' unless the call or those constants do. But its mean curve, components, modes (principal
#' components) and jackknife refits are combinations of the subjects' curves, from which much of a
#' small study's curves or images can be rebuilt. To share a model, use [rapls_strip()].
#'
#' @param formula A formula as for [glm()], with at least one functional predictor marked by [fx()].
#' @param data A data frame, list or survey design. Curves can be a matrix column.
#' @param family A family object, function or name: [gaussian()], [binomial()] (logit, probit or
#'   cloglog), [poisson()], [Gamma()], or the quasi form of one; or `"cox"`, `"ordinal"`,
#'   `"multinomial"` or `"negbin"`, for which see [rapls-outcomes]. If it is not given, a `Surv()`
#'   outcome means `"cox"`, and an ordered factor `"ordinal"`.
#' @param ncomp Whole number of components, or `NULL` to choose it.
#' @param max_ncomp Whole number: the most components to choose from, up to the curves' rank.
#' @param select String: choose by cross-validated deviance (`"cv"`), `"aic"` or `"bic"`.
#' @param folds Whole number of folds, or a vector with each row's fold, found as `weights` is.
#'   Default folds are stratified by the outcome, are the same on every call, and leave R's
#'   random state alone. They do not depend on the order of the rows or terms, or on the names of
#'   levels.
#' @param penalty A number, `"auto"` or `NULL`; see "The estimator".
#' @param inference String: robust standard errors, with residuals from the `"jackknife"`; the
#'   paper's `"wald"` formula; or `"none"`. See [summary.rapls()].
#' @param weights,offset Numeric vectors of prior weights and offsets, as for [glm()]; see
#'   "Weights".
#' @param subset A logical or index vector of the rows to use.
#' @param na.action A function, or its name, that deals with missing values, as for [glm()].
#' @param cluster,strata Vectors, found as `weights` is: each row's subject or sampling unit, and
#'   for a survey its stratum; see "Clusters and surveys". `cluster(id)` in `formula` is the same.
#'   These two and `weights` can also be formulas of one variable, such as `~psu`.
#' @param tune Logical: average over several smoothings and scalings? See
#'   "Tuning for prediction".
#' @param control A list from [rapls_control()].
#' @return A list of class `rapls`. It can be saved with [saveRDS()].
#'   Use it through [slope()], [predict.rapls()], [summary.rapls()], [plot.rapls()] and
#'   [the accessors of a GLM][rapls-accessors], or read these elements:
#'   \describe{
#'     \item{`ncomp`, `penalty`}{The number of components and the penalty of the fit.}
#'     \item{`penalty_rule`}{The `name` of the rule that set the penalty, and its `reason`.}
#'     \item{`converged`}{`FALSE` if the fixed point was not found.}
#'     \item{`path`}{A data frame with a row for each `ncomp` tried: `deviance`, `aic`, `bic`, the
#'       mean cross-validated deviance `cv_deviance` and its `cv_se` (`NA` if a fold had no fixed
#'       point), `converged` and `iterations`.}
#'     \item{`metrics`}{Under `tune = TRUE`, a data frame: each variant of the curves (`metric`),
#'       its `terms`, `weight`, `ncomp`, `penalty` and `cv_deviance`.}
#'     \item{`route`}{How the fit was made: its `estimator`, its bias correction (`calibration`:
#'       `"instruments"` for the learned one, or `"cosines"`), `engine` (see [rapls_control()]) and
#'       `approximations`.}
#'     \item{`edf`, `dispersion`}{The effective degrees of freedom, and the dispersion.}
#'     \item{`thresholds`, `theta`}{The cuts of an ordinal fit, and a negative binomial's shape.}
#'     \item{`format_version`}{The layout of this list.}
#'   }
#' @references Wang, Y., Wang, X., Ibrahim, J. G. and Zhu, H. (2025). Residual-based alternative
#'   partial least squares for generalized functional linear models.
#'   \doi{10.48550/arXiv.2505.00860}.
#' @examples
#' d <- rapls_simulate(200, "poisson", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d, poisson())
#' summary(fit)
#' plot(fit)
#'
#' same <- rapls_fit(d$x, d$y, d["z"], family = poisson())
#' predict(same, list(x = d$x[1:3, ], z = d[1:3, "z"]), type = "response")
#' @export
rapls <- function(
  formula,
  data,
  family = gaussian(),
  ncomp = NULL,
  max_ncomp = 20,
  select = c("cv", "aic", "bic"),
  folds = 10,
  penalty = NULL,
  inference = c("jackknife", "wald", "none"),
  weights,
  offset,
  subset,
  na.action, # nolint: object_name_linter.
  control = rapls_control(),
  cluster,
  strata,
  tune = FALSE
) {
  call <- match.call()
  check_data_place(call, data)
  folds <- folds_argument(folds, call, data, parent.frame())
  # The outcome can imply a family, but only if none is given.
  settings <- do.call(default_settings, mget(intersect(names(call), setting_names)), quote = TRUE)
  caller <- parent.frame()
  with_memory_advice({
    problem <- problem_from_call(call, formula, data, na.action, settings, caller)
    fit_problem(problem, settings, call)
  })
}

#' @rdname rapls
#' @param x Anything that [fx()] takes, or the result of `fx()`.
#' @param y The outcome: a vector, a factor, `cbind(successes, failures)`, a matrix of counts of
#'   several classes, or a `Surv()` object.
#' @param z A vector, matrix or data frame of scalar covariates, without an intercept; or `NULL`.
#' @param ... Further arguments of `rapls()`, by name.
#' @export
rapls_fit <- function(
  x,
  y,
  z = NULL,
  ...,
  weights = NULL,
  offset = NULL,
  subset = NULL,
  na.action = NULL, # nolint: object_name_linter.
  cluster = NULL,
  strata = NULL
) {
  if (missing(x) || missing(y)) {
    abort("argument", "rapls_fit() needs the curves `x` and the outcome `y`.")
  }
  settings <- default_settings(...)
  covariates <- covariate_columns(z, NROW(y))
  names <- make.unique(c("y", "x", "offset", names(covariates)))
  data <- setNames(c(list(y, x, offset), covariates), names)
  formula <- reformulate(c(sprintf("`%s`", names[-(1:3)]), "fx(x)"), "y", env = baseenv())
  extras <- list(weights = weights, offset = if (!is.null(offset)) quote(offset), subset = subset)
  extras <- c(extras, list(cluster = cluster, strata = strata))
  call <- match.call()
  with_memory_advice({
    problem <- read_problem(formula, data, extras, na.action %||% default_na_action(), settings)
    problem$blueprint$z_names <- setNames(names[-(1:3)], names(covariates))
    fit_problem(problem, settings, call)
  })
}

fit_problem <- function(problem, settings, call) {
  scope <- new_scope()
  on.exit(close_scope(scope), add = TRUE)
  settings$control <- with_calibration(settings$control, settings$inference, problem$terms)
  terms <- stage_terms(problem$terms, scope, settings$control)
  problem <- screen_data(problem, terms, settings$control)
  outcome <- problem$outcome
  has_folds <- uses_folds(settings, terms)
  folds <- if (has_folds) resolve_folds(settings$folds, problem, outcome)
  if (settings$has_folds && !has_folds) {
    cause <- "`folds` has no part here, as cross-validation does not choose the components."
    inform("folds", cause, " To keep groups of rows together, give `cluster`.")
  }
  result <- estimate(terms, outcome, settings, folds)
  outcome$family <- result$family
  fit <- new_rapls(problem, settings, call, folds, result)
  fit <- if (is.null(result$responses)) {
    with_posterior(fit, outcome, result$modes)
  } else {
    with_class_posteriors(fit, result$responses, outcome)
  }
  fit$notes <- c(
    problem$notes,
    review_confined(outcome, folds),
    result$notes,
    review_fit(fit, outcome, settings, result)
  )
  fit
}

# new_settings() for the functions that pass `...` on, with the defaults of rapls().
setting_names <- setdiff(names(formals(new_settings)), "...")
default_settings <- new_settings
formals(default_settings)[setting_names] <- formals(rapls)[setting_names]
