data <- toy_data()
baseline <- rapls(y ~ z + fx(x), data)

test_that("curves in any container give the same fit", {
  data$x <- round(100 * data$x)
  fit <- rapls(y ~ z + fx(x), data)
  expect_same_fit(rapls(y ~ z + x, data), fit)
  expect_same_fit(rapls(y ~ ., data[c("y", "z", "x")]), fit)
  expect_same_fit(rapls(y ~ . + fx(x), data[c("y", "z", "x")]), fit)
  expect_same_fit(rapls(y ~ z + x, transform(data[1:3], x = I(data$x))), fit)
  expect_same_fit(rapls_fit(array(as.integer(data$x), dim(data$x)), data$y, data$z), fit)
  expect_same_fit(rapls_fit(fx(as.data.frame(data$x)), data$y, data["z"]), fit)
  wide <- data.frame(y = data$y, z = data$z, data$x)
  by_columns <- rapls(y ~ z + fx(wide[, 3:14]), wide)
  expect_equal(predict(by_columns, wide[5:6, ]), predict(fit)[5:6])
  skip_if_not_installed("tibble")
  expect_same_fit(rapls(y ~ z + x, tibble::as_tibble(data)), fit)
})

test_that("poly() and ns() stay scalar, and predict with their training basis", {
  degree <- 2
  fit <- rapls(y ~ poly(z, degree) + splines::ns(seq_along(z) * 0 + z^3, 2) + x, data)
  expect_length(coef(fit), 5)
  expect_equal(predict(fit, data[1:3, ]), predict(fit)[1:3])
})

test_that("text, transposed and subjects-last curves get errors that say what to do", {
  columns <- as.data.frame(data$x)
  columns$V7 <- sub(".", ",", columns$V7, fixed = TRUE)
  expect_rapls_error(rapls_fit(columns, data$y), "`V7`.*dec =")
  expect_rapls_error(rapls_fit(as.matrix(columns), data$y), "`V7`")
  expect_rapls_error(rapls_fit(t(data$x), data$y), "12 x 80.*have 80.*t\\(\\)")
  expect_rapls_error(
    rapls_fit(array(0, c(3, 4, 80)), data$y),
    "3 x 4 x 80.*aperm\\(x, c\\(3, 1, 2\\)\\)"
  )
  expect_rapls_error(rapls(y ~ fx(x, grid = 1:5), data), "5 points.*12 columns")
})

test_that("binary outcomes have glm()'s event level in every coding", {
  data <- toy_data(family = "binomial")
  fit <- rapls(y ~ z + x, data, binomial(), ncomp = 2)
  text <- c("no", "yes")[data$y + 1]
  for (outcome in list(data$y == 1, factor(text), text, cbind(data$y, 1 - data$y))) {
    coded <- rapls(outcome ~ z + x, data, binomial(), ncomp = 2)
    expect_same_fit(coded, fit)
    expect_equal(
      predict(coded, type = "class") %in% c("yes", "TRUE", "1"),
      unname(fitted(fit) > 0.5)
    )
  }
  reversed <- rapls(factor(text, c("yes", "no")) ~ z + x, data, binomial(), ncomp = 2)
  expect_equal(fitted(reversed), 1 - fitted(fit), tolerance = 1e-6)
  data$counts <- cbind(data$y + 1:2, 3 - data$y)
  grouped <- rapls(counts ~ z + x, data, binomial(), ncomp = 12)
  expect_equal(AIC(grouped), AIC(glm(counts ~ z + x, binomial(), data)))
})

test_that("impossible outcomes, families and arguments get errors that name them", {
  expect_rapls_error(rapls(group ~ x, data, binomial()), "`group` has 3 levels")
  expect_rapls_error(
    rapls(group ~ x, data, binomial(), subset = group == "a"),
    "`group` has only one level"
  )
  expect_rapls_error(rapls(y ~ x, data, poisson()), "`y` has negative")
  expect_rapls_error(rapls(y ~ x, transform(data, y = replace(y, 1, Inf))), "`y` has infinite")
  expect_rapls_error(rapls(y ~ I(z / 0) + x, data), "`I\\(z/0\\)` has infinite")
  expect_rapls_error(rapls_fit(replace(data$x, 5, Inf), data$y), "`x` has infinite.*row 5")
  expect_rapls_error(
    rapls(y ~ x, data, inverse.gaussian()),
    "gaussian.*binomial.*poisson.*Gamma.*quasi"
  )
  expect_rapls_error(rapls(y ~ x, data, binomial("cauchit")), "cauchit")
  expect_rapls_error(rapls(y ~ x, data, ncomp = 1.5), "`ncomp`")
  expect_rapls_error(rapls(y ~ x, data, penalty = -1), "`penalty`")
  expect_rapls_error(rapls(y ~ x, data, folds = 1:3), "`folds`.*80 rows")
  expect_rapls_error(rapls(y ~ x, data, weights = -z^2), "`weights`")
  expect_rapls_error(rapls(y ~ x, data, quasi(), select = "aic"), "likelihood")
  expect_rapls_error(rapls(y ~ z, data), "fx\\(\\)")
  expect_rapls_error(rapls(y ~ z * fx(x), data), "interaction")
  expect_rapls_error(rapls(y ~ 0 + x, data), "intercept")
  expect_rapls_error(rapls_fit(data$x, data$y, n_comp = 2), "`n_comp`")
})

test_that("na.action applies to the outcome, covariates and curves", {
  data$y[1] <- NA
  data$z[2:3] <- NA
  data$x[4, 7] <- NA
  expect_message(fit <- rapls(y ~ z + x, data), "gaps = \"interpolate\"")
  expect_same_fit(fit, rapls(y ~ z + x, data[-(1:4), ]))
  expect_output(print(fit), "4 rows dropped for missing values \\(1 in y, 2 in z, 1 in x\\)")
  padded <- suppressMessages(rapls(y ~ z + x, data, na.action = na.exclude))
  for (values in list(
    fitted(padded),
    residuals(padded),
    predict(padded),
    predict(padded, type = "scores")[, 1]
  )) {
    expect_equal(unname(which(is.na(values))), 1:4)
  }
  expect_equal(unname(which(is.na(predict(fit, data)))), 2:4)
  expect_rapls_error(
    rapls(y ~ z + x, data, na.action = na.fail),
    "missing values in `y`, `z` and `x`"
  )
  expect_same_fit(rapls(y ~ z + x, data, subset = 11:80), rapls(y ~ z + x, data[11:80, ]))
})

test_that("constant grid points have slope 0, also when constant only within a fold", {
  for (points in c(12, 100)) {
    data <- toy_data(points = points)
    data$x[, 2:4] <- cbind(0, 0.1, c(1, numeric(79)))
    expect_identical(slope(rapls(y ~ z + x, data, ncomp = 3))[2:3], c(0, 0))
    expect_false(anyNA(rapls(y ~ z + x, data)$path$cv_deviance))
  }
})

test_that("aliased covariates are NA, and a rare level does not stop cross-validation", {
  data$twice <- 2 * data$z
  data$site <- factor(c("rare", rep("usual", 79)))
  fit <- rapls(y ~ z + twice + site + x, data)
  expect_equal(is.na(coef(fit)), is.na(coef(glm(y ~ z + twice + site, data = data))))
  expect_false(anyNA(fit$path$cv_deviance) || anyNA(vcov(fit, complete = FALSE)))
  expect_equal(predict(fit, data), predict(fit))
})

test_that("covariates that separate the classes are named", {
  data <- toy_data(family = "binomial")
  data$marker <- data$y + seq(0, 0.5, length.out = 80)
  data$partial <- data$y == 1 & seq_len(80) < 30
  expect_warning(
    rapls(y ~ marker + x, data, binomial()),
    "`marker`",
    class = "rapls_warning_separation"
  )
  expect_warning(rapls(y ~ z + partial + x, data, binomial()), "by `partialTRUE` alone")
})

test_that("components stop at the rank, with a warning only if they were asked for", {
  for (copies in c(4, 40)) {
    low_rank <- data$x[, rep(1:3, copies)]
    expect_warning(fit <- rapls_fit(low_rank, data$y, ncomp = 7), class = "rapls_warning_rank")
    expect_equal(fitted(fit), fitted(lm(y ~ x[, 1:3], data)))
    expect_equal(expect_silent(rapls_fit(low_rank, data$y))$path$ncomp, 0:3)
  }
})

test_that("tiny samples are fitted, and a class of one is named", {
  expect_equal(sort(rapls(y ~ x, data[1:8, ])$folds), 1:8)
  data$status <- c("ill", rep("well", 79))
  expect_message(fit <- rapls(status ~ x, data, binomial()), "\"ill\"", class = "rapls_message")
  expect_true(all(is.finite(fitted(fit))))
})

test_that("with unrelated curves no component wins, and every method works", {
  data$y <- residuals(lm(y ~ x, data))
  fit <- rapls(y ~ x, data)
  expect_equal(fit$ncomp, 0)
  expect_equal(c(slope(fit), vip(fit), slope_band(fit)$upper), numeric(36))
  expect_equal(predict(fit, data), fitted(lm(y ~ 1, data)))
  expect_equal(dim(predict(fit, data, type = "scores")), c(80, 0))
  expect_output(print(summary(fit)), "Components: 0")
  withr::local_pdf(NULL)
  expect_silent(plot(fit, which = c("slope", "selection", "scores", "residuals")))
})

test_that("extreme units and large constants only rescale the fit", {
  for (unit in c(1e-120, 1e120)) {
    expect_equal(slope(rapls_fit(data$x * unit^2, data$y, data$z)) * unit^2, slope(baseline))
    expect_equal(slope(rapls_fit(data$x, data$y * unit, data$z)) / unit, slope(baseline))
  }
  expect_equal(
    slope(rapls_fit(data$x + 1e8, data$y + 1e8, data$z)),
    slope(baseline),
    tolerance = 1e-6
  )
})

test_that("descending, uneven and date grids give the right integral", {
  grid <- cumsum(1:12)
  fit <- rapls(y ~ z + fx(x, grid), data, ncomp = 3)
  expect_same_fit(fit, rapls(y ~ z + fx(x, quadrature = trapezoid(grid)), data, ncomp = 3))
  expect_equal(slope(rapls(y ~ z + fx(x[, 12:1], rev(grid)), data, ncomp = 3)), rev(slope(fit)))
  expect_equal(
    slope(rapls(y ~ z + fx(x, as.Date("2020-01-01") + grid), data, ncomp = 3)),
    slope(fit)
  )
  expect_rapls_error(rapls(y ~ fx(x, c(1:11, 4)), data), "repeats the point 4")
})

test_that("offsets enter the fit, the folds and predictions", {
  data$years <- rep_len(1:4, 80)
  data$shifted <- data$y + log(data$years)
  plain <- rapls(y ~ z + x, data, folds = 80)
  fits <- list(
    rapls(shifted ~ z + offset(log(years)) + x, data, folds = 80),
    rapls(shifted ~ z + x, data, offset = log(years), folds = 80)
  )
  for (fit in fits) {
    expect_equal(fit$path$cv_deviance, plain$path$cv_deviance)
    expect_equal(predict(fit, data[2:3, ]), predict(plain)[2:3] + log(2:3))
  }
})

test_that("new data can be one row, lack levels, or order named columns differently", {
  colnames(data$x) <- paste0("nm", 1:12)
  fit <- rapls(y ~ z + group + x, data)
  expect_equal(predict(fit, droplevels(data[5, ])), predict(fit)[5])
  expect_equal(
    predict(fit, list(z = data$z[5], group = "b", x = data$x[5, 12:1])),
    predict(fit)[5],
    ignore_attr = TRUE
  )
  expect_equal(predict(fit, data, "scores"), predict(fit, type = "scores"))
  expect_rapls_error(predict(fit, transform(data, group = "d")), "group has new level d")
  expect_rapls_error(predict(fit, data[c("z", "x")]), "lacks `group`")
  expect_rapls_error(predict(baseline, list(z = data$z, x = data$x[, -1])), "`x`.*11.*12")
  from_matrices <- rapls_fit(data$x, data$y, data[c("z", "group")])
  expect_equal(predict(from_matrices, list(x = data$x, z = data[c("group", "z")])), predict(fit))
})

test_that("a call inside a function works afterwards, and update() sees local data", {
  fit_locally <- function(local_data, local_count) {
    square <- function(values) values^2
    fit <- rapls(y ~ z + square(z) + fx(x), local_data, ncomp = local_count)
    list(fit, update(fit, . ~ . - square(z)))
  }
  fits <- fit_locally(data, 2)
  expect_output(print(summary(fits[[1]])), "square\\(z\\)")
  expect_equal(predict(fits[[1]], data), predict(fits[[1]]))
  expect_same_fit(fits[[2]], rapls(y ~ z + x, data, ncomp = 2))
})

test_that("odd names appear as typed", {
  odd <- setNames(data[c("y", "z", "x")], c("5% {fat}", "%s age", "near infrared"))
  fit <- rapls(`5% {fat}` ~ `%s age` + fx(`near infrared`), odd)
  expect_output(print(summary(fit)), "near infrared.*%s age")
  expect_equal(predict(fit, odd), predict(baseline))
  expect_error(rapls(`5% {fat}` ~ ., odd, poisson()), "`5% {fat}`", fixed = TRUE)
  skip_if_not(l10n_info()[["UTF-8"]])
  names(odd)[2] <- "\u00e2ge"
  expect_named(coef(rapls(`5% {fat}` ~ ., odd)), c("(Intercept)", "\u00e2ge"))
})

test_that("predictions never mix in the training data, or rescale by the new data", {
  scaled <- rapls(y ~ z + fx(scale(x)), data, ncomp = 2)
  expect_equal(predict(scaled, data[1:3, ]), predict(scaled)[1:3])
  outside <- data$x
  expect_rapls_error(
    predict(rapls(y ~ fx(outside[1:40, ]), data[1:40, ]), data[41:80, ]),
    "not read from `newdata`"
  )
  small <- as.list(data)
  from_list <- rapls(y ~ z + fx(small$x), small)
  expect_equal(
    predict(from_list, as.list(data[80:1, ])),
    rev(predict(baseline)),
    ignore_attr = TRUE
  )
  time <- 1:12
  fit <- rapls(y ~ z + fx(x, grid = time), data)
  expect_equal(predict(fit, cbind(data[1:12, ], time = 12:1)), predict(baseline)[1:12])
})

test_that("terms, names, contrasts and classes are as in glm()", {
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

test_that("a fit from matrices predicts from the forms that it was given", {
  data$age <- data$z^2
  fit <- rapls_fit(data$x, data$y, data[c("z", "age")])
  expect_equal(predict(fit, data[1:2, ]), predict(fit)[1:2])
  columns <- as.data.frame(data$x)
  alone <- rapls_fit(columns, data$y)
  expect_equal(predict(alone, columns), predict(alone))
  expect_rapls_error(update(fit, . ~ . - z), "no formula")
})
