test_that("long data in any order are the matrix, with repeats averaged", {
  data <- toy_data(60, 20)
  expected <- rapls(y ~ z + fx(x, 1:20), data)
  long <- long_form(data$x)
  expect_message(fit <- rapls(y ~ z + curves(long, id, day, value), data), "\"s1\".*by order")
  expect_same_fit(fit, expected)
  repeated <- rbind(long, long[1, ])
  repeated$value[c(1, 1201)] <- repeated$value[1] + c(-1, 1)
  shuffled <- repeated[withr::with_seed(1, sample(1201)), ]
  data$id <- paste0("s", 1:60)
  expect_message(fit <- rapls(y ~ z + fx(curves(shuffled, "id", "day", "value")), data), "averaged")
  expect_same_fit(fit, expected)
  expect_equal(
    predict(fit, list(z = data$z[2], id = "s2", shuffled = long[long$id == "s2", ])),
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
  expect_message(term <- fx(curves(long, id, day, value)), "1,200 distinct times.*101 equal steps")
  expect_rapls_error(rapls(y ~ term, data), "gaps = \"interpolate\"")
  expect_rapls_error(curves(long, id, month, value), "`time`.*month")
})

test_that("a long table on one grid of any length is the wide table, rounded or not", {
  for (points in c(12, 401, 1440)) {
    data <- toy_study(20, points)
    grid <- seq(0, 1, length.out = points)
    wide <- rapls(y ~ fx(x, grid), data, ncomp = 2)
    for (spoil in c(identity, function(t) t * (1 + 1e-7), function(t) round(t, 4), function(t) {
      signif(t, 4)
    })) {
      long <- long_form(data$x, grid)
      is_spoilt <- long$id %in% data$id[1:8]
      long$day[is_spoilt] <- spoil(long$day[is_spoilt])
      fit <- expect_silent(rapls(y ~ curves(long, id, day, value), data, ncomp = 2))
      expect_equal(slope(fit), slope(wide), tolerance = 1e-3)
      expect_near(
        fitted(rapls(y ~ fx(curves(long, id, day, value), grid), data, ncomp = 2)),
        fitted(wide)
      )
    }
  }
})

test_that("a visit off the schedule is no rounding", {
  long <- long_form(toy_data(20, 3)$x, c(0, 6, 12))
  long$day[21] <- 6.4
  expect_equal(fx(curves(long, id, day, value), gaps = "interpolate")$grid, c(0, 6, 6.4, 12))
})

test_that("ids of any type or length pair rightly", {
  skip_without("bit64", "haven")
  data <- toy_study()
  expected <- fitted(rapls(y ~ fx(x, 1:12), data, ncomp = 2))
  huge <- bit64::as.integer64("9007199254740992000") + 1:30
  pairs <- list(
    list(1e15 + 1:30, 1e15 + 1:30),
    list(1e5 * 1:30, 100000L * 1:30),
    list(huge, as.character(huge)),
    list(factor(data$id), data$id),
    list(haven::labelled(1:30, c(first = 1L)), as.character(1:30)),
    list(as.Date("2020-01-01") + 1:30, as.Date("2020-01-01") + 1:30),
    list(paste0(strrep("a", 300), 1:30), factor(paste0(strrep("a", 300), 1:30)))
  )
  for (pair in pairs) {
    long <- long_form(data$x, id = pair[[1]])[360:1, ]
    data$id <- pair[[2]]
    expect_near(
      fitted(expect_silent(rapls(y ~ curves(long, id, day, value), data, ncomp = 2))),
      expected
    )
  }
})

test_that("a column of curves is a vector whose elements know their subjects", {
  data <- toy_study()
  column <- curves(long_form(data$x), id, day, value)
  expect_named(c(column[3:2], rep(column["s7"], 2)), c("s3", "s2", "s7", "s7"))
  column[2] <- NA
  expect_equal(which(is.na(column[c(1, 2, NA)])), 2:3)
  expect_rapls_error(column[1] <- 5, "curves\\(\\)")
  data$column <- column
  fit <- expect_silent(rapls(y ~ column, data, ncomp = 2))
  expect_same_fit(fit, rapls(y ~ fx(x, 1:12), data[-2, ], ncomp = 2))
  expect_equal(augment(fit, newdata = data)$.fitted[-2], unname(fitted(fit)))
})

test_that("stacked curves in other units of time are converted", {
  data <- toy_study()
  part <- function(rows, day) curves(long_form(data$x[rows, ], day, data$id[rows]), id, day, value)
  days <- as.difftime(1:12, units = "days")
  data$column <- c(part(1:10, days), part(11:30, as.difftime(24 * 1:12, units = "hours")))
  expect_equal(slope(rapls(y ~ column, data)), slope(rapls(y ~ fx(x, days), data)))
})
