# Panels of a fit's own residuals.

residuals_panel <- function(fit, suffix) {
  used <- check_whole(fit, "residuals")$prior.weights > 0
  if (is_binary(outcome_of(fit))) {
    return(binned_panel(fit, suffix))
  }
  data <- data.frame(
    row = names(fit$y)[used],
    link = unname(fit$linear.predictors[used]),
    residual = unname(residuals_of(fit, "deviance")[used])
  )
  trend <- lowess(data$link, data$residual, iter = 0)
  marks <- list(
    plot_mark("guide", y = 0),
    group_mark(1, "points", data$link, data$residual, rows = seq_len(nrow(data))),
    plot_mark("line", trend$x, trend$y, col = plot_colours[["accent"]], key = "Smoothed trend")
  )
  new_panel(
    paste0("In-sample residuals", suffix),
    paste("Fitted", link_label(fit)),
    "Deviance residual",
    data,
    marks
  )
}

# Single residuals of a binary outcome form two lines whatever the fit.
binned_panel <- function(fit, suffix) {
  predictions <- fit_predictions(fit, link = NULL)
  if (predictions$outcome$family$has_times) {
    abort(
      "argument",
      "`which = \"binned\"` does not suit survival times. Use which = \"residuals\"."
    )
  }
  shares <- as_shares(predictions$outcome, predictions$means[[1]])
  data <- do.call(binned_means, c(shares, count = ceiling(sqrt(length(shares$predicted)))))
  data$residual <- data$observed - data$predicted
  marks <- list(
    plot_mark(
      "band",
      data$predicted,
      -2 * data$se,
      y1 = 2 * data$se,
      col = plot_colours[["inner"]],
      key = "Two standard errors"
    ),
    plot_mark("guide", y = 0),
    plot_mark("points", data$predicted, data$residual, main = TRUE)
  )
  xlab <- if (shares$is_share) "Fitted chance" else paste("Fitted", predictions$name)
  note <- "Under a right model, about 95% of the bins lie within the band."
  new_panel(
    paste0("In-sample binned residuals", suffix),
    xlab,
    "Mean of observed - fitted",
    data,
    marks,
    note
  )
}

leverage_panel <- function(fit) {
  used <- which(check_whole(fit, "leverages")$prior.weights > 0)
  rows <- names(fit$y)[used]
  padded <- replace(fit, "na.action", list(NULL))
  of <- function(measure) unname(measure(padded)[used])
  data <- data.frame(
    row = rows,
    leverage = of(hatvalues),
    residual = of(rstandard),
    cooks_distance = of(cooks.distance)
  )
  outlying <- utils::head(
    order(-abs(data$residual)),
    min(5, sum(abs(data$residual) > 3, na.rm = TRUE))
  )
  data$labelled <- seq_along(rows) %in% c(utils::head(order(-data$cooks_distance), 3), outlying)
  named <- data[data$labelled, ]
  marks <- list(
    plot_mark("guide", y = 0, lty = 3),
    plot_mark("guide", 2 * mean(data$leverage), key = "Twice the mean leverage"),
    group_mark(1, "points", data$leverage, data$residual, rows = seq_along(rows)),
    plot_mark(
      "text",
      named$leverage,
      named$residual,
      labels = named$row,
      adj = c(1.3, 0.5),
      cex = 0.8,
      col = "black"
    )
  )
  note <- "Labelled rows: the three largest Cook's distances, and residuals beyond 3."
  new_panel(
    "Leverage and outliers",
    "Leverage",
    "Standardised deviance residual",
    data,
    marks,
    note
  )
}
