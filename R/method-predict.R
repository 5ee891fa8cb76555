#' Predict from a fit
#'
#' Predicts new subjects as [predict.glm()] does. `type = "response"` gives means or probabilities,
#' and `interval` their limits. For survival times, `type = "risk"` gives the probability of an
#' event by each of the `times`. For whole survival curves, see [survfit.rapls()].
#'
#' @section Risks:
#' A risk is 1 minus the survival probability of [survfit.rapls()], in the subject's own stratum.
#' It is `NA`, with a warning, after the last time of follow-up. With delayed entry it is that of a
#' subject who is followed from time zero. The limits are symmetric in the logarithm of the
#' cumulative hazard (equation 34 of `vignette("methods")`).
#'
#' `type = "lp"` is `"link"`. It is centred at the mean subject, so it can differ from `coxph()`'s
#' by a constant in each stratum. What `coxph()` calls `"risk"`, the relative hazard, is
#' `"response"`.
#'
#' @section Curves at other times:
#' Curves from [curves()], or wrapped in `fx()` with a `grid`, bring their own positions. Dates and
#' time differences are converted to the fit's units, and a rounded copy of the fit's grid is taken
#' as that grid. Curves at other positions are filled in as `gaps` of [fx()] says, by interpolation
#' if it is `"omit"`. Curves on a finer grid are averaged if the training curves were (see
#' [curves()]), and otherwise read at the fit's points, with a message.
#'
#' A curve gets `NA`, with a warning, if it passes the ends of the training domain by more than a
#' tenth of its width; if all do, that is an error. Under `"omit"`, so does a curve in long form
#' that has holes in the training grid, or skips a quarter of the domain.
#'
#' @section Errors, and unusual curves:
#' `se.fit` is the root mean squared error of the linear predictor: it combines the robust sampling
#' variance and the bias of shrinkage (equation 26 of `vignette("methods")`). In a Cox or ordinal
#' model it is that of the difference from the mean subject. For `"response"` it comes by the delta
#' method, and the limits by the inverse link. A prediction interval is for a new gaussian outcome
#' of weight 1.
#'
#' A warning names new curves that are unlike any in training, because their predictions are
#' extrapolations. Such a curve is three times as far from the mean as the farthest training curve,
#' either along up to ten leading principal components or in what those leave. Fits with
#' `inference = "none"`, or from [rapls_strip()], cannot make this check.
#'
#' @param object A fit of class `rapls`.
#' @param newdata A data frame or list with the model's variables; if absent, the training data.
#'   Named curve columns are matched by name, and otherwise by position with a message. For a fit
#'   from [rapls_fit()], give `list(x = , z = , offset = )`. If the model has no other variable, the
#'   curves alone will do. The long table of [curves()] in a formula can be in `newdata`, or else
#'   where `predict()` is called; `newdata` then needs the id.
#' @param type String. `"link"` is the linear predictor and `"response"` the mean. `"class"` is the
#'   likeliest class, in the outcome's own coding. `"scores"` are the curves' partial least squares
#'   scores after the covariates are removed; under `tune = TRUE`, the one column `effect`, the
#'   integral of the centred curves against [slope()]. `"risk"` and `"survival"` need `times`.
#'   [rapls-outcomes] has more on survival times and several classes.
#' @param ncomp Whole number of components, from those in `object$path`.
#' @param grid Numeric or date vector: the positions of new curves that are not on the training grid
#'   (a list, for several predictors); see "Curves at other times".
#' @param ... Not used.
#' @param se.fit Logical: give standard errors too?
#' @param interval String: the kind of interval, if any.
#' @param level Number between 0 and 1: its level.
#' @param times Numbers: the times of follow-up for `"risk"` and `"survival"`.
#' @return A vector with an element for each subject, or for `"scores"` a matrix with a column for
#'   each component. A subject with a missing value gets `NA`. So, with a warning, does one whose
#'   prediction needs an aliased coefficient, such as that of a level without weight. As for
#'   [predict.lm()], `interval` gives a matrix of `fit`, `lwr` and `upr`, and `se.fit` a list; with
#'   `newdata`, that also has `unusual`.
#'
#'   Risks and survival probabilities are a matrix of subjects by `times`. With `interval` or
#'   `se.fit`, they are a list of such matrices: `fit`, and `lwr` and `upr`, or `se.fit`.
#' @examples
#' d <- rapls_simulate(300, "binomial", seed = 1)
#' fit <- rapls(y ~ z + fx(x), d[1:200, ], binomial())
#' table(predicted = predict(fit, d[201:300, ], type = "class"), observed = d$y[201:300])
#' predict(fit, d[201:203, ], type = "scores")
#' @export
predict.rapls <- function(
  object,
  newdata = NULL,
  type = c("link", "response", "class", "scores"),
  ncomp = object$ncomp,
  grid = NULL,
  ...,
  se.fit = FALSE, # nolint: object_name_linter.
  interval = c("none", "confidence", "prediction"),
  level = 0.95,
  times = NULL
) {
  object <- check_fit(object)
  check_no_dots(...)
  type <- check_choice(type, "type", c("link", "response", "class", "scores"), c(risk_types, "lp"))
  type <- sub("lp", "link", type)
  times <- check_risk_request(object, type, times, ncomp)
  wanted <- new_error_request(object, type, ncomp, se.fit, interval, level)
  check_can_predict(object, type, is.null(newdata))
  new <- if (!is.null(newdata)) {
    read_newdata(class_fits(object)[[1]], newdata, grid, parent.frame())
  }
  if (type %in% risk_types) {
    return(predict_risk(object, new, type, times, wanted))
  }
  if (type == "scores") {
    ncomp <- check_path_ncomp(check_count(ncomp, "ncomp", 0, object$ncomp), object, FALSE)
    return(predict_scores(object, new, ncomp))
  }
  ncomp <- check_path_ncomp(ncomp, object)
  of_class <- function(one) {
    predicted <- predict_link(one, new, ncomp, !is.null(wanted))
    if (is.null(wanted)) predicted$link else with_errors(predicted, one, new, wanted)
  }
  eta <- if (is.null(object$by_class)) of_class(object) else join_classes(object, of_class)
  if (type == "link" || !is.null(wanted)) eta else predict_outcome(object, eta, type, ncomp)
}

check_can_predict <- function(fit, type, is_training) {
  if (type == "class" && is.null(fit$classes)) {
    abort("argument", "`type = \"class\"` needs an outcome with classes. Use type = \"response\".")
  }
  if (type == "scores" || is_training) {
    check_whole(fit, if (type == "scores") "scores" else "rows, so predict() needs `newdata`")
  }
}

predict_outcome <- function(fit, eta, type, ncomp) {
  family <- as_family(fit$family)
  if (ncomp != fit$ncomp && !is.null(fit[["thresholds"]])) {
    family <- settled(outcome_of(fit), fit$path_eta[, path_row(fit, ncomp)])$family
  }
  mean <- family$mean(eta)
  if (type == "response") {
    return(mean)
  }
  likeliest <- if (family$has_levels) max.col(mean, "first") else 1 + (mean > 0.5)
  setNames(fit$classes[likeliest], rownames(cbind(eta)))
}

predict_scores <- function(fit, new, ncomp) {
  if (!is.null(fit$by_class)) {
    if (ncomp != fit$ncomp) {
      refuse_classes(fit, "scores but the curves' effect at its own `ncomp`", "Take `ncomp` out.")
    }
    return(join_classes(fit, function(one) rowSums(predict_scores(one, new, ncomp))))
  }
  components <- fit$components
  scores <- components$scores
  if (!is.null(new)) {
    integrals <- integrate_predictors(fit, new, function(predictor) {
      combine_basis(predictor, components$directions)
    })
    scores <- integrals - multiply(new$design, components$covariate_part)
    scores[!is.finite(scores)] <- NA
  }
  names <- if (is.null(fit$metrics)) {
    sprintf("comp%d", seq_len(ncol(scores)))
  } else {
    rep("effect", ncol(scores))
  }
  dimnames(scores) <- list(new$names %||% names(fit$y), names)
  scores <- scores[, seq_len(min(path_row(fit, ncomp) - 1, ncol(scores))), drop = FALSE]
  if (is.null(new)) napredict(fit$na.action, scores) else scores
}
