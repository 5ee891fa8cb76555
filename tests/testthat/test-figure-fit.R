test_that("plots draw, and leave the graphical parameters as they were", {
  data <- toy_data(family = "poisson")
  data$z[2] <- NA
  fit <- rapls(y ~ z + group + x, data, poisson(), ncomp = 2)
  withr::local_pdf(NULL)
  before <- par("mfrow", "mar")
  every <- c("slope", "selection", "scores", "residuals", "vip", "pattern", "observed", "leverage")
  for (fit in list(
    fit,
    rapls(y ~ x, toy_images()),
    rapls(y ~ x, toy_images(shape = c(4, 7)), select = "bic")
  )) {
    expect_silent(plot(fit, which = every, regions = "band", main = "Title"))
    expect_equal(par("mfrow", "mar"), before)
  }
  expect_rapls_error(plot(fit, which = "lift"), "`which`")
  expect_rapls_error(plot(fit, which = "roc"), "does not suit")
})

test_that("plots show the fit's own numbers, along the grid's order", {
  fit <- rapls(y ~ z + fx(x, grid = 12:1), toy_data(), max_ncomp = 3)
  expect_equal(drawn_points(plot(fit))[[1]], list(x = 1:12, y = rev(slope(fit))))
  expect_equal(drawn_points(plot(fit, "vip"))[[1]]$y, rev(vip(fit)))
  both <- c("pointwise", "simultaneous")
  bands <- utils::tail(drawn(plot(fit, level = 0.8, band = both, ylim = c(-9, 9)), "C_polygon"), 2)
  for (index in 1:2) {
    band <- slope_band(fit, 0.8, c("simultaneous", "pointwise")[index])
    expect_equal(bands[[index]][[2]], c(rev(band$lower), band$upper))
  }
  expect_equal(drawn_points(plot(fit, "selection"))[[1]], list(x = 0:3, y = fit$path$cv_deviance))
  scores <- unlist(field_of(drawn_points(plot(fit, "scores"))[1:2], "x"))
  expect_equal(sort(scores), sort(unname(predict(fit, type = "scores")[, 1])))
  expected <- list(x = unname(predict(fit)), y = unname(residuals(fit)))
  expect_equal(drawn_points(plot(fit, "residuals"))[[1]], expected)
})

test_that("the user's colours, widths, band and labels are obeyed", {
  hour <- 0:11
  fit <- rapls(y ~ z + fx(x, grid = hour), toy_data(family = "binomial"), binomial(), ncomp = 2)
  line <- Find(function(call) call[[2]] == "l", drawn(plot(fit, col = "red", lwd = 5), "C_plotXY"))
  expect_equal(line[c(5, 8)], list("red", 5), ignore_attr = TRUE)
  titles <- function(...) {
    unlist(drawn(plot(fit, ...), "C_title")[[1]][c(1, 3, 4)], use.names = FALSE)
  }
  expect_equal(titles(), c("Effect of x on y", "hour", "Slope (log odds / unit / hour)"))
  expect_equal(titles(main = "A", xlab = "B", ylab = "C"), c("A", "B", "C"))
  expect_length(drawn(plot(fit, band = "none"), "C_polygon"), 0)
  wide <- slope_band(fit, type = "simultaneous")
  expect_equal(
    drawn(plot(fit, band = "simultaneous", ylim = c(-1, 1)), "C_polygon")[[1]][[2]],
    c(wide$lower, rev(wide$upper))
  )
  shapes <- vapply(drawn(plot(fit, "scores"), "C_plotXY")[2:3], `[[`, 0, 3)
  expect_false(shapes[1] == shapes[2])
  expect_warning(drawn(plot(fit, at = 1:3), "C_title"), "`at` is for slices")
  expect_equal(rapls_plot_data(fit, "r"), rapls_plot_data(fit, "binned"))
})

test_that("the bars of a slope are the effects of its fifths, over their lengths", {
  fit <- rapls(y ~ fx(x, grid = 1:10, quadrature = 2), toy_data(points = 10))
  effects <- slope_effect(fit, rep(1:5, each = 2))
  bars <- drawn(plot(fit), "C_segments")[[1]]
  expect_equal(bars[c(2, 4)], list(effects$lower / 4, effects$upper / 4), ignore_attr = TRUE)
})

test_that("checks use each fold's own predictions, or say that they are in-sample", {
  data <- toy_data(120, family = "binomial")
  data$fold <- rep(1:3, 40)
  fit <- rapls(y ~ z + x, data, binomial(), max_ncomp = 1, penalty = 1, folds = fold)
  chances <- numeric(120)
  for (out in split(1:120, data$fold)) {
    own <- rapls(y ~ z + x, data[-out, ], binomial(), fit$ncomp, penalty = 1)
    chances[out] <- predict(own, data[out, ], "response")
  }
  expect_near(rapls_plot_data(fit, "observed")$predicted, chances)
  roc <- rapls_plot_data(fit, "roc")
  expect_equal(roc$panel[1], "Held-out ROC curve")
  expect_near(roc$sensitivity[41], mean(chances[data$y == 1] >= sort(chances, TRUE)[40]))
  area <- sum(diff(roc$false_positive_rate) * (roc$sensitivity[-1] + roc$sensitivity[-121]) / 2)
  expect_near(
    c(area, roc$auc[1]),
    rep(mean(outer(chances[data$y == 1], chances[data$y == 0], `>`)), 2)
  )
  expect_near(
    rapls_plot_data(fit, "calibration")$observed,
    tapply(data$y[order(chances)], gl(6, 20), mean)
  )

  given <- rapls(y ~ z + x, data, binomial(), ncomp = 1, penalty = 1)
  expect_equal(rapls_plot_data(given, "roc")$panel[1], "In-sample ROC curve")
  bins <- rapls_plot_data(given, "residuals")
  expect_near(sum(bins$n * bins$predicted), sum(data$y))
  held_out <- rapls_cv(y ~ z + x, data, family = binomial(), folds = 3)
  expect_near(rapls_plot_data(held_out, "roc")$auc[1], summary(held_out)$auc[1])
})

test_that("an outlier is labelled by its row, also beside a missing one", {
  data <- toy_data()
  data$y[c(3, 50)] <- c(NA, 9)
  fit <- rapls(y ~ z + x, data, na.action = na.exclude)
  shown <- rapls_plot_data(fit, "leverage")
  expect_near(shown$leverage, hatvalues(fit)[-3])
  expect_true("50" %in% drawn(plot(fit, "leverage"), "C_text")[[1]][[2]])
})

test_that("autoplot() draws the same numbers, for every kind of plot", {
  skip_without("ggplot2")
  withr::local_pdf(NULL)
  data <- toy_data(family = "binomial")
  days <- as.Date("2020-01-01") + 1:12
  fit <- rapls(y ~ z + fx(x, grid = days), data, binomial(), ncomp = 2)
  plot <- ggplot2::autoplot(fit, col = "red", xlab = "Day")
  expect_equal(plot$data, rapls_plot_data(fit))
  expect_equal(
    ggplot2::layer_data(plot, 2)[c("y", "colour")],
    data.frame(y = slope(fit), colour = "red")
  )
  expect_equal(plot$labels$x, "Day")
  expect_equal(utils::tail(rapls_plot_data(fit, c("binned", "slope"))$position, 12), days)
  expect_rapls_error(ggplot2::autoplot(fit, c("binned", "slope")), "mix dates")
  for (kind in c(fit_kinds, check_kinds)) {
    expect_silent(print(ggplot2::autoplot(fit, kind)))
  }
  comparison <- rapls_compare(y ~ x, data, binomial(), c("rapls", "fpcr"), folds = 3)
  images <- rapls(y ~ x, toy_images(), tune = TRUE)
  expect_silent(print(ggplot2::autoplot(comparison)))
  expect_silent(print(ggplot2::autoplot(images, c("slope", "vip"))))
  expect_rapls_error(ggplot2::autoplot(fit, las = 2), "`las`")
  expect_rapls_error(rapls_plot_data(data), "a fit")
})

test_that("facets cut their bands where plot() does, and an unused class is reported", {
  skip_without("ggplot2", "survival")
  data <- toy_outcome("multinomial", points = 30)
  data$x <- data$x %*% 0.99^abs(outer(1:30, 1:30, `-`))^2 + 1e-6 * data$x
  fit <- rapls(y ~ z + x, data, "multinomial", ncomp = 1, penalty = 1000)
  plot <- ggplot2::autoplot(fit, band = "pointwise")
  ribbons <- Filter(function(layer) !is.null(layer$ymax), ggplot2::ggplot_build(plot)$data)
  windows <- drawn(plot(fit, band = "pointwise"), "C_plot_window")
  expect_equal(windows[[1]][[2]][1], windows[[2]][[2]][1])
  expect_equal(min(unlist(field_of(ribbons, "ymin"))), windows[[1]][[2]][1])
  expect_warning(rapls_plot_data(fit, "calibration", class = "mid"), "`class` has no part")
})

test_that("a slope's plot shades its regions, and draws a band only if that is narrow", {
  data <- toy_data(300, 12)
  data$y <- data$y + 3 * data$x[, 4]
  fit <- rapls(y ~ z + fx(x, 1:12), data)
  shapes <- drawn(plot(fit), "C_polygon")
  expect_equal(range(shapes[[1]][[1]]), c(3.5, 4.5))
  expect_length(shapes[[length(shapes)]][[1]], 24)
  expect_equal(range(drawn(plot(slope_regions(fit)), "C_polygon")[[1]][[1]]), c(3.5, 4.5))

  data$x <- data$x[, 4] + data$x / 1000
  fit <- rapls(y ~ z + x, data, ncomp = 1)
  expect_length(drawn(plot(fit), "C_polygon"), 0)
  expect_length(drawn(plot(fit, band = "pointwise"), "C_polygon"), 1)
  expect_equal(rapls_plot_data(fit)$upper, slope_band(fit)$upper)
  expect_match(drawn(plot(fit), "C_mtext")[[1]][[1]][1], "There is an effect")
})

test_that("the slopes of groups share their axis", {
  fit <- rapls(y ~ fx(x, by = group), toy_data(120))
  limits <- lapply(
    drawn(
      {
        graphics::par(mfrow = c(1, 3))
        plot(fit)
      },
      "C_plot_window"
    ),
    function(call) call[[2]][1]
  )
  expect_length(limits, 3)
  expect_length(unique(limits), 1)
})
