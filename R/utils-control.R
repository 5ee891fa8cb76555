#' Numerical settings of a fit
#'
#' Pass the result as `control` to [rapls()], to limit its threads, memory or scratch folder, or to
#' follow the paper's bias correction and stopping rule. Most fits need none of it.
#'
#' @param tol Positive number: the iteration towards the fixed point, where the slope (coefficient
#'   function) stops changing, ends when a step is this small; see equation 6 of
#'   `vignette("methods")`. The default is `1e-8` under the relative rule, and the paper's `1e-4`
#'   under the absolute one. Folds and jackknife refits of large data stop sooner; see `engine`.
#' @param maxit Whole number: the most steps in one attempt at a fixed point. A failed attempt is
#'   repeated with more cautious steps before it is flagged.
#' @param start Where the iteration starts: `"zero"`; `"random"`, a draw from the Gaussian process
#'   with kernel `exp(-10 (s - t)^2)` that follows [set.seed()]; or a numeric slope shaped like
#'   [slope()] (a list of them for several predictors). A start so poor that it triples the deviance
#'   is halved until it does not.
#' @param nbasis Whole number: how many cosines the paper's bias correction (equation 18) uses for
#'   each predictor. `NULL` means `ceiling(2 * n^(1/4))`.
#' @param threads Whole number, or `NULL` for every core, up to the lowest of `SLURM_CPUS_PER_TASK`,
#'   `OMP_THREAD_LIMIT` and the option `mc.cores` (and two under `R CMD check`). Results do not
#'   depend on it. Use 1 inside your own parallel loop.
#' @param progress Logical: show the present step of a call that takes more than a second?
#' @param rule String. `"relative"` compares a step's change in the linear predictor with the
#'   curves' share of it, so units do not matter. `"absolute"` is the paper's rule: the summed
#'   changes in the intercept, the scalar coefficients and the slope.
#' @param groups Whole number: how many groups of subjects the jackknife leaves out in turn, at most
#'   one a subject. With `cluster` or `strata`, the default is usually one for each cluster, up to
#'   200; see [rapls()].
#' @param calibration String: how the covariates' coefficients are bias-corrected, `"learned"` by
#'   ridge regression or on `"cosine"` functions; see [summary.rapls()]. It does not concern the
#'   calibration of predicted risks. `"auto"` is `"learned"`, unless the call gives `nbasis`, or for
#'   curves `inference = "wald"`.
#' @param memory Positive number: the bytes of voxels from [images()] to hold at a time, 256 MiB by
#'   default. Each thread needs at least 2.3 kB a subject.
#' @param scratch String: the folder for decompressed and smoothed files; `NULL` for [tempdir()].
#'   Only their owner can read them.
#' @param engine String: how the fit is computed. With `"auto"`, large data are fitted with
#'   approximations, which `summary()` names. They move a coefficient by under a tenth of its
#'   standard error, unless they decide a near tie in tuning. `"exact"` turns them off, and can take
#'   twenty times as long. See "The engine" in `vignette("methods")`.
#' @param modes Whole number: how many principal components of the curves (*modes*, equation 22) a
#'   fit keeps for the intervals of its slope, effects and predictions. More can narrow those, and
#'   each stores a number for every point. `NULL` means 64, or 96 for several terms, and down to 12
#'   for large images.
#' @return A list of class `rapls_control`.
#' @examples
#' d <- rapls_simulate(100, "poisson", seed = 1)
#' rapls(y ~ z + fx(x), d, poisson(), ncomp = 5, control = rapls_control(start = "random"))
#' @export
rapls_control <- function(
  tol = NULL,
  maxit = 100,
  start = "zero",
  nbasis = NULL,
  threads = getOption("rapls.threads"),
  progress = interactive(),
  rule = c("relative", "absolute"),
  groups = 25,
  calibration = c("auto", "cosine", "learned"),
  memory = 2^28,
  scratch = NULL,
  engine = c("auto", "exact"),
  modes = NULL
) {
  has_groups <- !missing(groups)
  rule <- check_choice(rule, "rule", c("relative", "absolute"))
  if (!is.numeric(start) && !is.list(start)) {
    start <- check_choice(start %||% "zero", "start", c("zero", "random"))
  }
  if (!is.null(scratch) && !is_string(scratch)) {
    abort_argument("scratch", "the name of a folder", scratch)
  }
  structure(
    list(
      tol = check_positive(tol %||% c(relative = 1e-8, absolute = 1e-4)[[rule]], "tol"),
      maxit = check_count(maxit, "maxit", 1),
      start = start,
      nbasis = if (!is.null(nbasis)) check_count(nbasis, "nbasis", 0, 1000),
      threads = if (!is.null(threads)) check_count(threads, "threads", 1, 1024),
      progress = check_flag(progress, "progress"),
      rule = rule,
      memory = check_positive(memory, "memory"),
      scratch = scratch,
      calibration = check_choice(calibration, "calibration", c("auto", "cosine", "learned")),
      groups = check_count(groups, "groups", 2),
      has_groups = has_groups,
      engine = check_choice(engine, "engine", c("auto", "exact")),
      modes = if (!is.null(modes)) check_count(modes, "modes", 1, 1000)
    ),
    class = "rapls_control"
  )
}

check_control <- function(control) {
  if (inherits(control, "rapls_control")) {
    return(control)
  }
  if (!is.list(control) || !all(names(control) %in% names(formals(rapls_control)))) {
    abort_argument("control", "the result of rapls_control(), or a list of its arguments", control)
  }
  do.call(rapls_control, control)
}
