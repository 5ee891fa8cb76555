# Known effects on 944 real lesion maps, in blocks of 6 mm.

# The maps `x`, and the `mask` of the blocks that any lesion reaches. For those blocks: their
# `values`, their positions in `mm`, the `lesions` that reach each, and its `parcel` in the `atlas`.
read_brains <- function() {
  data <- read_set("soop_nihss_3d")
  mask <- array(colSums(data$x) > 0, shape_of("soop_nihss_3d"))
  brains <- list(x = data$x, mask = mask, values = data$x[, mask], ml = 0.216 * rowSums(data$x))
  brains$mm <- as.matrix(expand.grid(attr(data, "grid")))[mask, ]
  brains$lesions <- colSums(brains$values > 0)
  brains$parcel <- parcels_of(brains$mm, brains$lesions >= 5)
  brains$atlas <- replace(array(0L, dim(mask)), mask, brains$parcel)
  brains
}

# A hundred k-means clusters of the blocks that are `common`, each with the other blocks that are
# nearest to it. The hemispheres are first drawn apart, so that no parcel spans both.
parcels_of <- function(mm, is_common) {
  mm[, 1] <- mm[, 1] + ifelse(mm[, 1] < 0, -100, 100)
  set.seed(1)
  centres <- kmeans(mm[is_common, ], 100, iter.max = 100, nstart = 3)$centers
  max.col(t(apply(mm, 1, function(block) -colSums((t(centres) - block)^2))), "first")
}

brain_effect <- function(brains, slope) {
  drop(brains$values[, slope != 0, drop = FALSE] %*% slope[slope != 0])
}

# A slope whose effect has a standard deviation of 1. Only "parcel" follows the atlas. That one,
# "random" and the "tract" of 60 by 14 mm lie around a block that 50 lesions reach.
brain_slope <- function(brains, effect) {
  to_unit <- function(slope) slope / sd(brain_effect(brains, slope))
  offsets <- function(centre) t(brains$mm) - centre
  ball <- function(centre, radius) to_unit(colSums(offsets(centre)^2) <= radius^2)
  draw_block <- function() sample(which(brains$lesions >= 50), 1)
  tract <- function(centre) {
    force(centre)
    way <- rnorm(3)
    along <- colSums(offsets(centre) * way) / sqrt(sum(way^2))
    to_unit(abs(along) <= 30 & colSums(offsets(centre)^2) - along^2 <= 7^2)
  }
  switch(
    effect,
    none = 0 * brains$lesions,
    one = ball(c(-42, 8, 14), 12),
    two = to_unit(ball(c(-24, -14, 12), 10) + ball(c(48, -36, 28), 12)),
    diffuse = ball(c(-42, -14, 18), 36),
    random = ball(brains$mm[draw_block(), ], 12),
    parcel = to_unit(brains$parcel == brains$parcel[draw_block()]),
    tract = tract(brains$mm[draw_block(), ])
  )
}

# The `data` of a study of these `rows`, and each parcel's true effect. The covariate `z` is
# correlated 0.8 with the maps' effect, or without one with the lesion's volume. It and the log of
# that volume have the coefficient 0.3. Skewed noise grows with the lesion, as on a clinical scale.
brain_study <- function(brains, effect, outcome, rows = seq_along(brains$ml)) {
  slope <- brain_slope(brains, effect) * if (outcome == "binary") 1.2 else 0.6
  signal <- brain_effect(brains, slope)[rows]
  count <- length(rows)
  data <- data.frame(log_ml = log1p(brains$ml[rows]))
  confounder <- if (effect == "none") brains$ml[rows] else signal
  data$z <- 0.8 * c(scale(confounder)) + 0.6 * rnorm(count)
  eta <- signal + 0.3 * data$z + 0.3 * data$log_ml
  spread <- 1 + 0.35 * data$log_ml
  data$y <- switch(
    outcome,
    gaussian = eta + rnorm(count),
    binary = rbinom(count, 1, plogis(eta - mean(eta))),
    skewed = eta + spread * (rgamma(count, 2) - 2) / sqrt(2 * mean(spread^2))
  )
  data$x <- brains$x[rows, ]
  list(data = data, effects = c(rowsum(slope, brains$parcel)))
}

fit_brains <- function(study, brains, outcome) {
  family <- if (outcome == "binary") binomial() else gaussian()
  rapls(y ~ z + log_ml + fx(x, mask = brains$mask), study$data, family)
}
