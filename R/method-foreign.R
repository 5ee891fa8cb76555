# Methods for other packages' generics, whose defaults would give a wrong answer or none.

# Those packages fix these names.
# nolint start: object_name_linter.

# The default methods would use the residual degrees of freedom, and disagree with summary().
#' @exportS3Method lmtest::coeftest
coeftest.rapls <- function(x, vcov. = NULL, df = NULL, ...) {
  lmtest::coeftest.default(x, vcov. = vcov., df = df %||% x$inference$df, ...)
}

#' @exportS3Method lmtest::coefci
coefci.rapls <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  lmtest::coefci.default(
    x,
    parm = parm,
    level = level,
    vcov. = vcov.,
    df = df %||% x$inference$df,
    ...
  )
}


#' @exportS3Method car::linearHypothesis
linearHypothesis.rapls <- function(
  model,
  ...,
  test = if (is.finite(model$inference$df)) "F" else "Chisq"
) {
  model$df.residual <- model$inference$df
  count <- function(hypothesis.matrix, ...) {
    NROW(if (is.character(hypothesis.matrix)) hypothesis.matrix else rbind(hypothesis.matrix))
  }
  if ("vcov." %in% ...names()) {
    return(car::linearHypothesis.default(model, ..., test = test))
  }
  joint_df(model, count(...), "the hypothesis")
  with_valid_p_values(car::linearHypothesis.default(model, ..., test = test), model)
}

# Corrects a table of Wald tests that took the covariance as known.
with_valid_p_values <- function(table, fit) {
  counts <- abs(table$Df[-1])
  df <- vapply(counts, joint_df, 0, fit = fit, what = "the hypothesis")
  ratios <- (table[["F"]][-1] %||% (table$Chisq[-1] / counts)) *
    ifelse(is.finite(df), df / fit$inference$df, 1)
  if ("F" %in% names(table)) {
    table[["F"]][-1] <- ratios
    table$Res.Df <- table$Res.Df - min(table$Res.Df) + min(df)
  }
  table[[ncol(table)]][-1] <- pf(ratios, counts, df, lower.tail = FALSE)
  table
}

#' @exportS3Method car::Anova
Anova.rapls <- function(mod, type = "II", test.statistic = c("F", "Chisq"), ...) {
  fit <- check_fit(mod)
  check_no_dots(...)
  check_choice(test.statistic, "test.statistic", c("F", "Chisq"))
  type <- check_choice(as.character(type), "type", c("II", "III", "2", "3"))
  term_table(fit, c(scalar_labels(fit), predictor_labels(fit)), type %in% c("II", "2"))
}

#' @exportS3Method lmtest::waldtest
waldtest.rapls <- function(object, ..., vcov = NULL, test = c("Chisq", "F"), name = NULL) {
  caller <- parent.frame()
  for (other in list(...)) {
    if (inherits(other, "formula")) {
      other <- eval(update(object, other, evaluate = FALSE), caller)
    }
    if (inherits(other, "rapls") && !identical(predictor_labels(other), predictor_labels(object))) {
      abort("argument", "waldtest() cannot test curves. Use anova(), or rapls_test().")
    }
  }
  table <- lmtest::waldtest.default(object, ..., vcov = vcov, test = test, name = name)
  if (is.null(vcov)) with_valid_p_values(table, object) else table
}

#' @exportS3Method lmtest::lrtest
lrtest.rapls <- function(object, ...) {
  abort("argument", "The likelihood ratio of tuned fits has no known distribution. Use anova().")
}

# multcomp's global tests take the covariance as known, which holds the level only if it has some
# eight degrees of freedom for each coefficient.
#' @exportS3Method multcomp::modelparm
modelparm.rapls <- function(model, coef. = coef, vcov. = NULL, df = NULL, ...) {
  fit <- check_fit(model)
  widest <- max(tabulate(fit$term_of))
  if (is.null(vcov.) && has_group_covariance(fit) && widest > max(1, fit$inference$df / 8)) {
    abort_few_groups(
      fit,
      paste(
        "multcomp's tests of a term of",
        widest,
        "coefficients, though emmeans can compare them"
      )
    )
  }
  df <- df %||% if (is.finite(fit$inference$df)) floor(fit$inference$df) else 0
  default <- utils::getS3method("modelparm", "default", envir = asNamespace("multcomp"))
  default(fit, coef., vcov. %||% vcov(fit, complete = FALSE), df, ...)
}

#' @exportS3Method riskRegression::predictRisk
predictRisk.rapls <- function(object, newdata, times = NULL, ...) {
  remedy <- "Score() needs no more than the risks."
  check_not_asked(c(iid = remedy, average.iid = remedy, level = remedy), ...)
  has_times <- as_family(object$family)$has_times
  if (!has_times && !as_family(object$family)$has_classes) {
    abort("family", "predictRisk() needs a binary or survival outcome. Use rapls_validate().")
  }
  arguments <- list(
    object,
    newdata,
    if (has_times) "risk" else "response",
    times = if (has_times) times
  )
  withCallingHandlers(
    do.call(predict, arguments, envir = parent.frame()),
    rapls_error = function(error) {
      remedy <- "Score() keeps one column of a matrix. Give it data.table::as.data.table(data)."
      abort(
        "newdata",
        conditionMessage(error),
        if (inherits(newdata, "data.table")) paste("", remedy)
      )
    }
  )
}

#' @exportS3Method emmeans::recover_data
recover_data.rapls <- function(object, ...) {
  terms <- delete.response(terms(object))
  call <- object$call
  # emmeans would take Surv() or factor() around the outcome for a transformation to undo.
  if (as_family(object$family)$is_coupled) {
    call[[2]] <- quote(outcome ~ 1)
  }
  if (is_call_to(call$weights, "~")) {
    call$weights <- call$weights[[2]]
  }
  frame <- model.frame(object)
  emmeans::recover_data(
    call,
    terms,
    object$na.action,
    frame = frame,
    pwts = model.weights(frame),
    ...
  )
}

check_emmeans_options <- function(...) {
  chances <- "For chances, use predict(fit, newdata, type = \"response\")."
  check_not_asked(
    c(
      mode = paste("Adjusted means are of the linear predictor.", chances),
      rescale = "Rescale the result with contrast(, \"identity\", scale = , offset = ).",
      vcov. = "The fit's own covariance is used; for a robust one, refit with `cluster`."
    ),
    ...,
    harmless = "latent"
  )
}

# The scalar terms with a variable that takes several values in the reference `grid`.
varied_terms <- function(terms, grid) {
  varied <- names(Filter(function(values) length(unique(values)) > 1, grid))
  which(vapply(labels(terms), function(label) any(all.vars(str2lang(label)) %in% varied), TRUE))
}

# Without contrasts, the mean linear predictor is taken as independent of the other coefficients.
uncorrelated_level <- function(posterior, means) {
  variance <- sampling_variances(posterior, t(0 * posterior$variances), t(means))
  list(centre = means, covariances = replace(0 * means, 1, variance))
}

# The intercept becomes that of the mean curve.
#' @exportS3Method emmeans::emm_basis
emm_basis.rapls <- function(object, trms, xlev, grid, ...) {
  object <- check_fit(object)
  refuse_classes(object, "adjusted means", "Use predict(), or fit two classes at a time.")
  check_posterior(object, "adjusted means")
  check_emmeans_options(...)
  frame <- model.frame(trms, grid, na.action = na.pass, xlev = xlev)
  design <- model.matrix(object)
  means <- colSums(proportions(object$prior.weights) * design)[object$estimable]
  off_centre <- function(predictor) {
    if (is.null(predictor$by)) 0 else integral_of(predictor$centre, predictor$slope, predictor)
  }
  level <- weighted.mean(object$linear.predictors - object$offset, object$prior.weights) -
    sum(vapply(object$predictors, off_centre, 0))
  # A covariate that the curves contain stays at the mean curve's value.
  is_known <- !is.na(object$coefficients[object$estimable])
  slopes <- replace(object$coefficients[object$estimable], !is_known, 0)[-1]
  estimates <- with_aliased(object, c(level - sum(means[-1] * slopes), slopes))
  errors <- object$inference$level %||% uncorrelated_level(object$posterior, means)
  covariance <- object$inference$covariance
  covariance[1, ] <- covariance[, 1] <- errors$covariances
  covariance[!is_known, ] <- covariance[, !is_known] <- 0
  to_intercept <- diag(length(means))
  to_intercept[1, -1] <- -errors$centre[-1]
  if (any(object$term_of[!is_known] %in% varied_terms(trms, grid))) {
    cause <- "The curves determine a covariate that these means vary, so they have no estimate."
    abort("inference", cause, " Leave it at its mean, or take it out of the model.")
  }
  list(
    X = scalar_design(trms, frame, object$blueprint$stratifiers, object$blueprint$contrasts),
    bhat = unname(estimates),
    nbasis = if (anyNA(estimates)) {
      estimability::nonest.basis(design[object$prior.weights > 0, , drop = FALSE])
    } else {
      matrix(NA)
    },
    V = to_intercept %*% covariance %*% t(to_intercept),
    dffun = function(k, dfargs) dfargs$df,
    dfargs = list(df = object$inference$df),
    misc = if (as_family(object$family)$has_levels) {
      list()
    } else {
      emmeans::.std.link.labels(object$family, list())
    }
  )
}

# nolint end
