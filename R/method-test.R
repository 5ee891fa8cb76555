#' Test whether the curves matter
#'
#' Use this to ask whether the curves add anything to the covariates; [anova.rapls()] has a row for
#' each term. It is a score test that the slope, the curves' coefficient function `b`, is zero. It
#' uses the model without curves, so it does not depend on the number of components or the penalty,
#' and needs no correction for choosing them.
#'
#' The statistic is the squared norm of the covariance between that model's residuals and the
#' curves, over its expected value under the null, where it is thus near 1 (equation 27 of
#' `vignette("methods")`). The covariates are removed from the curves first, so the test stays valid
#' when the two are correlated, or when a covariate is a summary of the curve. It holds under
#' unequal variances, weights, `cluster` and `strata`. The p-value is accurate at the usual levels,
#' and only a guide far out in the tail.
#'
#' The test is most powerful for slopes along the curves' leading principal components.
#'
#' One of several functional predictors is tested given the others. Their slopes are then random
#' effects, with the prior of [slope_band()] (equation 23), estimated without the tested predictor.
#'
#' @inheritParams slope
#' @param term Whole number or string: one functional predictor; `NULL` tests them all together.
#' @return A list of class `htest`. Its `statistic` is referred to the F distribution with the
#'   degrees of freedom in `parameter`.
#' @examples
#' d <- rapls_simulate(100, design = "confounded", seed = 1)
#' rapls_test(rapls(y ~ z + fx(x), d))
#' @export
rapls_test <- function(fit, term = NULL) {
  fit <- check_fit(fit)
  test <- fit$inference$test
  given <- "the covariates"
  index <- if (!is.null(term)) predictor_index(fit, term)
  if (!is.null(index) && length(fit$predictors) > 1) {
    tests <- term_tests(fit) %||% abort_no_posterior(fit, "test of one term")
    test <- tests[index, ]
    given <- paste0(given, " and the other curves, for ", rownames(test))
  }
  if (is.na(test$ratio)) {
    abort(
      "inference",
      "There is nothing to test: the covariates explain the curves or the outcome ",
      "entirely, or there are too few subjects."
    )
  }
  structure(
    list(
      statistic = c(ratio = test$ratio),
      parameter = c(df1 = test$freedom, df2 = test$df),
      p.value = test$p_value,
      method = paste("Score test of a zero slope, given", given),
      alternative = "the slope is not zero everywhere",
      data.name = deparse1(formula(fit))
    ),
    class = "htest"
  )
}

# A row for each functional term, given all the rest; NULL if the fit lacks what that takes.
term_tests <- function(fit) {
  labels <- predictor_labels(fit)
  if (length(labels) == 1) {
    test <- fit$inference$test
    freedom <- fit$edf - length(fit$estimable)
    p_value <- test$p_value
    ratio <- if (is.na(p_value)) NA_real_ else test$ratio
    return(data.frame(freedom, df = NA_real_, ratio, p_value, row.names = labels))
  }
  if (!is.null(fit$by_class) && !is_stripped(fit)) {
    return(combine_class_tests(lapply(class_fits(fit), term_tests)))
  }
  if (is.null(fit$posterior)) {
    return(fit$term_tests)
  }
  `rownames<-`(do.call(rbind, lapply(solve_posterior(fit)$tests, list2DF)), labels)
}

test_table <- function(tests) setNames(tests, c("Df", "Res.Df", "F", "Pr(>F)"))
