long_form <- function(x) data.frame(id = paste0("s", c(row(x))), day = c(col(x)), value = c(x))

test_that("long data in any order are the matrix, with repeats averaged", {
  data <- toy_data(60, 20)
  expected <- rapls(y ~ z + fx(x, 1:20), data)
  long <- long_form(data$x)
  expect_same_fit(rapls(y ~ z + curves(long, id, day, value), data), expected)
  repeated <- rbind(long, long[1, ])
  repeated$value[c(1, 1201)] <- repeated$value[1] + c(-1, 1)
  shuffled <- repeated[withr::with_seed(1, sample(1201)), ]
  data$id <- paste0("s", 1:60)
  expect_message(fit <- rapls(y ~ z + fx(curves(shuffled, "id", "day", "value")), data), "averaged")
  expect_same_fit(fit, expected)
  expect_equal(
    predict(fit, list(z = data$z[2], shuffled = long[long$id == "s2", ])),
    predict(fit)[2],
    ignore_attr = TRUE
  )
  data$one_point <- curves(long[long$id != "s1" | long$day == 1, ], id, day, value)
  data$x[1, ] <- data$x[1, 1]
  expect_same_fit(
    suppressMessages(rapls(y ~ fx(one_point, gaps = "interpolate"), data)),
    rapls(y ~ x, data)
  )
  expect_rapls_error(
    rapls(y ~ curves(long, id, day, value), transform(data, id = 1:60)),
    "Code them alike"
  )
  long$day <- long$day + seq_len(1200) / 1e4
  expect_rapls_error(rapls(y ~ curves(long, id, day, value), data), "gaps = \"interpolate\"")
  expect_rapls_error(curves(long, id, month, value), "`time`.*month")
})
