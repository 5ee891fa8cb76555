#' Run the paper's simulation study
#'
#' Fits each method to replicates of [rapls_simulate()], for every combination of `n`, `family`,
#' `scenario` and `design`. Components are chosen by AIC, as in the paper.
#'
#' Replicates run on the workers of a `future::plan()`. Without one, this package's own methods run
#' on as many forked processes as `control` has `threads`, except on Windows and in front ends such
#' as RStudio. Each replicate has its own random stream, so results depend on neither workers nor
#' threads, and all methods see the same data. The first replicate is `rapls_simulate(seed = seed)`.
#' A fit that fails is recorded with its error.
#'
#' @param n Whole numbers of subjects.
#' @param family Strings: `"gaussian"`, `"poisson"` or `"binomial"`.
#' @param scenario,design Numbers and strings, as for [rapls_simulate()].
#' @param methods Strings, among:
#'   * `"rapls"`, with the paper's bias correction (equation 18 of `vignette("methods")`);
#'     `"rapls_random"`, the same from a random start;
#'   * `"fpcr"`, this package's principal component regression;
#'   * `"fdapace"`, which is `fdapace::FPCA()` and then `glm()` on the scores;
#'   * `"plsRglm"`, that package on the covariate and the grid values, with up to 10 components.
#' @param replicates Whole number of data sets for each combination.
#' @param seed Whole number, or `NULL` to follow [set.seed()].
#' @param max_ncomp Whole number: the most components for RAPLS.
#' @param fve Numbers up to 1: `"fpcr"` and `"fdapace"` choose among the leading components that
#'   hold this share of the variance. Each value gives its own rows.
#' @param control A list from [rapls_control()]. Each method sets its own `start`.
#' @return A data frame of class `rapls_study`, with a row for each fit: the cell (the combination
#'   of settings), `method`, `fve`, `engine` (the package and version that ran), `seed`,
#'   `replicate`, `ise_slope` (the integrated squared error of the coefficient function),
#'   `sq_error_alpha` (the squared error of the coefficient of `z`), `ncomp`, `seconds` and `error`.
#'   Studies can be joined with [rbind()].
#'
#'   `summary()` gives a row for each cell and method: the mean, standard deviation and Monte Carlo
#'   error of both errors, and the counts of `replicates` and of those that `failed`.
#' @examples
#' study <- rapls_study(c(100, 200), design = "inferred", methods = c("rapls", "fpcr"),
#'                      replicates = 10, seed = 1)
#' summary(study)
#' plot(study)
#' @export
rapls_study <- function(
  n = c(100, 200, 500),
  family = "gaussian",
  scenario = 1,
  design = "stated",
  methods = "rapls",
  replicates = 500,
  seed = NULL,
  max_ncomp = 20,
  fve = 0.99,
  control = rapls_control()
) {
  control <- check_control(control)
  cells <- study_cells(n, family, scenario, design)
  methods <- check_methods(methods, c(setdiff(own_methods, "tuned"), "fdapace", "plsRglm"))
  has_peers <- any(methods %in% names(peer_packages))
  # Other packages call BLAS, which is not safe in a fork on every system.
  forks <- if (has_peers) 1 else fork_count(control)
  if (forks > 1) {
    control$threads <- 1L
  }
  options <- list(
    methods = method_variants(methods, check_fve(fve, several = TRUE)),
    seed = check_seed(seed),
    max_ncomp = check_count(max_ncomp, "max_ncomp"),
    control = worker_control(control),
    forks = forks
  )
  numbers <- seq_len(check_count(replicates, "replicates", 1))
  size <- if (has_peers) 1 else min(125 * forks, ceiling(length(numbers) / worker_count()))
  batches <- split(numbers, (numbers - 1) %/% size)
  tasks <- unlist(
    lapply(cells, function(cell) lapply(batches, function(batch) list(cell, batch, options))),
    FALSE
  )
  tables <- vector("list", length(tasks))
  record <- function(scores, index) {
    tables[[index]] <<- do.call(study_rows, c(tasks[[index]], list(scores)))
  }
  run_tasks(tasks, "score_replicates", record, "Replicates", control$progress)
  study <- do.call(rbind, tables)
  failures <- study$error[!is.na(study$error)]
  if (length(failures) > 0) {
    warn(
      "study",
      count_of(length(failures), "fit"),
      " failed; see the column `error`. The first: ",
      failures[1]
    )
  }
  structure(study, class = c("rapls_study", "data.frame"))
}

study_cells <- function(n, family, scenario, design) {
  if (inherits(family, "family") || is.function(family)) {
    family <- list(family)
  }
  factors <- list(n = n, scenario = scenario, design = design, family = family)
  for (name in names(factors)) {
    if (!is.vector(factors[[name]]) || length(factors[[name]]) == 0) {
      abort_argument(name, "one or more values", factors[[name]])
    }
  }
  for (size in n) {
    check_count(size, "n", 5)
  }
  choices <- expand.grid(lapply(factors, seq_along))
  lapply(seq_len(nrow(choices)), function(row) {
    do.call(new_cell, Map(`[[`, factors, choices[row, ]))
  })
}

method_variants <- function(methods, fve) {
  variants <- lapply(methods, function(method) {
    shares <- if (method %in% c("fpcr", "fdapace")) as.list(fve) else list(NULL)
    lapply(shares, function(share) list(method = method, fve = share, engine = engine_of(method)))
  })
  unlist(variants, recursive = FALSE)
}

study_rows <- function(cell, replicates, options, scores) {
  methods <- options$methods
  if (inherits(scores, "error")) {
    scores <- rep(list(failed_score(scores)), length(replicates) * length(methods))
  }
  data.frame(
    family = cell$family$likelihood,
    design = cell$design,
    n = cell$n,
    scenario = cell$scenario,
    method = vapply(methods, `[[`, "", "method"),
    fve = vapply(methods, function(method) method$fve %||% NA_real_, 0),
    engine = vapply(methods, `[[`, "", "engine"),
    seed = options$seed,
    replicate = rep(replicates, each = length(methods)),
    do.call(Map, c(c, scores))
  )
}
