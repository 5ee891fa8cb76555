# The printed form of a fit, shared with its summary.

#' @export
print.rapls <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(check_fit(x), digits)
  print_named(coef(x), "Bias-corrected coefficients", digits)
  print_thresholds(x, digits)
  print_footing(x, digits)
  invisible(x)
}

print_named <- function(values, title, digits) {
  if (length(values) > 0) {
    cat("\n", title, ":\n", sep = "")
    print(format(values, digits = digits), quote = FALSE, print.gap = 2)
  }
}

print_thresholds <- function(fit, digits) {
  print_named(fit$family[["thresholds"]], "Thresholds, at the mean linear predictor", digits)
}

print_heading <- function(fit, digits) {
  cat("Call:\n", paste(deparse(fit$call), collapse = "\n"), "\n\n", sep = "")
  predictors <- paste0(
    predictor_labels(fit),
    ", ",
    vapply(fit$predictors, describe_predictor, "", digits)
  )
  lines <- c(
    Family = toString(c(
      as_family(fit$family)$label,
      if (!is.null(fit[["events"]])) count_of(fit$events, "event"),
      describe_sample(nobs(fit), fit$sampling)
    )),
    setNames(predictors, rep("Predictor", length(predictors))),
    if (is.null(fit$metrics)) {
      c(Components = describe_choice(fit), Penalty = describe_penalty(fit, digits))
    } else {
      describe_average(fit, digits)
    }
  )
  wrapped <- Map(
    strwrap,
    lines,
    initial = format(paste0(names(lines), ":"), width = 12),
    prefix = strrep(" ", 12),
    width = getOption("width") - 12
  )
  cat(unlist(wrapped), sep = "\n")
}

describe_predictor <- function(predictor, digits) {
  setting <- function(name) {
    if (predictor[[name]] > 0 || predictor$tuned[[name]]) {
      paste0(
        name,
        " = ",
        format(predictor[[name]], digits = digits),
        if (predictor$tuned[[name]]) " (tuned)"
      )
    }
  }
  zeros <- if (predictor$sparsity > 0) {
    paste0("slope 0 at ", round(100 * mean(predictor$slope == 0)), "% of them")
  }
  gaps <- if (predictor$gaps != "omit") paste("gaps =", predictor$gaps)
  cyclic <- if (is_cyclic(predictor)) "cyclic"
  toString(c(describe_term(predictor), cyclic, zeros, gaps, setting("smooth"), setting("sparsity")))
}

describe_choice <- function(fit) {
  if (fit$select == "given") {
    return(fit$ncomp)
  }
  criterion <- if (fit$select == "cv") {
    paste0(fit[["fold_count"]] %||% max(fit$folds), "-fold cross-validation")
  } else {
    toupper(fit$select)
  }
  paste0(fit$ncomp, ", chosen from 0 to ", nrow(fit$path) - 1, " by ", criterion)
}

describe_average <- function(fit, digits) {
  metrics <- fit$metrics
  heaviest <- paste("the curves", variant_in_words(metrics$metric[1]))
  c(
    Tuned = if (nrow(metrics) == 1) {
      paste0("One fit, to ", heaviest, ", predicted clearly best.")
    } else {
      sprintf(
        "The slope is a weighted average of %d fits. The largest weight (%.0f%%) is on %s.",
        nrow(metrics),
        100 * metrics$weight[1],
        heaviest
      )
    },
    Components = paste0(if (length(unique(metrics$ncomp)) > 1) "up to ", fit$ncomp),
    Penalty = if (fit$tuned) {
      "ridge, tuned for each fit by its held-out deviance; see `fit$metrics`"
    } else {
      describe_penalty(fit, digits)
    }
  )
}

# Spells out a name from describe_inputs(), such as "x: smooth 1/16 standardised + w: detail".
variant_in_words <- function(name) {
  words <- c(
    "(^|: )smooth (1/\\d+)" = "\\1smoothed over \\2 of the domain",
    "(^|: )detail($| )" = "\\1reduced to fine detail\\2",
    "(domain|detail) standardised" = "\\1 and standardised",
    "standardised($| \\+)" = "standardised at each point\\1",
    "(given|domain|detail|point) \\+ " = "\\1, with ",
    ": " = " "
  )
  Reduce(function(text, short) gsub(short, words[[short]], text), names(words), name)
}

describe_penalty <- function(fit, digits) {
  if (fit$penalty == 0 && !fit$tuned) {
    return("none")
  }
  size <- format(fit$penalty, digits = digits)
  unit <- if (!is.null(fit$sampling)) "cluster-"
  tuning <- paste0(", tuned by approximate leave-one-", unit, "out deviance")
  paste0("ridge, ", size, if (fit$tuned) tuning)
}

print_footing <- function(fit, digits, more = NULL) {
  number <- function(value) format(value, digits = digits + 1)
  cat("\nNull deviance:    ", number(fit$null.deviance), "on", fit$df.null, "degrees of freedom\n")
  freedom <- paste(round(fit$df.residual, 1), "degrees of freedom (effective)\n")
  cat("Residual deviance:", number(fit$deviance), "on", freedom)
  cat(if (!is.na(fit$aic)) c("AIC: ", number(check_fit(fit)$aic), "\n"), sep = "")
  writeLines(as.character(more))
  print_notes(fit$notes)
}
