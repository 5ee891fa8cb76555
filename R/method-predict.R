#' Predict from a fit
#'
#' Predicts new subjects as [predict.glm()] does. `type = "response"` gives means or chances, and
#' `interval` their limits. For survival curves, see [survfit.rapls()].
#'
#' @section Curves at other times:
#' Curves from [curves()], or wrapped in `fx()` with a `grid`, bring their own positions. Dates and
#' time differences are converted to the fit's units, and its grid rounded counts as its grid. Other
#' curves are filled in as `gaps` of [fx()] says, by interpolation if it is `"omit"`. Finer curves
#' are averaged if those of the fit were (see [curves()]), and else read at its points, with a
#' message.
#'
#' A curve gets `NA`, with a warning, if it passes the ends of the training domain by more than a
#' tenth of its width; if all do, that is an error. Under `"omit"`, so does a curve in long form
#' that has holes in the training grid, or skips a quarter of the domain.
#'
#' @section Errors, and unusual curves:
#' `se.fit` is the root mean squared error of the linear predictor: its robust sampling variance,
#' plus the bias of shrinkage (equation 26 of `vignette("methods")`). In a Cox or ordinal model it
#' is that of the difference from the mean subject. For `"response"` it comes by the delta method,
#' and the limits by the inverse link. A prediction interval is for a new gaussian outcome of weight
#' 1.
#'
#' A warning names new curves that are unlike any in training: three times as far from the mean as
#' the farthest, along up to ten leading modes or off them. A linear model extrapolates to those
#' blindly. Fits with `inference = "none"`, and stripped ones, cannot tell.
#'
#' @param object A fit of class `rapls`.
#' @param newdata A data frame or list with the model's variables; if absent, the training data.
#'   Named curve columns are matched by name, and otherwise by position with a message. For a fit
#'   from [rapls_fit()], give `list(x = , z = , offset = )`. If the model has no other variable, the
#'   curves alone will do. The long table of [curves()] in a formula can be in `newdata`, or else
#'   where `predict()` is called; `newdata` then needs the id.
#' @param type String. `"link"` is the linear predictor and `"response"` the mean. `"class"` is the
#'   likeliest class, in the outcome's own coding. `"scores"` are the component scores of the curves
#'   after the covariates are removed; under `tune = TRUE`, the one column `effect`, the integral of
#'   the centred curves against the slope. [rapls-outcomes] has those of survival times and several
#'   classes.
#' @param ncomp Whole number of components, from those in `object$path`.
#' @param grid Numeric or date vector: the positions of new curves that are not on the training grid
#'   (a list, for several predictors); see "Curves at other times".
#' @param ... Not used.
#' @param se.fit Logical: give standard errors too?
#' @param interval String: the kind of interval, if any.
#' @param level Number between 0 and 1: its level.
#' @return A vector with an element for each subject, or for `"scores"` a matrix with a column for
#'   each component. A subject with a missing value gets `NA`. So, with a warning, does one whose
#'   prediction needs an aliased coefficient, such as that of a level without weight. As for
#'   [predict.lm()], `interval` gives a matrix of `fit`, `lwr` and `upr`, and `se.fit` a list; with
#'   `newdata`, that also has `unusual`.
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
  level = 0.95
) {
  object <- check_fit(object)
  check_no_dots(...)
  type <- check_choice(type, "type", c("link", "response", "class", "scores"))
  wanted <- new_error_request(object, type, ncomp, se.fit, interval, level)
  check_can_predict(object, type, is.null(newdata))
  new <- if (!is.null(newdata)) {
    read_newdata(class_fits(object)[[1]], newdata, grid, parent.frame())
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

# The `link`, and for new curves their `rows` on the modes, all of them if it `needs_modes`, and
# which are `unusual`.
predict_link <- function(fit, new, ncomp, needs_modes) {
  if (is.null(new)) {
    eta <- setNames(fit$path_eta[, path_row(fit, ncomp)], names(fit$y))
    eta[inestimable_rows(fitted_design(fit), fit$null_space, names(eta))] <- NA
    return(list(link = napredict(fit$na.action, eta)))
  }
  usual <- fit$posterior$usual
  count <- length(if (needs_modes) fit$posterior$variances else usual$scales)
  functions <- function(predictor) {
    cbind(slope_values(fit, predictor, ncomp), if (count > 0) mode_functions(predictor, count))
  }
  integrals <- integrate_predictors(fit, new, functions, has_sizes = count > 0)
  eta <- drop(
    new$offset + multiply(new$design, fit$path_alpha[, path_row(fit, ncomp)]) + integrals[, 1]
  )
  rows <- if (count > 0) as_mode_rows(integrals[, -1, drop = FALSE])
  list(
    link = setNames(replace(eta, !is.finite(eta), NA), new$names),
    rows = rows,
    unusual = if (!is.null(usual)) report_unusual(rows, usual, new$names)
  )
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

integrate_predictors <- function(fit, new, functions_of, has_sizes = FALSE) {
  control <- fit$control
  # The training machine's scratch folder need not exist here.
  control$scratch <- Find(dir.exists, control$scratch)
  integrate <- function(term, predictor) {
    functions <- as.matrix(functions_of(predictor))
    unit <- if (has_sizes) size_unit(predictor)
    if (has_sizes && !is.null(predictor$by)) {
      functions <- cbind(
        functions,
        replace(predictor$centre, is.na(predictor$centre), 0) / unit / unit
      )
    }
    integrals <- matrix(NA_real_, term$source$height, ncol(functions) + has_sizes)
    rows <- used_rows(term)
    if (term$source$kind == "paths") {
      rows <- which(!term$source$entries %in% c(NA, ""))
      term <- with_rows(term, rows)
    }
    if (length(rows) > 0) {
      integrals[rows, ] <- with_scope(function(scope) {
        integrate_term(
          stage_terms(list(term), scope, control)[[1]],
          predictor$by$centre %||% predictor$centre,
          functions,
          control,
          unit
        )
      })
    }
    report_unpredicted(
      term,
      predictor,
      !is.finite(rowSums(integrals[rows, seq_len(ncol(functions)), drop = FALSE]))
    )
    if (is.null(predictor$by)) integrals else scale_by(integrals, predictor, functions, new$frame)
  }
  with_memory_advice(Reduce(`+`, Map(integrate, new$terms, fit$predictors)))
}

# The fit centred the scaled curves once more, at the predictor's `centre`. Any sizes come last,
# after the integrals against that centre.
scale_by <- function(integrals, predictor, functions, frame) {
  factors <- by_factors(predictor$by, frame[[predictor$by$variable]])
  at_centre <- colSums(predictor$quadrature * predictor$centre * functions, na.rm = TRUE)
  last <- ncol(functions)
  scaled <- sweep(factors * integrals[, seq_len(last), drop = FALSE], 2, at_centre)
  if (ncol(integrals) > last) {
    scaled[, last] <- factors^2 * integrals[, last + 1] - 2 * scaled[, last] - at_centre[last]
  }
  scaled
}

report_unpredicted <- function(term, predictor, is_lost) {
  if (predictor$kind == "image" && any(is_lost)) {
    what <- paste(
      "No prediction for",
      count_of(sum(is_lost), "subject"),
      "with values in the fit's mask"
    )
    warn("newdata", what, " that are not finite. Fill them in, or refit with a smaller mask.")
  } else if (!is.null(term$point_names) && all(is_lost)) {
    report_empty_columns(term, warn)
  }
}
