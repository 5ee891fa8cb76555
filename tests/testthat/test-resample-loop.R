test_that("each part is left out once, with its own scope", {
  outcome <- list(weights = c(1, 2, 0, 3, 4), observations = 4)
  pairs <- new_partition(c(1L, 2L, 1L, 3L, 2L), cbind(1:2, 2:3))
  parts <- over_parts(pairs, outcome, function(part) {
    file.create(scratch <- scratch_files(part$scope, 1, rapls_control()))
    c(part$training, scratch = scratch)
  })
  expect_equal(field_of(parts, "weights"), list(c(0, 0, 0, 3, 0), c(1, 0, 0, 0, 0)))
  expect_equal(unlist(field_of(parts, "observations")), c(1, 1))
  expect_false(any(file.exists(unlist(field_of(parts, "scratch")))))
})
