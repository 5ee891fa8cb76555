test_that("integrals against few and many functions are the weighted sums", {
  withr::local_seed(1)
  for (subjects in c(1, 8, 21)) {
    x <- matrix(rnorm(subjects * 300, 50), subjects)
    centre <- replace(rnorm(300, 50), c(7, 300), NA)
    weights <- runif(300)
    x[, 7] <- NA
    term <- revise(as_term(fx(x)), quadrature = weights)
    centred <- sweep(x, 2, centre)
    centred[is.na(centred)] <- 0
    for (count in c(0, 1, 5, 6, 40)) {
      functions <- matrix(rnorm(300 * count), 300)
      expected <- cbind(centred %*% (weights * functions), (centred / 3)^2 %*% weights)
      expect_equal(integrate_term(term, centre, functions, rapls_control(), 3), expected)
      expect_equal(
        integrate_term(term, centre, functions, rapls_control()),
        expected[, seq_len(count), drop = FALSE]
      )
    }
  }
})
