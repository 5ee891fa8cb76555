#' @details
#' Start with [rapls()], or with `vignette("rapls")`.
#'
#' @section Conditions:
#' Errors, warnings and messages have the class `rapls_error`, `rapls_warning` or `rapls_message`,
#' and a narrower one such as `rapls_error_argument` or `rapls_warning_convergence`.
#'
#' @section Limits on size:
#' A curve or image can have up to 2^31 - 1 points, and there can be as many subjects. In practice
#' memory decides. With `n` subjects, `d` points and `t` threads, a fit needs these doubles beyond
#' its data:
#' * if `d >= n`, about `(3 + 2 t) n^2` for the Gram matrix and its factors, and time that grows as
#'   `n^2 d` and `n^3`;
#' * if `d < n`, one copy of the curves (none for a large gaussian fit), and about `100 n` a thread;
#' * for the result, about `35 d` and `40 n`, and for the modes of [slope_band()] up to `100 d`, or
#'   `12 d` beyond 300,000 points.
#'
#' Large allocations are tried first, and a refusal is an error that gives the size needed. That
#' holds under `ulimit -v`, and under the memory limit of a Linux control group. A sparse Matrix is
#' made dense only by smoothing, by `gaps`, or as that one copy. Beyond some 5,000 subjects with
#' `d >= n`, one factorisation, and so an interrupt, takes over a second.
#'
#' @section Saved fits:
#' A fit saved by one version opens in every later one. A fit from a later version, whose
#' `format_version` is higher, is refused with an error.
#'
#' @aliases rapls-package NULL
#' @keywords internal
#' @import stats
#' @useDynLib rapls, .registration = TRUE
"_PACKAGE"
