# Held-out deviance on real data beside other packages' scores, for vignette("comparison").
# RAPLS_SHARED must name the folder of the real data. About 4 minutes on two cores.

source("tools/studies/store.R")
index <- read.csv(shared_path("league", "index.csv"))
index <- index[index$family %in% c("gaussian", "binomial", "poisson"), ]
peers <- c("spline", "ridge", "elastic_net", "pls")

held_out <- function(formula, data, family, ...) {
  scores <- suppressMessages(suppressWarnings(rapls_cv(
    formula,
    data,
    family = family,
    ...,
    folds = data[["fold"]]
  )))
  summary(scores)$deviance[1]
}

league <- over_cells(index["name"], function(name) {
  set <- index[index$name == name, ]
  data <- readRDS(shared_path("league", paste0(name, ".rds")))
  shape <- attr(data, "shape")
  if (!is.null(shape)) {
    data$x <- I(array(data$x, c(nrow(data), shape)))
  }
  formula <- reformulate(c(set$covariates, "fx(x)", if (set$clustered) "cluster(id)"), "y")
  set.seed(1)
  data$noise <- matrix(rnorm(nrow(data) * 100), nrow(data))
  with_noise <- if (is.null(shape)) {
    held_out(update(formula, . ~ . + fx(noise)), data, set$family, tune = TRUE)
  }
  data.frame(
    default = held_out(formula, data, set$family),
    tuned = held_out(formula, data, set$family, tune = TRUE),
    with_noise = if (is.null(shape)) with_noise else NA
  )
})
league <- merge(
  index[c("name", "family", "n", "points", "covariates_only", peers, "credit")],
  league
)

reference_sets <- list(
  tecator = list(fat ~ fx(spectrum), "gaussian", 7.272),
  dti = list(case ~ sex + fx(cca), "binomial", 0.972),
  phoneme = list(sound ~ fx(periodogram), "binomial", 0.737),
  medfly = list(remaining ~ fx(eggs), "poisson", 238.9),
  eeg = list(alcoholic ~ fx(image, mask = array(TRUE, c(64, 64))), "binomial", 1.058)
)
others <- over_cells(data.frame(name = names(reference_sets)), function(name) {
  set <- reference_sets[[name]]
  data <- readRDS(shared_path("data", paste0(name, ".rds")))
  data.frame(
    best = set[[3]],
    default = held_out(set[[1]], data, set[[2]]),
    tuned = held_out(set[[1]], data, set[[2]], tune = TRUE)
  )
})

store(list(league = league, others = others), "league", "1, for the noise")
