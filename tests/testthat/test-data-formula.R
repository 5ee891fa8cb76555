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
