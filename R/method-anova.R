#' Test each term of a fit
#'
#' `anova()` and `drop1()` test each term given all the others, without a refit.
#'
#' A scalar term gets a Wald test of its bias-corrected coefficients. `anova()` tests a main effect
#' without its interactions, as in type II; `drop1()` skips a main effect that is in an interaction,
#' as for [glm()]. Where the covariance comes from clusters or jackknife groups (see
#' [summary.rapls()]), the test is Hotelling's, which allows for that covariance's own noise. A term
#' with more columns than the covariance has degrees of freedom is then an error.
#'
#' Wald's test has little power where a factor has few events in each level. So outside the linear
#' model, a term of several columns that no interaction contains gets a score test (equation 27 of
#' `vignette("methods")`). Its p-value takes Satterthwaite's degrees of freedom, which can be fewer
#' than `Df`. That test needs the default bias correction (`calibration`) and `inference`.
#'
#' A functional term gets [rapls_test()], whose statistic is shown as `F`. If it is the only one,
#' its `Df` is the effective degrees of freedom of its coefficient function, and `Res.Df` is blank.
#' To report that test, take its degrees of freedom from [rapls_test()].
#'
#' `anova(smaller, larger)` tests, in the larger fit, the covariates or the one functional term that
#' the smaller lacks. Differences of deviance have no known distribution for tuned fits.
#'
#' @param object A fit of class `rapls`.
#' @param ... For `anova()`, at most one more fit. Otherwise not used.
#' @param scope A formula or character vector: the terms to test; all that can be dropped, if
#'   absent.
#' @param test String: `"F"` or `"Chisq"`, which give the same test.
#' @return A table of class `anova`, with a row for each term.
#' @seealso [rapls-tidiers] for car, lmtest, multcomp and emmeans.
#' @examples
#' d <- rapls_simulate(200, seed = 1)
#' d$site <- gl(8, 25)
#' anova(rapls(y ~ z + site + fx(x), d))
#' @export
anova.rapls <- function(object, ..., test = c("F", "Chisq")) {
  fit <- check_fit(object)
  check_choice(test, "test", c("F", "Chisq"))
  if (...length() == 1 && inherits(..1, "rapls")) {
    return(compare_nested(fit, check_fit(..1)))
  }
  check_no_dots(...)
  term_table(fit, c(scalar_labels(fit), predictor_labels(fit)))
}

#' @rdname anova.rapls
#' @export
drop1.rapls <- function(object, scope, test = c("F", "Chisq"), ...) {
  fit <- check_fit(object)
  check_no_dots(...)
  check_choice(test, "test", c("F", "Chisq"))
  if (missing(scope)) {
    scope <- c(intersect(drop.scope(terms(fit)), scalar_labels(fit)), predictor_labels(fit))
  } else if (inherits(scope, "formula")) {
    scope <- attr(terms(update.formula(formula(fit), scope)), "term.labels")
  }
  if (!is.character(scope) || length(scope) == 0) {
    abort_argument("scope", "a formula or the names of terms", scope)
  }
  term_table(fit, unique(unlist(lapply(scope, labels_in_scope, fit))), is_marginal = FALSE)
}

scalar_labels <- function(fit) setdiff(attr(terms(fit), "term.labels"), fit$blueprint$stratifiers)

# fx(x, ...) stands for x, and with a `by` for each of its slopes.
labels_in_scope <- function(given, fit) {
  labels <- c(scalar_labels(fit), predictor_labels(fit))
  call <- tryCatch(str2lang(given), error = function(error) NULL)
  meant <- given
  if (is_call_to(call, "fx")) {
    call <- match.call(fx, call)
    meant <- label_of(call$x)
    if (!is.null(call$by)) {
      names <- c(deparse1(call$by), deparse1(call("I", call$by)))
      own <- Filter(function(one) isTRUE(one$by$variable %in% names), fit$predictors)
      meant <- vapply(own, function(one) paste0(meant, ":", one$by$variable, one$by$level), "")
    }
  }
  if (!any(meant %in% labels)) {
    abort_argument("scope", paste("among", ticked(labels)), given)
  }
  intersect(meant, labels)
}

# If it `is_marginal`, a term is tested in the model without the interactions that contain it.
term_table <- function(fit, labels, is_marginal = TRUE) {
  factors <- attr(terms(fit), "factors")
  curves <- if (any(labels %in% predictor_labels(fit))) {
    term_tests(fit) %||% abort_no_posterior(fit, "test of one term")
  }
  test <- function(label) {
    index <- match(label, attr(terms(fit), "term.labels"))
    if (is.na(index)) {
      return(curves[label, ])
    }
    contains <- colSums(factors[factors[, index] > 0, , drop = FALSE] == 0) == 0
    above <- if (is_marginal) setdiff(which(contains), index)
    joint_test(
      fit,
      fit$estimable[fit$term_of == index],
      fit$estimable[fit$term_of %in% above],
      label
    )
  }
  as_anova(lapply(labels, test), labels, "Each term given the others", fit)
}

as_anova <- function(rows, labels, title, fit) {
  table <- `rownames<-`(test_table(do.call(rbind, rows)), labels)
  heading <- c(
    paste0(title, ": Wald or score tests of covariates, score tests of curves\n"),
    if (any(is.na(table$Res.Df) & !is.na(table$F))) {
      c(
        "The curve's Df is its effective number of parameters, not that of its F.",
        "rapls_test() gives that F, as `ratio`, with its degrees of freedom.\n"
      )
    },
    paste("Response:", deparse1(formula(fit)[[2]]))
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# The test of the coefficients at `columns`, in the model that lacks those that are `ignored`.
joint_test <- function(fit, columns, ignored, label) {
  covariance <- whole_covariance(fit)
  known <- function(columns) columns[!is.na(fit$coefficients[columns])]
  freedom <- length(known(columns))
  if (freedom == 0) {
    return(data.frame(freedom, df = NA_real_, ratio = NA_real_, p_value = NA_real_))
  }
  term <- unique(fit$term_of[fit$estimable %in% columns])
  is_whole_term <- length(term) == 1 && sum(fit$term_of == term) == length(known(columns))
  by_score <- if (is_whole_term && length(ignored) == 0) {
    fit$inference[["scalar_tests"]][[as.character(term)]]
  }
  if (!is.null(by_score)) {
    df <- by_score$df / by_score$freedom
    return(data.frame(freedom, df, by_score[c("ratio", "p_value")]))
  }
  df <- joint_df(fit, length(known(c(columns, ignored))), ticked(label))
  statistic <- function(columns) {
    sizes <- sqrt(diag(covariance)[columns])
    correlation <- covariance[columns, columns, drop = FALSE] / outer_product(sizes, sizes)
    t_values <- fit$coefficients[columns] / sizes
    if (length(columns) == 0) {
      0
    } else if (all(is.finite(correlation))) {
      sum(t_values * qr.coef(qr(correlation, tol = 1e-12), t_values))
    } else {
      NA
    }
  }
  wald <- statistic(known(c(columns, ignored))) - statistic(known(ignored))
  ratio <- wald / freedom * if (is.finite(df)) df / fit$inference$df else 1
  data.frame(freedom, df, ratio, p_value = pf(ratio, freedom, df, lower.tail = FALSE))
}

has_group_covariance <- function(fit) {
  fit$inference$method == "jackknife" && check_fit(fit)$inference$variance != "rows"
}

# The residual degrees of freedom of a test of `count` coefficients. Inverting a covariance from few
# groups uses them up.
joint_df <- function(fit, count, what) {
  df <- fit$inference$df - has_group_covariance(fit) * (count - 1)
  if (df < 1 && has_group_covariance(fit)) {
    abort_few_groups(fit, paste("a joint test of the", count, "coefficients of", what))
  }
  if (df > 0) df else NA_real_
}

abort_few_groups <- function(fit, what) {
  cause <- paste0(
    "The covariance has ",
    fit$inference$df,
    " degrees of freedom, too few for ",
    what
  )
  remedy <- if (is.null(fit$sampling)) {
    "Refit with the default calibration, or with more `groups` in rapls_control()."
  } else {
    "Merge levels, or if there are more clusters than that, raise `groups` in rapls_control()."
  }
  abort("inference", cause, ". ", remedy)
}

compare_nested <- function(...) {
  fits <- list(...)
  parts <- lapply(fits, function(fit) c(variable.names(fit), predictor_labels(fit)))
  larger <- fits[[which.max(lengths(parts))]]
  added <- c(setdiff(parts[[1]], parts[[2]]), setdiff(parts[[2]], parts[[1]]))
  is_curve <- added %in% predictor_labels(larger)
  same <- lapply(fits, function(fit) {
    list(fit$y, fit[["shares"]], fit[["times"]], fit$prior.weights, as_family(fit$family)$call)
  })
  is_nested <- length(added) == abs(diff(lengths(parts))) && identical(same[[1]], same[[2]])
  if (!is_nested || length(added) == 0 || (any(is_curve) && length(added) > 1)) {
    cause <- "anova() compares two fits to the same rows that differ by covariates, or by one"
    abort("argument", cause, " functional term. For any others, use rapls_cv().")
  }
  if (any(is_curve)) {
    return(term_table(larger, added))
  }
  test <- joint_test(larger, match(added, larger$coefficient_names), NULL, added)
  as_anova(list(test), toString(added, 40), "What the larger fit adds", larger)
}
