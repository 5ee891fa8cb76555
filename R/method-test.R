#' Test whether the curves matter
#'
#' A score test of `b = 0` given the covariates. It uses the model without curves, so it does not
#' depend on the number of components or the penalty, and needs no correction for choosing them.
#'
#' The statistic is the squared length of the first RAPLS direction, over what residuals without a
#' direction would give; it is near 1 under the null. The covariates are removed from the curves
#' first, so the test stays valid when the two are correlated. It does not rely on the family's
#' dispersion. The p-value matches three moments of the null distribution, which is accurate at the
#' usual levels and only a guide far out in the tail.
#'
#' With `cluster` or `strata`, the null distribution comes from each cluster's part of the score.
#'
#' The test is most powerful for slopes along the curves' main modes of variation. With several
#' predictors, it tests all of them together.
#'
#' @inheritParams slope
#' @return A list of class `htest`.
#' @examples
#' d <- rapls_simulate(100, design = "confounded", seed = 1)
#' rapls_test(rapls(y ~ z + fx(x), d))
#' @export
rapls_test <- function(fit) {
  test <- check_fit(fit)$inference$test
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
      p.value = slope_test_p_value(test),
      method = "Score test of a zero slope, given the covariates",
      alternative = "the slope is not zero everywhere",
      data.name = deparse1(formula(fit))
    ),
    class = "htest"
  )
}

# Pearson's approximation: a chi-squared distribution, shifted and scaled to the given skewness.
slope_test_p_value <- function(test) {
  if (is.na(test$ratio)) {
    return(NA_real_)
  }
  if (!isTRUE(test$skewness > 1e-3)) {
    return(pnorm(test$standardised, lower.tail = FALSE))
  }
  df <- 8 / test$skewness^2
  pchisq(df + sqrt(2 * df) * test$standardised, df, lower.tail = FALSE)
}
