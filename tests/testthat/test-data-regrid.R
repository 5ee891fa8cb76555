test_that("new curves in other units of time, or on the grid rounded, are the training curves", {
  data <- toy_study()
  noon <- as.POSIXct("2021-03-01", tz = "Asia/Tokyo") + 86400 * 1:12
  thirds <- 1:12 / 3
  grids <- list(
    list(as.difftime(1:12, units = "days"), as.difftime(24 * 1:12, units = "hours")),
    list(as.Date("2021-03-01") + 1:12, noon),
    list(noon, as.Date("2021-03-01") + 1:12),
    list(thirds, round(thirds, 2)),
    list(round(thirds, 3), thirds)
  )
  for (pair in grids) {
    fit <- rapls(y ~ fx(x, pair[[1]]), data, ncomp = 3)
    expect_near(expect_silent(predict(fit, data, grid = pair[[2]])), fitted(fit))
    new <- list(id = data$id, x = curves(long_form(data$x, pair[[2]]), id, day, value))
    expect_near(expect_silent(predict(fit, new)), fitted(fit))
  }
  fit <- rapls(y ~ fx(x, noon), data)
  expect_rapls_error(predict(fit, data, grid = grids[[1]][[1]]), "difftime.*POSIXct")
})

test_that("one odd subject gets NA, and the others their predictions", {
  data <- toy_study()
  long <- long_form(data$x)
  long$day[long$id == "s1"] <- 60 * 1:12
  long <- rbind(long, data.frame(id = "s2", day = 12.5, value = 0))
  long <- long[!(long$id == "s3" & long$day == 5) & !(long$id == "s4" & long$day > 2), ]
  new <- list(id = data$id, x = curves(long, id, day, value))
  fit <- rapls(y ~ fx(x, 1:12), data, ncomp = 3)
  said <- evaluate_promise(predict(fit, new))
  expect_near(said$result, replace(fitted(fit), c(1, 3, 4), NA))
  expect_match(said$warnings[1], "outside the training domain.*\"s1\"")
  expect_match(said$warnings[2], "lacks points for 2 subjects \\(\"s3\" and \"s4\"")
  expect_match(said$messages, "\"s2\".*close")
  filling <- update(fit, . ~ fx(x, 1:12, gaps = "interpolate"))
  data$x[3, 5] <- mean(data$x[3, c(4, 6)])
  data$x[4, 3:12] <- data$x[4, 2]
  expect_near(evaluate_promise(predict(filling, new))$result[-1], predict(fit, data)[-1])
})

test_that("a coarser grid has no holes", {
  data <- toy_study(30, 13)
  fit <- rapls(y ~ fx(x, 1:13), data, ncomp = 3)
  kept <- seq(1, 13, by = 2)
  new <- list(id = data$id, x = curves(long_form(data$x[, kept], kept), id, day, value))
  data$x[, -kept] <- (data$x[, kept[-1]] + data$x[, kept[-7]]) / 2
  expect_near(expect_silent(predict(fit, new)), predict(fit, data))
})
