test_that("64-bit integers count as their values wherever they stand", {
  skip_without("bit64")
  plain <- with(
    toy_data(),
    data.frame(y = round(1e10 * y), z = round(1e10 * z), w = 1:2, round(1e10 * x))
  )
  coded <- as.data.frame(lapply(plain, bit64::as.integer64))
  fit_to <- function(data, grid) rapls(y ~ z + fx(data[-(1:3)], grid), data, weights = w, ncomp = 2)
  expected <- fit_to(plain, 1:12)
  fit <- fit_to(coded, bit64::as.integer64(1:12))
  expect_equal(list(coef(fit), slope(fit)), list(coef(expected), slope(expected)))
  expect_equal(predict(expected, coded), fitted(expected))
  long <- long_form(as.matrix(plain[-(1:3)]), id = 1:80)
  as_curves <- function(long) fx(curves(long, id, day, value))$source
  expect_equal(
    as_curves(as.data.frame(lapply(long, bit64::as.integer64))),
    as_curves(long),
    ignore_attr = TRUE
  )
})

test_that("SPSS's missing codes are missing, as in glm()", {
  skip_without("haven")
  plain <- with(toy_data(), data.frame(y, z, x))
  coded <- plain
  plain[cbind(1:3, 1:3)] <- NA
  coded[cbind(1:3, 1:3)] <- c(-99, 997, -99)
  coded$y <- haven::labelled_spss(coded$y, c(refused = -99), na_values = -99)
  coded$z <- haven::labelled_spss(coded$z, na_range = c(990, Inf))
  coded$X1 <- haven::labelled_spss(coded$X1, na_values = -99)
  fit_to <- function(data) suppressMessages(rapls(y ~ z + fx(data[-(1:2)]), data, ncomp = 2))
  fit <- fit_to(coded)
  expect_equal(nobs(fit), nobs(glm(y ~ z + X1, data = coded)))
  expect_equal(coef(fit), coef(fit_to(plain)))
  expect_equal(predict(fit, coded), predict(fit, plain))
})
