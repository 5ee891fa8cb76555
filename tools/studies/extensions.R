# What smoothing, sparsity and PACE gain, for vignette("extensions"). It needs fdapace.

source("tools/studies/store.R")
replicates <- replicate_count(200)

slope_error <- function(fit, data) mean((slope(fit) - attr(data, "slope"))^2)

# The ratio of two means over the same replicates with its Monte Carlo error, and the median ratio.
ratio_of <- function(top, bottom) {
  ratio <- mean(top) / mean(bottom)
  data.frame(
    ratio = ratio,
    mc_error = mc_error(top - ratio * bottom) / mean(bottom),
    median = median(top / bottom)
  )
}

cells <- rbind(
  grid_of(design = c(names(curve_designs), "images"), n = 200),
  grid_of(design = c("Scenario 1", "Scenario 2"), n = c(100, 200, 500))
)
smoothing <- function() {
  over_cells(cells, function(design, n) {
    rows <- replicate_rows(replicates, function(seed) {
      data <- switch(
        design,
        images = smooth_slope_images(n),
        "Scenario 1" = rapls_simulate(n, scenario = 1, seed = seed),
        "Scenario 2" = rapls_simulate(n, scenario = 2, seed = seed),
        smooth_slope_curves(n, design)
      )
      error_with <- function(smooth) {
        slope_error(
          rapls_fit(fx(data$x, smooth = smooth), data$y, data$z, inference = "none"),
          data
        )
      }
      c(plain = error_with(0), smoothed = error_with("auto"))
    })
    ratio_of(rows$smoothed, rows$plain)
  })
}

sparsity <- function() {
  over_cells(grid_of(design = c(names(curve_designs), "images")), function(design) {
    rows <- replicate_rows(replicates, function(seed) {
      data <- if (design == "images") sparse_slope_images(500) else sparse_slope_curves(500, design)
      truth <- attr(data, "slope")
      fit <- rapls(y ~ fx(x, sparsity = "auto"), data, inference = "none")
      c(
        zeroed = mean(slope(fit)[truth == 0] == 0),
        kept = sum(truth[slope(fit) != 0]^2) / sum(truth^2),
        sparse = slope_error(fit, data),
        dense = slope_error(rapls(y ~ x, data, inference = "none"), data)
      )
    })
    data.frame(
      zeroed = mean(rows$zeroed),
      kept = mean(rows$kept),
      ratio_of(rows$sparse, rows$dense)
    )
  })
}

# Sparse FPCA with fdapace's defaults, then a linear model with as many scores as AIC chooses.
predict_by_fdapace <- function(train, test) {
  lists <- function(data) {
    visits <- data$visits[order(data$visits$id, data$visits$time), ]
    list(split(visits$value, visits$id), split(visits$time, visits$id))
  }
  pca <- do.call(fdapace::FPCA, c(lists(train), list(list(dataType = "Sparse"))))
  fits <- lapply(seq_len(pca$selectK), function(size) glm(train$y ~ pca$xiEst[, 1:size]))
  best <- coef(fits[[which.min(vapply(fits, AIC, 0))]])
  new <- lists(test)
  drop(cbind(1, predict(pca, new[[1]], new[[2]], K = length(best) - 1)$scores) %*% best)
}

gap_errors <- function(seed) {
  train <- sparse_visits(200)
  test <- sparse_visits(500)
  test$visits <- subset(
    test$visits,
    time >= min(train$visits$time) & time <= max(train$visits$time)
  )
  predict_with <- function(gaps) {
    predict(
      rapls(y ~ fx(curves(visits, id, time, value), gaps = gaps), train, inference = "none"),
      test
    )
  }
  predictions <- cbind(
    pace = predict_with("pace"),
    interpolate = predict_with("interpolate"),
    fdapace = predict_by_fdapace(train, test)
  )
  colMeans((predictions - test$y)^2)
}

gaps <- function() {
  rows <- replicate_rows(replicates / 4, gap_errors)
  against <- c("fdapace", "interpolate")
  cbind(against, do.call(rbind, lapply(rows[against], ratio_of, top = rows$pace)))
}

store_parts(c("smoothing", "sparsity", "gaps"), "extensions", replicates, c("mgcv", "fdapace"))
