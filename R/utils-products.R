# Matrix products without BLAS. OpenBLAS hangs if it cannot get its buffer, and after a product its
# threads spin against ours.

multiply <- function(left, right) {
  old <- options(matprod = "internal")
  on.exit(options(old))
  left %*% right
}

outer_product <- function(left, right) multiply(cbind(left, deparse.level = 0), t(right))

# left %*% t(right), for matrices too large for multiply()'s plain loops.
times_transpose <- function(left, right = left) call_rust(rs_tcrossprod, left = left, right = right)

# r' matrix r for the leading entries r of each row, less any `design` times its `loadings`.
# One column stands for a diagonal `matrix`.
quadratic_forms <- function(rows, matrix, ...) {
  call_rust(rs_quadratic_forms, rows = rows, matrix = matrix, ...)
}
