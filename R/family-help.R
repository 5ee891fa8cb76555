#' Survival times, classes and overdispersed counts
#'
#' Beside the families of [glm()], [rapls()] takes four by name. Tuning, clusters, intervals, tests,
#' bands and plots work as for a binary outcome, except as listed below. See `vignette("outcomes")`
#' for examples.
#'
#' Each step of the fit is a weighted partial least squares regression (equations 2 to 4 of
#' `vignette("methods")`). The estimate depends on these *working weights*, so each section states
#' them. The ridge fit and the standard errors use the whole information matrix. Below, "the link"
#' is the linear predictor, and "the slope" is the curve's coefficient function.
#'
#' @section `"cox"`:
#' Proportional hazards, implied by a [survival::Surv()] outcome, with right censoring, delayed
#' entry, Efron's ties, weights and offsets. `strata()` in the formula gives each group its own
#' baseline hazard, and cannot be in an interaction; the argument `strata` is a survey's.
#'
#' The link is the log hazard relative to the mean subject, and `"response"` its exponential.
#' [predict()][predict.rapls] gives risks at given times, [survfit()][survfit.rapls] whole curves,
#' and [rapls_zph()] tests proportional hazards. Residuals of type `"response"` or `"martingale"`
#' are martingale residuals. Censoring has no model, so [simulate()] refuses. For competing risks,
#' see `vignette("outcomes")`.
#'
#' The working weights are the expected numbers of events. The deviance is measured from a model
#' that orders all events rightly, and BIC's sample size is the number of rows, not of events.
#' Cross-validation scores a fold by the deviance of all rows less that of the training rows
#' (equations 11 and 30 of `vignette("methods")`).
#'
#' @section `"ordinal"`:
#' Proportional odds, implied by an ordered factor. As in [MASS::polr()], the log odds of a level of
#' at most `k` are `fit$thresholds[k]` less the link, so a positive coefficient means higher levels.
#' The working weights are the observed information of each row at given thresholds.
#'
#' Levels that are numbers sorted as text, with "10" before "2", are put in order, with a message.
#' Other levels that may be in alphabetical order by mistake get a message only.
#'
#' @section `"multinomial"`:
#' Each class has its own slope. All classes are fitted alike, so predictions do not depend on their
#' order, and are then reported against the first. A partial least squares component has a direction
#' for each class. With `H` a row's information matrix, its working weight for class `k` is
#' `(H^2)[k, k] / H[k, k]`.
#'
#' The outcome is a factor, or as in [nnet::multinom()] a matrix with a column of counts for each
#' class. Counts that are given as `weights`, with a row for each subject and class, need `cluster`.
#'
#' Functions of the slope take a `class`. The test of one among several curves combines the classes
#' by Bonferroni's bound. An offset and a `start` are refused, and so are [hatvalues()] and emmeans,
#' which need a single linear predictor.
#'
#' @section `"negbin"`:
#' The negative binomial with a log link. Its shape, `fit$theta`, is estimated by maximum likelihood
#' in turn with the fit, and then held fixed in the folds and the jackknife.
#' `MASS::negative.binomial(theta)` gives the shape instead. The working weights are Fisher's, and
#' the dispersion is 1.
#'
#' @section In common:
#' Cox, ordinal and multinomial fits tune their penalty by default. The first two have no intercept
#' in `coef()`. Their plug-in coefficients (those before bias correction, equation 5) keep one,
#' which only centres the link.
#'
#' Survival times have no `"roc"`, `"observed"` or `"binned"` plot, and several
#' classes no `"roc"` or `"observed"` one. [simulate()] refuses classes with weights.
#'
#' For classes, `predict(type = "response")` is a matrix with a column for each level, and errors
#' are given for the link only. A level without rows is dropped with a warning.
#'
#' Of the other packages in [rapls_compare()], Cox models have `"glmnet"` and, without weights,
#' `strata()` or delayed entry, `"pfr"`. Multinomial ones have `"glmnet"`, `"lda"` and
#' `"randomForest"`, and ordinal ones none.
#'
#' @examples
#' d <- rapls_simulate(200, seed = 1)
#' d$grade <- cut(d$y, 3, c("mild", "moderate", "severe"), ordered_result = TRUE)
#' fit <- rapls(grade ~ z + fx(x), d)
#' summary(fit)
#' predict(fit, d[1:3, ], type = "response")
#' @name rapls-outcomes
NULL
