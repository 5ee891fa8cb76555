#' @details
#' Start with [rapls()], or with `vignette("rapls")`.
#'
#' @section Conditions:
#' Errors, warnings and messages have the class `rapls_error`, `rapls_warning` or `rapls_message`,
#' and a narrower one such as `rapls_error_argument` or `rapls_warning_convergence`.
#'
#' @keywords internal
#' @import stats
#' @useDynLib rapls, .registration = TRUE
"_PACKAGE"
