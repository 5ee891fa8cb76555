#' The overlap of lesions
#'
#' Counts the subjects who have a value other than zero at each point. Use it to draw a study's
#' lesions with [plot_map()], or to fit only where at least a few subjects have one.
#'
#' @param x Images or curves, as [fx()] takes them, or the result of `fx()`.
#' @param control A list from [rapls_control()].
#' @return An array shaped like one image, with the images' position in space. It is 0 outside any
#'   mask. Missing values and missing files do not count.
#' @examples
#' set.seed(1)
#' lesions <- array(runif(50 * 64) < rep(1:64, each = 50) / 400, c(50, 8, 8))
#' lesion_counts(lesions)
#' rapls_fit(fx(lesions, mask = lesion_counts(lesions) >= 5), rnorm(50))
#' @export
lesion_counts <- function(x, control = rapls_control()) {
  term <- if (inherits(x, "rapls_fx")) as_term(x) else source_term(x, label_of(substitute(x)))
  control <- check_control(control)
  if (term$source$kind == "long") {
    abort_argument("x", "images, or curves on one grid", x)
  }
  if (term$source$kind == "paths") {
    term <- with_rows(term, which(!term$source$entries %in% c(NA, "")))
  }
  found <- with_scope(function(scope) {
    staged <- reading_of(stage_terms(list(term), scope, control)[[1]])
    call_rust(rs_nonzero_counts, term = staged, control = control, task = "Reading the images")
  })
  counts <- replace(array(0, term$shape), used_points(term), found)
  structure(counts, nifti = term$space$fields)
}
