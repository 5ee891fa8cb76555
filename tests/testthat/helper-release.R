# Calls of every route through the package, and their results by the public interface alone, so that
# any version can run them. tools/record-release.R records and compares them.

route_data <- function(family, n = 60, points = 16) {
  data <- toy_data(n, points, family)
  # A clear signal, so that the choices fall on more than no components.
  signal <- c(scale(data$y))
  data$x <- data$x + outer(signal, 0.7 * dnorm(seq(-4, 4, length.out = points)) / dnorm(0))
  data$w <- rep_len(c(1, 2, 0, 1, 3), n)
  data$o <- rep_len(c(0, 0.05), n)
  data$fold <- rep_len(1:3, n)
  data$second <- toy_data(n, 7, seed = 2)$x
  data$holes <- replace(data$x, seq(7, n * points, by = 11), NA)
  data$picture <- I(toy_images(n, c(4, 3, 3), seed = 3)$x + (data$z + signal) / 2)
  data
}

route_files <- function(data) {
  write_one <- function(row) {
    write_image(data$picture[row, , , ], tempfile(fileext = ".nii.gz"), diag(c(2, 2, 3, 1)))
  }
  images(vapply(seq_along(data$y), write_one, ""), mask = array(1:36 > 3, c(4, 3, 3)))
}

route_long <- function(data) {
  long <- data.frame(id = c(row(data$holes)), time = c(col(data$holes)), value = c(data$holes))
  curves(long, "id", "time", "value")
}

# Each is evaluated with `data` from route_data(), and a `family`.
release_routes <- alist(
  default = rapls(y ~ z + group + x, data, family),
  given = rapls(y ~ z + fx(x, grid = seq_len(ncol(x))^2), data, family, ncomp = 3, penalty = 2),
  unpenalised = rapls(y ~ z + x, data, family, ncomp = 1, penalty = 0, inference = "wald"),
  tuned = rapls(y ~ z + x, data, family, penalty = "auto", folds = data$fold),
  aic = rapls(y ~ z + x, data, family, max_ncomp = 6, select = "aic", inference = "none"),
  weighted = rapls(y ~ z + offset(o) + x, data, family, 2, weights = w, subset = -2),
  learned = rapls(y ~ z + x, data, family, 2, control = list(calibration = "learned", groups = 6)),
  array = rapls(y ~ z + picture, data, family, max_ncomp = 3, control = list(groups = 5)),
  files = rapls(y ~ z + fx(route_files(data), smooth = 2), data, family, ncomp = 2),
  smooth = rapls(y ~ z + fx(x, smooth = "auto"), data, family, max_ncomp = 4),
  sparse = rapls(y ~ z + fx(x, sparsity = 0.3), data, family, max_ncomp = 4, folds = 3),
  smooth_sparse = rapls(y ~ z + fx(x, smooth = "auto", sparsity = "auto"), data, family, folds = 3),
  interpolated = rapls(y ~ z + fx(route_long(data), gaps = "interpolate"), data, family, ncomp = 2),
  pace = rapls(y ~ z + fx(holes, gaps = "pace"), data, family, max_ncomp = 3, folds = 2),
  several = rapls(y ~ z + fx(x, sparsity = 0.2) + second + picture, data, family, folds = 3),
  nested_cv = rapls_cv(y ~ z + x, data, family, max_ncomp = 3, folds = 3),
  fixed_cv = rapls_cv(y ~ z + x, data, family, folds = "loo", tuning = "fixed"),
  sparse_cv = rapls_cv(y ~ z + fx(x, sparsity = "auto"), data, family, folds = 3, tuning = "fixed"),
  compare = rapls_compare(y ~ z + x + second, data, family, max_ncomp = 3, folds = 3)
)

other_routes <- alist(
  condensed = rapls(y ~ z + group + x, route_data("gaussian", 12000, 5), weights = w),
  no_fixed_point = rapls(y ~ z + x, route_data("poisson"), poisson(), 2, control = list(maxit = 1)),
  study = rapls_study(
    60,
    c("gaussian", "poisson", "binomial"),
    methods = c("rapls", "rapls_random", "fpcr"),
    replicates = 2,
    seed = 1
  )
)

fit_results <- function(fit, data = NULL) {
  or_null <- function(code) tryCatch(code, rapls_error = function(error) NULL)
  target <- if (fit$format_version > 1) "estimate"
  of_term <- function(term) {
    list(
      slope = slope(fit, term),
      first_slope = or_null(slope(fit, term, 1)),
      vip = vip(fit, term),
      band = or_null(do.call(slope_band, c(list(fit, 0.95, "simultaneous", term), target))[c(
        "se",
        "upper"
      )])
    )
  }
  list(
    fit = fit[c("ncomp", "penalty", "converged", "path", "edf", "dispersion", "notes")],
    plugin = coef(fit, "plugin"),
    table = coef(summary(fit)),
    fitted = unname(utils::head(fitted(fit), 20)),
    residuals = unname(utils::head(residuals(fit), 20)),
    scores = unname(utils::head(predict(fit, type = "scores"), 3)),
    predicted = if (!is.null(data)) or_null(unname(utils::head(predict(fit, data), 20))),
    criteria = c(AIC(fit), BIC(fit)),
    deviance = deviance(fit),
    null_deviance = fit$null.deviance,
    test = or_null(rapls_test(fit)$p.value),
    terms = lapply(seq_along(fit$predictors), of_term)
  )
}

all_routes <- c(names(release_routes), "binomial", "poisson", "Gamma", names(other_routes))
# The learned calibration, its errors and the score test follow the rule for all variances.
robust_corrections <- list(
  list(routes = setdiff(all_routes, "unpenalised"), results = "table"),
  list(routes = all_routes, results = "test")
)

# What NEWS.md calls corrected since each release: the results, and the routes that have them.
corrections <- list(
  "0.1.0" = list(
    list(routes = "learned", results = "terms/band"),
    # Where outcomes tie, default folds no longer depend on the order of the rows.
    list(
      routes = c("smooth", "sparse", "pace", "several", "binomial", "poisson"),
      results = c("fit/path/cv_deviance", "fit/path/cv_se")
    ),
    # With those folds, these chose another number of components.
    list(
      routes = c("smooth", "pace", "binomial", "poisson"),
      results = c(
        c("fit/ncomp", "fit/edf", "fit/notes", "plugin", "fitted", "residuals", "scores"),
        c("predicted", "deviance", "terms/slope", "terms/vip", "terms/band")
      )
    ),
    list(
      routes = c("sparse_cv", "compare"),
      results = c(
        c("link", "folds", "ncomp", "deviance", "deviance_se", "accuracy", "accuracy_se"),
        c("auc", "auc_se", "rmse", "rmse_se")
      )
    ),
    # AIC() and BIC() count effective degrees of freedom.
    list(routes = all_routes, results = "criteria")
  ),
  "0.2.0" = list()
)
corrections <- lapply(corrections, c, robust_corrections)

# The `results` of a `route`, without those that were corrected after the `release`.
uncorrected <- function(results, route, release) {
  without <- function(parts, path) {
    if (!is.list(parts)) {
      return(parts)
    }
    if (is.null(names(parts))) {
      return(lapply(parts, without, path))
    }
    parts[[path[1]]] <- if (length(path) > 1) without(parts[[path[1]]], path[-1])
    parts
  }
  own <- Filter(function(correction) route %in% correction$routes, corrections[[release]])
  Reduce(without, strsplit(as.character(unlist(lapply(own, `[[`, "results"))), "/"), results)
}

# The numbers that a route gives, and the classes of the conditions that it signals.
route_results <- function(route, family = NULL, data = route_data(family$family)) {
  data <- if (!is.null(family)) data
  signalled <- character()
  muffle <- function(condition) {
    signalled <<- c(signalled, class(condition)[1])
    tryInvokeRestart("muffleWarning")
    tryInvokeRestart("muffleMessage")
  }
  result <- withCallingHandlers(eval(route), warning = muffle, message = muffle)
  untimed <- function(table) as.list(table)[setdiff(names(table), c("seconds", "engine"))]
  numbers <- if (inherits(result, "rapls")) {
    suppressWarnings(suppressMessages(fit_results(result, data)))
  } else if (inherits(result, "rapls_compare")) {
    # Columns that came later stand after the seconds.
    scores <- summary(result)
    c(
      lapply(result[c("link", "folds", "ncomp")], unname),
      untimed(scores[1:match("seconds", names(scores))])
    )
  } else {
    untimed(result)
  }
  c(numbers, list(signalled = signalled))
}

# The part that the tests keep: every route, with the families in turn.
kept_routes <- function() {
  families <- rep_len(list(gaussian(), binomial(), poisson(), Gamma("log")), length(release_routes))
  defaults <- list(binomial = binomial(), poisson = poisson(), Gamma = Gamma())
  c(
    Map(list, release_routes, families),
    lapply(defaults, function(family) list(release_routes$default, family)),
    lapply(other_routes, list)
  )
}

# The classes that were `signalled`, less those of messages that are not among the `known`.
setdiff_messages <- function(signalled, known) {
  signalled[signalled %in% known | !startsWith(signalled, "rapls_message")]
}

# What each release, or each format, left of this `kind`, by its version.
read_fixtures <- function(kind) {
  folder <- testthat::test_path("fixtures")
  files <- list.files(folder, paste0("^", kind, "-"))
  setNames(lapply(file.path(folder, files), readRDS), gsub(".*-|\\.rds", "", files))
}
