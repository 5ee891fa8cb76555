#' Predict from a fit
#'
#' @param object A fit of class `rapls`.
#' @param newdata A data frame or list with the model's variables; if absent, the training data.
#'   Named curve columns are matched by name. For a fit from [rapls_fit()], give
#'   `list(x = , z = , offset = )`. If the model has no other variable, the curves alone will do.
#' @param type String. `"link"` is the linear predictor and `"response"` the mean. `"class"` is the
#'   likelier class of a binomial outcome, in the outcome's own coding. `"scores"` are the component
#'   scores of the curves after the covariates are removed.
#' @param ncomp Whole number of components, from those in `object$path`.
#' @param grid Numeric or date vector: the positions of new curves that are not on the training grid
#'   (a list, for several predictors). They must lie within the training domain, and are filled in
#'   as `gaps` of [fx()] says, by interpolation if it is `"omit"`. Curves from [curves()], or
#'   wrapped in `fx()` with a `grid`, bring their own positions.
#' @param ... Not used.
#' @return A vector with an element for each subject, or for `"scores"` a matrix with a column for
#'   each component. A subject with a missing value gets `NA`.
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
  ...
) {
  check_fit(object)
  check_no_dots(...)
  type <- check_choice(type, "type", c("link", "response", "class", "scores"))
  if (type == "class" && is.null(object$classes)) {
    abort("argument", "`type = \"class\"` needs a binomial fit. Use type = \"response\".")
  }
  new <- if (!is.null(newdata)) read_newdata(object, newdata, grid)
  scope <- new_scope()
  on.exit(close_scope(scope))
  # The training machine's scratch folder need not exist here.
  if (!isTRUE(dir.exists(object$control$scratch %||% ""))) {
    object$control$scratch <- NULL
  }
  if (!is.null(new)) {
    new$terms <- stage_terms(new$terms, scope, object$control)
  }
  if (type == "scores") {
    return(predict_scores(object, new, check_count(ncomp, "ncomp", 0, object$ncomp)))
  }
  eta <- predict_link(object, new, check_path_ncomp(ncomp, object))
  if (type == "link") {
    return(eta)
  }
  mean <- as_family(object$family)$mean(eta)
  if (type == "response") mean else setNames(object$classes[1 + (mean > 0.5)], names(eta))
}

predict_link <- function(fit, new, ncomp) {
  if (is.null(new)) {
    return(napredict(fit$na.action, setNames(fit$path_eta[, ncomp + 1], names(fit$y))))
  }
  effect <- integrate_predictors(fit, new, function(predictor) slope_values(fit, predictor, ncomp))
  eta <- drop(new$offset + new$design %*% fit$path_alpha[, ncomp + 1] + effect)
  is_image <- vapply(fit$predictors, `[[`, "", "kind") == "image"
  if (any(is_image) && !all(is.finite(effect))) {
    warn(
      "newdata",
      "No prediction for ",
      count_of(sum(!is.finite(effect)), "subject"),
      " with values in the fit's mask that are not finite. ",
      "Fill them in, or refit with a smaller mask."
    )
  }
  setNames(replace(eta, !is.finite(eta), NA), new$names)
}

predict_scores <- function(fit, new, ncomp) {
  components <- fit$components
  scores <- components$scores
  if (!is.null(new)) {
    integrals <- integrate_predictors(fit, new, function(predictor) {
      predictor$basis %*% components$directions
    })
    scores <- integrals - new$design %*% components$covariate_part
    scores[!is.finite(scores)] <- NA
  }
  dimnames(scores) <- list(new$names %||% names(fit$y), sprintf("comp%d", seq_len(fit$ncomp)))
  scores <- scores[, seq_len(ncomp), drop = FALSE]
  if (is.null(new)) napredict(fit$na.action, scores) else scores
}

integrate_predictors <- function(fit, new, functions_of) {
  integrate <- function(term, predictor) {
    integrate_term(term, predictor$centre, functions_of(predictor), fit$control)
  }
  Reduce(`+`, Map(integrate, new$terms, fit$predictors))
}
