test_that("poly() and ns() stay scalar, and predict with their training basis", {
  data <- toy_data()
  degree <- 2
  fit <- rapls(y ~ poly(z, degree) + splines::ns(seq_along(z) * 0 + z^3, 2) + x, data)
  expect_length(coef(fit), 5)
  expect_equal(predict(fit, data[1:3, ]), predict(fit)[1:3])
})

test_that("odd names appear as typed", {
  data <- toy_data()
  baseline <- rapls(y ~ z + fx(x), data)
  odd <- setNames(data[c("y", "z", "x")], c("5% {fat}", "%s age", "near infrared"))
  fit <- rapls(`5% {fat}` ~ `%s age` + fx(`near infrared`), odd)
  expect_output(print(summary(fit)), "near infrared.*%s age")
  expect_equal(predict(fit, odd), predict(baseline))
  expect_error(rapls(`5% {fat}` ~ ., odd, poisson()), "`5% {fat}`", fixed = TRUE)
  skip_if_not(l10n_info()[["UTF-8"]])
  names(odd)[2] <- "\u00e2ge"
  expect_named(coef(rapls(`5% {fat}` ~ ., odd)), c("(Intercept)", "\u00e2ge"))
})

test_that("terms, names, contrasts and classes are as in glm()", {
  data <- toy_data()
  data$basis <- poly(data$z, 2)
  contrasts(data$group) <- contr.sum(3)
  fit <- rapls(y ~ group:z + z + basis + I(x), data, ncomp = 1)
  expect_named(coef(fit), names(coef(glm(y ~ group:z + z + basis, data = data))))
  expect_equal(expect_silent(predict(fit, data[1:2, ])), predict(fit)[1:2])
  expect_warning(rapls(y ~ group + x, data, subset = group != "c"), "contrasts")
  data$grade <- ordered(data$y > 0.3)
  expect_s3_class(predict(rapls(grade ~ x, data, binomial()), type = "class"), "ordered")
  expect_equal(rapls(y ~ x, data, folds = group)$folds, as.integer(data$group))
})

test_that("two terms on one variable get distinct labels", {
  data <- toy_data()
  fit <- rapls(y ~ fx(x, mask = 1:12 <= 4) + fx(x, mask = 1:12 > 4), data, ncomp = 2)
  expect_equal(which(!is.na(slope(fit, "x"))), 1:4)
  expect_equal(which(!is.na(slope(fit, "x.1"))), 5:12)
  expect_equal(predict(fit, data), fitted(fit))
})

test_that("the syntax of other packages gets an error that shows what to write", {
  data <- toy_data()
  data$id <- rep(1:40, 2)
  for (formula in c(y ~ x + (1 | id), y ~ x + (z || id))) {
    expect_rapls_error(rapls(formula, data), "write cluster = id")
  }
  expect_rapls_error(rapls(y ~ s(z) + x, data), "splines::ns\\(z, df = 4\\)")
  expect_rapls_error(rapls(y ~ lf(x), data), "fx\\(x\\)")
  expect_rapls_error(
    rapls(y ~ x, binomial(), data),
    "rapls\\(formula, data = data, family = binomial\\(\\)\\)"
  )
  expect_rapls_error(rapls_cv(y ~ x, "poisson", data), "family = \"poisson\"")
  s <- function(values) values^2
  expect_length(coef(rapls(y ~ s(z) + (z > 1 | id > 30) + x, data)), 3)
})
