# A multinomial outcome has a layer for each class in the core: rows' values and slopes stand layer
# after layer, and coefficients covariate after covariate. Users see each later class against the
# first.

free_layers <- function(family) max(family$layers - 1, 1)

# The linear predictor as users see it; for several layers, a matrix.
as_link <- function(eta, family) {
  if (family$layers == 1) {
    return(eta)
  }
  eta <- matrix(eta, ncol = family$layers)
  `colnames<-`(eta[, -1, drop = FALSE] - eta[, 1], family$object$classes[-1])
}

# The rows of `values` in one `layer`, less those in the first.
against_first <- function(values, layer, family) {
  rows <- seq_len(nrow(values) / family$layers)
  values[(layer - 1) * length(rows) + rows, , drop = FALSE] - values[rows, , drop = FALSE]
}

# The same for coefficients, in all later layers.
coefficient_contrasts <- function(values, family) {
  values <- cbind(values, deparse.level = 0)
  if (family$layers == 1) {
    return(values)
  }
  layer <- (seq_len(nrow(values)) - 1) %% family$layers
  later <- which(layer > 0)
  values[later, , drop = FALSE] - values[later - layer[later], , drop = FALSE]
}

contrast_covariance <- function(covariance, family) {
  coefficient_contrasts(t(coefficient_contrasts(t(covariance), family)), family)
}

# Several matrices of slopes, one above the other within each layer.
join_slopes <- function(slopes, layers) {
  joined <- do.call(rbind, lapply(slopes, function(own) matrix(own, NROW(own) / layers)))
  matrix(joined, nrow(joined) * layers)
}

# Whether each row has a value in every layer.
is_known_in <- function(values, outcome) rowSums(matrix(is.nan(values), length(outcome$y))) == 0
