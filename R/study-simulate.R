#' Simulate the paper's design
#'
#' Curves are `sum of k^(-1/4) xi_k sqrt(2) cos(k pi t)` over `k` = 1 to 50, with independent
#' standard normal `xi_k`, at 900 equally spaced points on \[0, 1\]. The linear predictor is
#' `0.5 + z + integral of x b`. The slope `b` has coefficient `(-1)^k` on 25 of those cosines; for
#' counts, and for the logistic version (which the paper does not have), two thirds of that.
#'
#' @param n Whole number of subjects.
#' @param family String or family: `"gaussian"`, `"poisson"` or `"binomial"`.
#' @param scenario 1 puts the slope on the first 25 cosines, and 2 on the last 25.
#' @param design String.
#'   * `"stated"` follows the paper's text: `z` is normal with variance `xi_5^2 / 5`, and gaussian
#'     noise has variance 0.8.
#'   * `"inferred"` has the scales that give the paper's gaussian tables: variance
#'     `xi_5^2 / sqrt(5)`, and noise of standard deviation 0.4. See `vignette("simulations")`.
#'   * `"confounded"` is the stated design with `z = 0.6 xi_2 + 0.6 xi_5 + N(0, 0.5^2)`.
#' @param seed Whole number, which leaves R's random state alone; or `NULL` to follow [set.seed()].
#' @return A data frame with `y`, `z` and the matrix `x`, and the attributes `grid`, `slope` and
#'   `alpha`, the true coefficient of `z`.
#' @examples
#' d <- rapls_simulate(50, seed = 1)
#' matplot(attr(d, "grid"), t(d$x[1:3, ]), type = "l")
#' @export
rapls_simulate <- function(
  n,
  family = "gaussian",
  scenario = 1,
  design = c("stated", "inferred", "confounded"),
  seed = NULL
) {
  if (missing(n)) {
    abort("argument", "`n` is missing. Give the number of subjects.")
  }
  cell <- new_cell(n, family, scenario, design)
  drawn <- simulate_cell(cell, check_seed(seed), stream = 0)
  structure(
    drawn[c("y", "z", "x")],
    class = "data.frame",
    row.names = c(NA, -cell$n),
    grid = drawn$grid,
    slope = drawn$slope,
    alpha = drawn$alpha
  )
}

new_cell <- function(n, family, scenario, design) {
  if (identical(family, "logistic")) {
    family <- "binomial"
  }
  family <- as_family(family)
  if (
    !paste(family$object$family, family$link) %in%
      c("gaussian identity", "poisson log", "binomial logit")
  ) {
    abort(
      "family",
      "`family` must be gaussian, poisson or binomial, with its default link, to simulate."
    )
  }
  list(
    n = check_count(n, "n", 1, 2e6),
    family = family,
    scenario = check_count(scenario, "scenario", 1, 2),
    design = check_choice(design, "design", c("stated", "inferred", "confounded"))
  )
}

check_seed <- function(seed) {
  if (is.null(seed)) draw_seed() else check_count(seed, "seed", -.Machine$integer.max)
}

simulate_cell <- function(cell, seed, stream, has_start = FALSE) {
  call_rust(rs_simulate, cell = cell, seed = seed, stream = stream, has_start = has_start)
}
