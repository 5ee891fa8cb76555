# Coverage, bias and test size, for vignette("inference").

source("tools/studies/store.R")
replicates <- replicate_count(500)

interval_row <- function(fit, truth) {
  limits <- confint(fit, "z")
  c(
    error = coef(fit)[["z"]] - truth,
    se = sqrt(vcov(fit)["z", "z"]),
    covers = limits[1] <= truth && truth <= limits[2]
  )
}

# The default call, and the same components and penalty with other settings.
coverage <- function(generate, family, other) {
  rows <- replicate_rows(replicates, function(seed) {
    data <- generate(seed)
    fit <- rapls(y ~ z + fx(x), data, family)
    arguments <- list(y ~ z + fx(x), data, family, ncomp = fit$ncomp, penalty = fit$penalty)
    second <- suppressWarnings(do.call(rapls, c(arguments, other)))
    c(interval_row(fit, attr(data, "alpha")), other = interval_row(second, attr(data, "alpha")))
  })
  data.frame(
    bias = mean(rows$error),
    sd = sd(rows$error),
    coverage = mean(rows$covers),
    mc_error = mc_error(rows$covers),
    se_ratio = mean(rows$se) / sd(rows$error),
    other_bias = mean(rows$other.error),
    other_coverage = mean(rows$other.covers),
    other_mc_error = mc_error(rows$other.covers),
    other_se_ratio = mean(rows$other.se) / sd(rows$other.error)
  )
}

curve_cells <- grid_of(
  n = c(100, 200, 500),
  design = c("stated", "confounded"),
  family = c("gaussian", "poisson", "binomial")
)
curve_cells <- subset(curve_cells, family != "binomial" | n == 500)
intervals <- function() {
  over_cells(
    curve_cells,
    function(n, design, family) {
      coverage(
        function(seed) rapls_simulate(n, family, 1, design, seed),
        family,
        list(inference = "wald")
      )
    }
  )
}

cosines <- list(control = rapls_control(calibration = "cosine"))
image_cells <- rbind(
  grid_of(n = c(100, 300), design = "ageing", family = c("gaussian", "binomial")),
  grid_of(n = 300, design = "entangled", family = "gaussian")
)
images <- function() {
  over_cells(image_cells, function(n, design, family) {
    coverage(
      function(seed) if (design == "ageing") ageing_images(n, family) else entangled_images(n),
      family,
      cosines
    )
  })
}

averages <- function(one) {
  rows <- replicate_rows(replicates, one)
  print(data.frame(mean = colMeans(rows), mc_error = vapply(rows, mc_error, 0)))
}

bias <- function() {
  averages(function(seed) {
    fit <- rapls(
      y ~ z + fx(x),
      rapls_simulate(500, design = "confounded", seed = seed),
      ncomp = 2,
      inference = "none"
    )
    c(plugin = coef(fit, "plugin")[["z"]], calibrated = coef(fit)[["z"]]) - 1
  })
}

bands <- function() {
  averages(function(seed) {
    data <- rapls_simulate(500, seed = seed)
    fit <- rapls(y ~ z + fx(x), data)
    width <- function(target) {
      band <- slope_band(fit, target = target)
      mean(band$upper - band$lower)
    }
    covers <- function(type) {
      band <- slope_band(fit, type = type)
      band$lower <= attr(data, "slope") & attr(data, "slope") <= band$upper
    }
    c(
      pointwise = mean(covers("pointwise")),
      simultaneous = all(covers("simultaneous")),
      width = width("slope") / width("estimate")
    )
  })
}

null_cells <- grid_of(
  n = c(100, 500),
  design = c("confounded", "ageing"),
  family = c("gaussian", "binomial")
)
null_cells <- subset(null_cells, design != "ageing" | n == 100)
size <- function() {
  over_cells(null_cells, function(n, design, family) {
    rows <- replicate_rows(4 * replicates, function(seed) {
      data <- if (design == "ageing") {
        ageing_images(n)
      } else {
        rapls_simulate(n, design = design, seed = seed)
      }
      eta <- 0.5 + data$z
      data$y <- if (family == "gaussian") eta + rnorm(n) else rbinom(n, 1, plogis(eta))
      fit <- rapls(y ~ z + fx(x), data, family, ncomp = 0, penalty = 0, inference = "none")
      c(rejects = as.numeric(rapls_test(fit)$p.value < 0.05))
    })
    data.frame(rejected = mean(rows$rejects), mc_error = mc_error(rows$rejects))
  })
}

store_parts(c("intervals", "images", "bias", "bands", "size"), "inference", replicates)
