# How often slope_regions() reports a false or a true region, for vignette("inference").

source("tools/studies/store.R")
replicates <- replicate_count(100)

# Skewed noise grows with the curves' effect. In clusters, the level and the effect's size vary.
draw_curves <- function(design, study, has_effect) {
  rows <- seq_len(nrow(design$x))
  if (study == "clusters") {
    rows <- sample(rows, 400, replace = TRUE)
  }
  count <- length(rows)
  effect <- design$effect[rows]
  data <- data.frame(z = 0.5 * effect + sqrt(0.75) * rnorm(count))
  eta <- 0.5 * data$z + has_effect * effect
  data$unit <- if (study == "clusters") rep(1:40, each = 10)
  spread <- exp(effect / 2) / sqrt(mean(exp(effect)))
  times <- rexp(count, exp(eta))
  ends <- rexp(count, 0.4)
  data$y <- switch(
    study,
    gaussian = eta + rnorm(count),
    precise = eta + rnorm(count) / 10,
    skewed = eta + spread * (rgamma(count, 2) - 2) / sqrt(2),
    clusters = eta +
      (0.7 * effect * rnorm(40)[data$unit] + 0.5 * rnorm(40)[data$unit] + rnorm(count)) / 1.3,
    binary = rbinom(count, 1, plogis(eta)),
    cox = survival::Surv(pmin(times, ends), times <= ends)
  )
  data$x <- design$x[rows, ]
  data
}

# Of four replicates in turn, three have the planted slopes and one has none.
curve_cells <- grid_of(
  curves = names(real_sets),
  study = c("gaussian", "skewed", "clusters", "binary", "cox", "precise")
)
curve_cell <- function(curves, study) {
  designs <- lapply(stretch_shapes, real_design, curves = curves)
  family <- switch(study, binary = "binomial", cox = "cox", "gaussian")
  rows <- replicate_rows(replicates * if (study == "gaussian") 4 else 2, function(seed) {
    shape <- seed %% 4
    design <- designs[[max(shape, 1)]]
    data <- draw_curves(design, study, shape > 0)
    arguments <- list(y ~ z + fx(x), data, family, cluster = data$unit)
    found <- slope_regions(suppressWarnings(do.call(rapls, arguments)))
    design$slope <- design$slope * (shape > 0)
    c(shape = shape, score_windows(found, design))
  })
  false <- tapply(rows$false, rows$shape, mean)
  true <- colMeans(rows[rows$shape > 0, c("quarter", "half")])
  data.frame(false = mean(false), worst_false = max(false), t(true))
}

maps <- read_brains()
voxels <- Matrix::Matrix(maps$values, sparse = TRUE)
loads <- t(rowsum(t(maps$values), maps$parcel))

# The parcels that hold a voxel which passes a permutation test of the largest t, given the
# covariates.
max_t <- function(data, rows) {
  is_tested <- Matrix::colSums(voxels[rows, ] > 0) >= 5
  x <- voxels[rows, is_tested]
  basis <- qr.Q(qr(cbind(1, data$z, data$log_ml)))
  residuals_of <- function(values) values - basis %*% crossprod(basis, values)
  residuals <- c(residuals_of(data$y))
  outcomes <- residuals_of(cbind(residuals, replicate(199, sample(residuals))))
  norms <- sqrt(Matrix::colSums(x^2) - Matrix::colSums(Matrix::crossprod(basis, x)^2))
  sizes <- abs(as.matrix(Matrix::crossprod(x, outcomes))) / outer(norms, sqrt(colSums(outcomes^2)))
  critical <- sort(apply(sizes, 2, max))[190]
  seq_len(ncol(loads)) %in% maps$parcel[is_tested][sizes[, 1] > critical]
}

# The parcels whose lesion load the cross-validated lasso keeps, by the rule of one standard error.
lasso <- function(data, rows, family) {
  fit <- glmnet::cv.glmnet(
    cbind(data$z, data$log_ml, loads[rows, ]),
    data$y,
    family = family,
    penalty.factor = rep(0:1, c(2, ncol(loads))),
    nfolds = 5,
    nlambda = 20,
    lambda.min.ratio = 0.05
  )
  coef(fit)[-(1:3)] != 0
}

# The search of slope_regions(), without the effects' intervals, which take as long again.
regions_of <- function(fit, data) {
  given <- rapls:::region_members(maps$atlas, fit$predictors[[1]])
  found <- rapls:::find_regions(rapls:::image_evidence(fit, 1, given, data), 1, given, 0.95)
  found <- Filter(function(region) region$p_value <= 0.05, found)
  lapply(found, function(region) as.integer(strsplit(region$name, " + ", fixed = TRUE)[[1]]))
}

check_regions_of <- function() {
  set.seed(1)
  study <- brain_study(maps, "two", "gaussian")
  fit <- fit_brains(study, maps, "gaussian")
  reported <- slope_regions(fit, maps$atlas, data = study$data)
  found <- vapply(regions_of(fit, study$data), paste, "", collapse = " + ")
  stopifnot(length(found) > 0, setequal(found, reported$region[!is.na(reported$direction)]))
}

brain_cells <- rbind(
  grid_of(
    effect = c("none", "one", "two", "random", "diffuse", "parcel", "tract"),
    outcome = "gaussian",
    n = 944
  ),
  grid_of(effect = c("none", "random"), outcome = "skewed", n = 944),
  grid_of(effect = c("none", "one"), outcome = "binary", n = 944),
  grid_of(effect = c("none", "random", "diffuse"), outcome = "skewed", n = 200)
)
brain_cell <- function(effect, outcome, n) {
  family <- if (outcome == "binary") "binomial" else "gaussian"
  means_of(replicates, function(seed) {
    rows <- sort(sample(nrow(maps$x), n))
    set.seed(seed)
    study <- brain_study(maps, effect, outcome, rows)
    fit <- fit_brains(study, maps, outcome)
    found <- regions_of(fit, study$data)
    acts <- study$effects != 0
    is_true <- vapply(found, function(own) any(acts[own]), TRUE)
    scores <- function(is_found) c(any_false = any(is_found[!acts]), any_true = any(is_found[acts]))
    c(
      false = any(!is_true),
      parcel = any(is_true & lengths(found) == 1),
      union = any(is_true & lengths(found) <= 12),
      max_t = scores(max_t(study$data, rows)),
      lasso = scores(lasso(study$data, rows, family))
    )
  })
}

curves <- function() over_cells(curve_cells, curve_cell)
brains <- function() {
  check_regions_of()
  over_cells(brain_cells, brain_cell)
}
store_parts(c("curves", "brains"), "regions", replicates, "glmnet")
