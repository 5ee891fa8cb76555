test_that("curves in any container give the same fit", {
  data <- toy_data()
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

test_that("text, transposed and subjects-last curves get errors that say what to do", {
  data <- toy_data()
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

test_that("columns sorted as text, the outcome among the columns and an empty one are named", {
  data <- toy_data()
  colnames(data$x) <- paste0("MIN", 1:12)
  expect_silent(fx(data$x))
  sorted <- data$x[, sort(colnames(data$x))]
  expect_warning(fx(sorted), "sorted as text: `MIN12` and `MIN2`")
  expect_warning(fx(sorted, grid = 1:12), "sorted as text")
  expect_silent(fx(sorted, grid = c(1, 10:12, 2:9)))
  wide <- data.frame(level = exp(data$y), data$x)
  expect_warning(rapls(log(level) ~ fx(wide), wide), "`level` of `wide` is the outcome")
  expect_warning(rapls_fit(cbind(data$x, data$y), data$y), "is the outcome")
  expect_rapls_error(rapls_fit(cbind(data$x, blank = NA), data$y), "no value in the column `blank`")
  fit <- rapls(y ~ x, data)
  data$x[, 4] <- NA
  expect_message(rapls(y ~ fx(x, gaps = "interpolate"), data), "`MIN4`, which was filled")
  expect_warning(predict(fit, data), "`MIN4`")
})

test_that("a Matrix gives the fit of its values, on every route", {
  skip_without("Matrix")
  same <- function(dense, ...) {
    sparse <- Matrix::Matrix(dense$x, sparse = TRUE)
    fits <- lapply(list(dense$x, sparse), function(x) {
      suppressMessages(rapls_fit(fx(x, ...), dense$y, dense$z))
    })
    expect_equal(fits[[2]][c("path", "coefficients")], fits[[1]][c("path", "coefficients")])
    expect_equal(
      suppressMessages(predict(fits[[2]], list(x = sparse, z = dense$z))),
      suppressMessages(predict(fits[[1]], dense))
    )
  }
  for (sizes in list(c(40, 300), c(80, 12), c(11000, 4))) {
    data <- toy_data(sizes[1], sizes[2])
    data$x[abs(data$x) < 1] <- 0
    same(data)
    data$x[3, 2] <- NA
    same(data, mask = seq_len(sizes[2]) > 1, smooth = 0.1)
  }
  same(data[1:50, ], gaps = "interpolate")
  lesions <- toy_data(40, 40)$x > 1
  forms <- list(
    Matrix::Matrix(lesions, sparse = FALSE),
    methods::as(lesions, "nMatrix"),
    methods::as(lesions, "TsparseMatrix")
  )
  for (form in forms) {
    expect_same_fit(
      rapls_fit(form, data$y[1:40], ncomp = 2),
      rapls_fit(lesions, data$y[1:40], ncomp = 2)
    )
  }
})

test_that("a sparse Matrix is read without a dense copy", {
  skip_without("Matrix")
  skip_if_not(Sys.info()[["sysname"]] == "Linux")
  # Dense, these values would take 1.6 GB.
  printed <- run_limited(
    "ulimit -v 1200000",
    quote({
      options(rapls.threads = 2)
      x <- Matrix::rsparsematrix(400, 5e5, 1e-3)
      cat(rapls::rapls_fit(x, rnorm(400), ncomp = 2, inference = "none")$ncomp, "\n")
    })
  )
  expect_equal(printed, "2 ")
})

test_that("file names are not curves, and the error shows the call", {
  data <- data.frame(y = 1:3, path = c("a.nii", "b.nii", "c.nii"))
  expect_rapls_error(rapls(y ~ fx(path), data), "fx\\(images\\(path\\)\\)")
  expect_rapls_error(rapls(y ~ path, data), "fx\\(images\\(path\\)\\)")
})
