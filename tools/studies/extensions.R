# What smoothing, sparsity and PACE gain, for vignette("extensions"). It needs fdapace.

source("tools/studies/store.R")
replicates <- 50

slope_error <- function(fit, data) mean((slope(fit) - attr(data, "slope"))^2)

# The ratio of two means over the same replicates, with its Monte Carlo error.
ratio_of <- function(top, bottom) {
  ratio <- mean(top) / mean(bottom)
  data.frame(ratio = ratio, mc_error = mc_error(top - ratio * bottom) / mean(bottom))
}

cells <- rbind(
  grid_of(
    design = c("curves, noise sd 2", "curves, noise sd 0.5", "curves of one level", "images"),
    n = 200
  ),
  grid_of(design = c("paper 1", "paper 2"), n = c(100, 200, 500))
)
smoothing <- over_cells(cells, function(design, n) {
  rows <- replicate_rows(replicates, function(seed) {
    data <- switch(
      design,
      "curves, noise sd 2" = smooth_slope_curves(n, noise = 2),
      "curves, noise sd 0.5" = smooth_slope_curves(n),
      "curves of one level" = smooth_slope_curves(n, lowest = 1),
      images = smooth_slope_images(n),
      rapls_simulate(n, scenario = as.numeric(sub("paper ", "", design)), seed = seed)
    )
    error_with <- function(smooth) {
      slope_error(rapls_fit(fx(data$x, smooth = smooth), data$y, data$z, inference = "none"), data)
    }
    c(plain = error_with(0), smoothed = error_with("auto"))
  })
  ratio_of(rows$smoothed, rows$plain)
})

sparsity <- over_cells(grid_of(curves = c("noisy", "paper")), function(curves) {
  rows <- replicate_rows(replicates, function(seed) {
    data <- sparse_slope_curves(500, curves)
    truth <- attr(data, "slope")
    fit <- rapls(y ~ fx(x, sparsity = "auto"), data, inference = "none")
    c(
      zeroed = mean(slope(fit)[truth == 0] == 0),
      kept = sum(truth[slope(fit) != 0]^2) / sum(truth^2),
      sparse = slope_error(fit, data),
      dense = slope_error(rapls(y ~ x, data, inference = "none"), data)
    )
  })
  data.frame(zeroed = mean(rows$zeroed), kept = mean(rows$kept), ratio_of(rows$sparse, rows$dense))
})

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

rows <- replicate_rows(replicates / 2, function(seed) {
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
})
gaps <- print(cbind(
  against = c("fdapace", "interpolate"),
  rbind(ratio_of(rows$pace, rows$fdapace), ratio_of(rows$pace, rows$interpolate))
))

store(
  list(replicates = replicates, smoothing = smoothing, sparsity = sparsity, gaps = gaps),
  "extensions",
  seed = "the replicate's number",
  c("mgcv", "fdapace")
)
