test_that("a record keeps its fields", {
  expect_identical(revise(list(a = 1, b = 2), a = NULL), list(a = NULL, b = 2))
  expect_error(revise(list(a = 1), b = 2), "no such field")
  expect_error(new_source("table", 3, curves = list()), "not valid")
  expect_error(new_family(variance = identity), "no such field")
})
