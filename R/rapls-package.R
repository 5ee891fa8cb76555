#' @details
#' Start with [rapls()], or with `vignette("rapls")`.
#'
#' @section Terms:
#' Equation numbers are those of `vignette("methods")`. "The paper" is the one that [rapls()] cites.
#'
#' | Term | Meaning | Equation |
#' |---|---|---|
#' | Slope | The coefficient function `b(s)` of a curve or image | 1 |
#' | Working response | The linearised outcome of iteratively reweighted least squares | 2 |
#' | Component | A partial least squares direction; the slope combines `ncomp` of them | 4 |
#' | Plug-in | The covariates' coefficients given the fitted slope; used to predict | 5 |
#' | Fixed point | A slope that one more reweighted step leaves unchanged | 6 |
#' | Held-out | Predicted by a fit that left out the row, or its fold | 9, 11 |
#' | Path | The fits with 0, 1, 2, ... components, from which one is chosen | 11, 12 |
#' | Variant | A smoothed or rescaled version of the curves, for `tune = TRUE` | 13 |
#' | Calibrated | Of coefficients: bias-corrected. Unrelated to calibration of risks | 18 to 20 |
#' | Instrument | The part of a covariate that the curves do not explain | 19 |
#' | Modes | The curves' leading principal components, given the covariates | 22 |
#' | Contrast | In [slope_effect()], a difference between two curves | 25 |
#' | Found | Of a region: the slope is very likely not zero somewhere in it | 29 |
#' | Band | Confidence limits along the slope | 24, 26 |
#' | Stripped | A fit without its subjects' data; see [rapls_strip()] | None |
#' | Engine | How a fit is computed: exactly, or with approximations for large data | None |
#'
#' @section Conditions:
#' Errors, warnings and messages have the class `rapls_error`, `rapls_warning` or `rapls_message`,
#' and a narrower one such as `rapls_error_argument` or `rapls_warning_convergence`.
#'
#' @section Large data:
#' The size of the data affects how a fit is computed, but never which estimator is used. "The
#' engine" in `vignette("methods")` lists the approximations, and how close they are. `summary()`
#' names any that a fit used, and `rapls_control(engine = "exact")` turns them off.
#'
#' Voxels that are mostly zero, or constant, take little computing time. Compressed files that are
#' mostly zero are held without their zeros. A fit to one term of large images stores voxels that
#' hold the same values only once, unless it is smoothed, sparse or tuned.
#'
#' @section Limits on size:
#' A curve or image can have up to 2^31 - 1 points, and there can be as many subjects. In practice
#' memory decides. With `n` subjects and `d` points, a fit needs these doubles beyond its data:
#' * if `d >= n`, about `3 n^2` for the curves' inner products and their factors, and `2 n^2` a
#'   thread more to tune a penalty without approximation; time grows as `n^2 d` and `n^3`;
#' * if `d < n`, one copy of the curves (none for a large gaussian fit), and about `100 n` a thread;
#' * for large data, half a copy more, and if there is room, the working vectors of up to 16 refits
#'   (folds or jackknife groups) that run together;
#' * for `tune = TRUE`, one smoothed copy at a time;
#' * for the result, about `35 d` and `40 n`, and for the modes of [slope_band()] up to `100 d`, or
#'   `7 d` beyond 300,000 points.
#'
#' Large allocations are tried first, and a refusal is an error that gives the size needed. That
#' holds under `ulimit -v`, and under the memory limit of a Linux control group. A sparse Matrix is
#' made dense only by smoothing, by `gaps`, or as that one copy. Smoothing files, as `tune = TRUE`
#' does, takes `8 n d` bytes of scratch. A sparse Matrix of over 20 million columns, and
#' fewer nonzero values, is refused.
#'
#' @section Saved fits:
#' A fit saved by one version opens in every later one. A fit from a later version, whose
#' `format_version` is higher, is refused with an error. A fit from 0.1.0 has only the band
#' `target = "estimate"`, and one from before 0.3.0 has no `route`.
#'
#' @aliases rapls-package NULL
#' @keywords internal
#' @import stats
#' @useDynLib rapls, .registration = TRUE
"_PACKAGE"
