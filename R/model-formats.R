# The layouts in which fits have been saved, and their migration to the `current_format`.

# Returns the fit in the current format.
check_fit <- function(fit) {
  if (!inherits(fit, "rapls")) {
    abort_argument("fit", "the result of rapls() or rapls_fit()", fit)
  }
  version <- fit$format_version
  if (!is_whole(version) || version > current_format) {
    ours <- paste("rapls", getNamespaceVersion("rapls"), "reads versions up to", current_format)
    cause <- paste0("This fit has format version ", describe_value(version), ", and ", ours)
    abort("format", cause, ". Update rapls, or fit the model again.")
  }
  if (version == 1) {
    fit$penalty_rule <- list(name = "unrecorded", reason = "Format 1 did not record the rule.")
    fit$aic <- fit$aic + 2 * (fit$edf - length(fit$estimable) - fit$ncomp)
    fit$inference$band_df <- fit$inference$df
    fit$term_of <- attr(fitted_design(fit), "assign")[fit$estimable]
    fit$events <- event_count(outcome_of(fit))
  }
  if (version < 3 && !is_stripped(fit) && length(fit$estimable) < length(fit$coefficient_names)) {
    design <- fitted_design(fit)
    fit$null_space <- null_space(design, fit$prior.weights, class_fits(fit)[[1]]$estimable)
  }
  if (version < 3 && is.null(fit$inference$test$p_value)) {
    fit <- with_current_inference(fit)
  }
  fit$format_version <- current_format
  invisible(fit)
}

# Before format 3, the score test kept two moments of a chi-squared distribution, and a posterior
# took the noise as equal. A saved fit keeps the results that it had.
with_current_inference <- function(fit) {
  test <- fit$inference$test
  df <- if (isTRUE(test$skewness > 1e-3)) 8 / test$skewness^2
  fit$inference$test$p_value <- if (is.na(test$ratio)) {
    NA_real_
  } else if (is.null(df)) {
    pnorm(test$standardised, lower.tail = FALSE)
  } else {
    pchisq(df + sqrt(2 * df) * test$standardised, df, lower.tail = FALSE)
  }
  fit$inference$variance <- if (isTRUE(fit$inference$is_steady)) "rows" else "groups"
  with_equal_noise <- function(one) {
    posterior <- one$posterior
    if (!is.null(posterior)) {
      as_test <- function(ratio, freedom) {
        test <- list(freedom = freedom, df = posterior$df, ratio = ratio)
        test$p_value <- pf(ratio, freedom, posterior$df, lower.tail = FALSE)
        if (is.na(ratio)) no_test() else test
      }
      posterior$tests <- Map(as_test, posterior$tests$ratios, posterior$tests$freedoms)
      posterior <- posterior[names(posterior) != "tests" | !is.null(posterior$multiples)]
      one$posterior <- c(posterior, list(sampling = model_sampling(posterior), floor = 0))
    }
    one
  }
  fit$by_class <- if (!is.null(fit$by_class)) lapply(fit$by_class, with_equal_noise)
  with_equal_noise(fit)
}
