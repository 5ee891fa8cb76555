# The accessors of the insight package whose defaults fail, or would disagree with summary().

# That package fixes these names.
# nolint start: object_name_linter.

#' @exportS3Method insight::find_statistic
find_statistic.rapls <- function(x, ...) {
  if (is.finite(x$inference$df)) "t-statistic" else "z-statistic"
}

#' @exportS3Method insight::get_statistic
get_statistic.rapls <- function(x, ...) {
  table <- tidy(x)
  structure(
    data.frame(Parameter = table$term, Statistic = table$statistic),
    statistic = find_statistic.rapls(x)
  )
}

#' @exportS3Method insight::get_df
get_df.rapls <- function(x, type = "residual", ...) {
  counts <- list(
    residual = df.residual(x),
    analytical = df.residual(x),
    wald = x$inference$df,
    any = x$inference$df,
    normal = Inf,
    model = attr(logLik(x), "df")
  )
  counts[[check_choice(tolower(type), "type", names(counts))]]
}

# Older versions of the parameters package know models only by a list of classes, and need these.
#' @exportS3Method parameters::ci
ci.rapls <- function(x, ci = 0.95, method = NULL, ...) {
  check_choice(method %||% "wald", "method", "wald")
  check_not_asked(c(vcov = "The fit's own covariance is used."), ...)
  table <- tidy(x, conf.int = TRUE, conf.level = ci)
  data.frame(Parameter = table$term, CI = ci, CI_low = table$conf.low, CI_high = table$conf.high)
}

#' @exportS3Method parameters::degrees_of_freedom
degrees_of_freedom.rapls <- function(model, method = "wald", ...) {
  get_df.rapls(model, method %||% "wald")
}

#' @exportS3Method insight::get_loglikelihood
get_loglikelihood.rapls <- function(x, ...) logLik(x)

#' @exportS3Method insight::find_algorithm
find_algorithm.rapls <- function(x, ...) list(algorithm = "RAPLS")

# Each of the further families has a log or a logit link, and no function for it.
#' @exportS3Method insight::link_function
link_function.rapls <- function(x, ...) x$family$linkfun %||% make.link(x$family$link)$linkfun

#' @exportS3Method insight::link_inverse
link_inverse.rapls <- function(x, ...) x$family$linkinv %||% make.link(x$family$link)$linkinv

#' @exportS3Method insight::model_info
model_info.rapls <- function(x, ...) {
  info <- NextMethod()
  if (as_family(x$family)$has_times) {
    info[c("is_survival", "is_censored", "is_linear")] <- list(TRUE, TRUE, FALSE)
  }
  info
}

#' @exportS3Method insight::get_predicted
get_predicted.rapls <- function(x, data = NULL, predict = "expectation", ci = NULL, ...) {
  check_not_asked(
    c(
      vcov = "The fit's own covariance is used.",
      iterations = "Use `ci`.",
      times = "For risks, use predict()."
    ),
    ...
  )
  types <- c(
    expectation = "response",
    response = "response",
    link = "link",
    prediction = "response",
    classification = "class"
  )
  predict <- check_choice(predict, "predict", names(types))
  arguments <- list(x, data %||% list(...)$newdata, types[[predict]])
  if (is.null(ci)) {
    return(do.call(stats::predict, arguments, envir = parent.frame()))
  }
  refuse_classes(x, "intervals from get_predicted()", "Use predict().")
  interval <- if (predict == "prediction") "prediction" else "confidence"
  arguments <- c(arguments, se.fit = TRUE, interval = interval, level = check_level(ci, "ci"))
  found <- do.call(stats::predict, arguments, envir = parent.frame())
  structure(
    unname(found$fit[, "fit"]),
    ci_data = data.frame(
      SE = found$se.fit,
      CI_low = found$fit[, "lwr"],
      CI_high = found$fit[, "upr"]
    ),
    class = c("get_predicted", "numeric")
  )
}

# nolint end
