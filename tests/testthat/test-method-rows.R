test_that("augment() gives each row its own values, in any order and without row names", {
  for (family in c("gaussian", "binomial")) {
    data <- toy_data(family = family)[c(41:80, 1:40), ]
    data$w <- rep_len(1:3, 80)
    data$group[7] <- NA
    fit <- rapls(
      y ~ group + x,
      data,
      family,
      ncomp = 2,
      weights = w,
      subset = -3,
      na.action = na.omit
    )
    own <- match(rownames(data), case.names(fit))
    data$eta <- unname(predict(fit))[own]
    data$residual <- unname(residuals(fit))[own]
    unnamed <- function(table) `rownames<-`(table, NULL)
    sorted <- data[order(data$z), ]
    for (table in list(data, unnamed(data), sorted, unnamed(sorted), unnamed(na.omit(sorted)))) {
      augmented <- expect_silent(augment(fit, table))
      expect_equal(augmented$.fitted, table$eta)
      expect_equal(augmented$.resid, table$residual)
    }
  }
})

test_that("rows that cannot be told apart are announced or refused", {
  data <- toy_data(family = "binomial")
  fit <- rapls(y ~ x, data, binomial(), ncomp = 2)
  expect_message(augmented <- augment(fit, data["y"]), "fitted order")
  expect_near(augmented$.fitted, predict(fit))
  expect_rapls_error(augment(fit, data.frame(y = sort(data$y))), "cannot be told apart")
  expect_rapls_error(augment(fit, toy_data(family = "binomial", seed = 2)), "not those")
})

test_that("a covariate that was recoded since does not hide the rows", {
  data <- toy_data()
  fit <- rapls(y ~ poly(z, 2) + group + x, data)
  levels(data$group) <- 1:3
  expect_near(augment(fit, `rownames<-`(data[80:1, ], NULL))$.fitted, rev(fitted(fit)))
})
