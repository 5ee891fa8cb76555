library(testthat)
library(rapls)

test_check("rapls")
