test_that("a filter solves its equation on uneven, unsorted and cyclic grids", {
  grid <- c(3, 0, 1, 7, 4.5, 9, 8)
  x <- toy_data(5, 7)$x
  for (cyclic in c(FALSE, TRUE)) {
    term <- as_term(fx(x, grid, cyclic = cyclic))
    filters <- new_filters(term, NULL)
    through <- function(name) smooth_rows(reading_of(term), filters[[name]], NULL)
    expected <- function(share) x %*% t(literal_smoother(grid, share, term$period))
    expect_equal(through("smooth 1/4"), expected(4))
    expect_equal(through("detail"), x - expected(64))
  }
})

test_that("on an image it works along each axis, and is self-adjoint within a mask", {
  x <- toy_images(2, c(6, 5))$x
  term <- as_term(fx(x))
  along <- function(size) solve(diag(size) + (5 / 4)^2 * crossprod(diff(diag(size))))
  smoothed <- smooth_rows(reading_of(term), new_filters(term, NULL)[["smooth 1/4"]], NULL)
  expect_equal(smoothed[1, ], c(along(6) %*% x[1, , ] %*% along(5)))
  term <- as_term(fx(x, mask = row(x[1, , ]) != 3 & x[1, , ] > -1, quadrature = 1:30))
  values <- term_values(term, NULL)
  for (filter in new_filters(term, NULL)[-1]) {
    products <- smooth_rows(reading_of(term), filter, NULL) %*% (term$quadrature * t(values))
    expect_equal(products, t(products))
  }
})

test_that("a volume is filtered along all three axes", {
  x <- toy_images(30, c(6, 5, 4))$x
  term <- as_term(fx(x))
  along <- function(size) solve(diag(size) + (5 / 4)^2 * crossprod(diff(diag(size))))
  smoothed <- smooth_rows(reading_of(term), new_filters(term, NULL)[["smooth 1/4"]], NULL)
  expect_equal(smoothed, matrix(x, 30) %*% (along(4) %x% along(5) %x% along(6)))
})

test_that("a masked volume is filtered as one that is zero outside its mask", {
  x <- toy_images(30, c(6, 5, 4))$x
  mask <- array(seq_len(120) %% 7 > 1, c(6, 5, 4))
  term <- as_term(fx(x, mask = mask))
  along <- function(size) solve(diag(size) + (5 / 4)^2 * crossprod(diff(diag(size))))
  smoothed <- smooth_rows(reading_of(term), new_filters(term, NULL)[["smooth 1/4"]], NULL)
  expect_equal(smoothed, matrix(x, 30)[, mask] %*% (along(4) %x% along(5) %x% along(6))[mask, mask])
})
