test_that("a long table as `data` is reported with its ids", {
  data <- toy_study()
  long <- merge(long_form(data$x), data[c("id", "y")])
  expect_warning(
    rapls(y ~ curves(long, id, day, value), long, ncomp = 1),
    "`id` repeats.*\"s1\".*360 rows share 30 curves"
  )
})

test_that("pairing by order is announced, and warned of where a column contradicts it", {
  data <- toy_study()
  long <- long_form(data$x)
  names(data)[names(data) == "id"] <- "ID"
  expect_message(rapls(y ~ curves(long, id, day, value), data), "\"s1\".*by order")
  expect_message(rapls_fit(curves(long, id, day, value), data$y), "by order")
  data$column <- curves(long[order(long$id), ], id, day, value)
  expect_warning(rapls(y ~ column, data), "`ID` has those ids in another order")
  names(data)[names(data) == "ID"] <- "id"
  expect_message(fit <- rapls(y ~ column, data), "paired by `id`")
  expect_same_fit(fit, rapls(y ~ x, data))
})

test_that("ids that match in part are named, and not blamed on gaps", {
  data <- toy_study()
  data$id <- 1:30
  long <- long_form(data$x, id = sprintf("%02d", 1:30))
  expect_message(
    fit <- rapls(y ~ curves(long, id, day, value), data),
    "no curve for the `id` \"1\".*without a row are \"01\""
  )
  expect_same_fit(fit, rapls(y ~ x, data[10:30, ]))
  expect_no_match(fit$notes, "gaps")
})

test_that("stacked studies that use the same ids keep their own curves", {
  studies <- lapply(1:2, function(seed) {
    data <- toy_study(seed = seed)
    data$column <- curves(long_form(data$x), id, day, value)
    data
  })
  both <- do.call(rbind, studies)
  expect_same_fit(expect_silent(rapls(y ~ column, both)), rapls(y ~ x, both))
  both$id <- rev(both$id)
  expect_rapls_error(rapls(y ~ column, both), "several curves for the `id`")
})

test_that("new columns are matched by name, or their pairing is announced", {
  data <- toy_data()
  colnames(data$x) <- 850 + 2 * 0:11
  fit <- rapls(y ~ x, data)
  expect_near(expect_silent(predict(fit, data.frame(data$x[, 12:1]))), fitted(fit))
  renamed <- `colnames<-`(data$x, letters[1:12])
  expect_message(predicted <- predict(fit, renamed), "`a`.*`850`.*by position")
  expect_near(predicted, fitted(fit))
  expect_message(predict(fit, unname(data$x)), "no names.*by position")
  expect_rapls_error(predict(fit, data$x[, c(1:12, 3)]), "repeats `854`")
  fit <- rapls_fit(data$x, data$y, cbind(age = data$z, dose = data$z^2))
  expect_message(
    predict(fit, list(x = data$x, z = cbind(data$z, data$z^2))),
    "`z`.*`age`.*position"
  )
})
