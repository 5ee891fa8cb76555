# Panels that check predictions and residuals.

# Predictions to check: an `outcome` with the rows used, each method's `means` for them, what to
# call them, and a `note` on where they come from. For survival times they are risks at a `time`.
new_predictions <- function(outcome, means, name, label, note, time = NULL) {
  list(outcome = outcome, means = means, name = name, label = label, note = note, time = time)
}

check_one_time <- function(times, outcome) {
  if (length(times) > 1) {
    abort_argument("times", "one time for a plot", times)
  }
  check_horizons(times, outcome)
}

fit_predictions <- function(fit, time = NULL, link = fit[["held_out_link"]]) {
  outcome <- sampled_outcome(check_whole(fit, "predictions to check"))
  means <- outcome$family$mean(link %||% fit$linear.predictors)
  used <- which(outcome$weights > 0 & is.finite(rowSums(cbind(means))))
  if (!is.null(check_one_time(time, outcome_at(outcome, used)))) {
    groups <- outcome$times[, "group"]
    hazards <- cumulative_hazards(outcome, fit$linear.predictors, log(means), groups, time, Inf)
    means <- -expm1(-hazards[, 1])
  }
  note <- if (is.null(link)) {
    "In-sample, so too good. Plot rapls_cv() for held-out predictions"
  } else {
    "These predictions also tuned the fit; those of rapls_cv() do not"
  }
  label <- if (is.null(link)) "In-sample" else "Held-out"
  means <- list(rapls = at_rows(means, used))
  new_predictions(outcome_at(outcome, used), means, outcome_name(fit), label, note, time)
}

check_kinds <- c("roc", "calibration", "observed")

check_panel <- function(kind, predictions) {
  family <- predictions$outcome$family
  suits <- c(
    roc = is_binary(predictions$outcome),
    calibration = !family$has_times || !is.null(predictions$time),
    observed = !family$has_times && !family$has_levels
  )
  if (!suits[[kind]]) {
    if (family$has_times) {
      abort(
        "argument",
        "Survival times have only the calibration plot. It needs a horizon such as times = 5."
      )
    }
    others <- paste("which =", quoted(check_kinds[suits], "or"))
    abort("argument", "`which = \"", kind, "\"` does not suit this outcome. Use ", others, ".")
  }
  switch(kind, roc = roc_panel, calibration = calibration_panel, observed = observed_panel)(
    predictions
  )
}

# `table_of(means)` for each method, and `marks_of(table, index, key)`.
by_method <- function(predictions, table_of, marks_of) {
  tables <- lapply(predictions$means, table_of)
  keys <- if (length(tables) > 1) as.list(names(tables)) else list(NULL)
  list(
    data = do.call(rbind, unname(Map(cbind, method = names(tables), tables))),
    marks = unlist(Map(marks_of, tables, seq_along(tables), keys), recursive = FALSE)
  )
}

roc_panel <- function(predictions) {
  outcome <- predictions$outcome
  table_of <- function(means) {
    above <- function(class) {
      c(0, cumsum(proportions(c(rowsum(outcome$weights * (outcome$y == class), -means)))))
    }
    data.frame(
      threshold = c(Inf, sort(unique(unname(means)), decreasing = TRUE)),
      false_positive_rate = above(0),
      sensitivity = above(1),
      auc = area_under_roc(outcome, means)$estimate
    )
  }
  shown <- by_method(predictions, table_of, function(table, index, key) {
    key <- paste(c(key, sprintf("AUC %.2f", table$auc[1])), collapse = ", ")
    list(group_mark(index, "line", table$false_positive_rate, table$sensitivity, key = key))
  })
  marks <- c(list(plot_mark("guide", 0:1, 0:1, key = "Chance")), shown$marks)
  title <- paste(predictions$label, "ROC curve")
  new_panel(
    title,
    "1 - specificity",
    "Sensitivity",
    shown$data,
    marks,
    join_notes(predictions$note)
  )
}

# The means of the outcome and of its `predicted` values in `count` bins of those, with the standard
# error of their difference. That of shares cannot fall below the model's, as it would in a bin of
# one class. For survival times, the mean is Kaplan and Meier's risk at `time`.
binned_means <- function(outcome, predicted, count, is_share, time = NULL) {
  bins <- ceiling(count * rank(predicted, ties.method = "max") / length(predicted))
  of_bin <- function(rows) {
    own <- outcome_at(outcome, rows)
    expected <- mean_measure(predicted[rows], own$weights)
    observed <- if (is.null(time)) {
      mean_measure(own$y, own$weights)
    } else {
      censored_mean(has_event_by(own, time), own, time)
    }
    own[c("strata", "drawn")] <- NULL
    se <- design_errors(observed$influence - expected$influence, own)
    least <- if (is_share) {
      sqrt(sum(proportions(own$weights)^2 * predicted[rows] * (1 - predicted[rows])))
    }
    c(
      predicted = expected$estimate,
      observed = observed$estimate,
      se = if (length(rows) > 1 || is_share) max(se, least, na.rm = TRUE) else NA,
      n = length(rows)
    )
  }
  as.data.frame(do.call(rbind, unname(lapply(split(seq_along(predicted), bins), of_bin))))
}

# Several classes are pooled: each row counts once for the chance of each.
as_shares <- function(outcome, means) {
  is_share <- (is.matrix(means) && is.null(outcome$shares)) || has_ranking(outcome)
  if (is.matrix(means)) {
    outcome <- revise(outcome_at(outcome, c(row(means))), y = c(class_shares(outcome)))
  }
  list(outcome = outcome, predicted = c(means), is_share = is_share)
}

calibration_panel <- function(predictions) {
  outcome <- predictions$outcome
  time <- predictions$time
  is_share <- outcome$family$has_classes || outcome$family$is_coupled
  table_of <- function(means) {
    count <- min(10, max(3, length(means) %/% 20))
    do.call(binned_means, c(as_shares(outcome, means), count = count, time = time))
  }
  shown <- by_method(predictions, table_of, function(table, index, key) {
    end <- function(sign) {
      values <- table$observed + sign * 2 * table$se
      if (is_share) pmin(pmax(values, 0), 1) else values
    }
    list(
      group_mark(index, "points", table$predicted, table$observed, key = key),
      plot_mark("segments", table$predicted, end(-1), y1 = end(1), col = group_style(index)$col)
    )
  })
  what <- if (!is.null(time)) {
    paste(c("Predicted risk by time", "Kaplan-Meier risk by time"), format(time))
  } else if (is_share) {
    c("Predicted chance", "Observed share")
  } else {
    paste(c("Mean predicted", "Mean observed"), predictions$name)
  }
  note <- join_notes(c("Bars: two standard errors", predictions$note))
  marks <- c(list(equality_guide(shown$data)), shown$marks)
  new_panel(paste(predictions$label, "calibration"), what[1], what[2], shown$data, marks, note)
}

equality_guide <- function(data) {
  ends <- range(data$predicted, data$observed, finite = TRUE)
  plot_mark("guide", ends, ends, key = "Observed = predicted")
}

observed_panel <- function(predictions) {
  y <- predictions$outcome$y
  table_of <- function(means) {
    data.frame(
      row = names(means) %||% seq_along(y),
      predicted = unname(means),
      observed = unname(y)
    )
  }
  shown <- by_method(predictions, table_of, function(table, index, key) {
    rows <- (index - 1) * length(y) + seq_along(y)
    list(group_mark(index, "points", table$predicted, table$observed, key = key, rows = rows))
  })
  what <- paste(c("Predicted", "Observed"), predictions$name)
  marks <- c(list(equality_guide(shown$data)), shown$marks)
  new_panel(
    paste(predictions$label, "predictions"),
    what[1],
    what[2],
    shown$data,
    marks,
    join_notes(predictions$note)
  )
}
