# The methods of the league. Each takes the `train` and the `new` rows of a data `set`, and predicts
# the linear predictor of the new ones, or for several classes their chances.

has_classes <- function(set) set$family %in% c("ordinal", "multinomial")

covariates_of <- function(data, set) {
  model.matrix(reformulate(set$covariates), data)[, -1, drop = FALSE]
}

# Labels from 1 to `count`, or to the number of clusters, that keep each cluster together. Units of
# like outcome get different ones.
draw_folds <- function(data, set, count) {
  unit <- as.integer(factor(if (nzchar(set$cluster)) data[[set$cluster]] else seq_len(nrow(data))))
  outcome <- tapply(if (set$family == "cox") data$status else as.numeric(data$y), unit, mean)
  count <- min(count, max(unit))
  labels <- c(replicate(ceiling(max(unit) / count), sample(count)))
  labels[rank(outcome, ties.method = "random")][unit]
}

by_rapls <- function(train, new, set, tune = FALSE, more = NULL) {
  shape <- shape_of(set$name)
  shaped <- function(data) replace(data, "x", list(I(array(data$x, c(nrow(data), shape)))))
  cluster <- if (nzchar(set$cluster)) paste0("cluster(", set$cluster, ")")
  formula <- reformulate(c(set$covariates, "fx(x)", more, cluster), "y")
  fit <- rapls(formula, shaped(train), set$family, inference = "none", tune = tune)
  predict(fit, shaped(new), type = if (has_classes(set)) "response" else "link")
}

# A start for polr(), whose own fails where some classes separate.
no_effects <- function(formula, data) {
  shares <- cumsum(table(data$y)) / nrow(data)
  c(numeric(ncol(model.matrix(formula, data)) - 1), qlogis(shares[-length(shares)]))
}

# The established model on up to `most` principal components, by AIC. With none, it is that of the
# covariates alone.
by_components <- function(train, new, set, most = 20) {
  varies <- apply(train$x, 2, var) > 0
  components <- if (most > 0) prcomp(train$x[, varies], rank. = most)
  with_scores <- function(data) {
    if (most > 0) cbind(data, predict(components, data$x[, varies])) else data
  }
  train <- with_scores(train)
  fit_with <- function(count) {
    formula <- reformulate(c(set$covariates, sprintf("PC%d", seq_len(count))), "y")
    switch(
      set$family,
      cox = survival::coxph(formula, train),
      ordinal = MASS::polr(formula, train, start = no_effects(formula, train)),
      multinomial = nnet::multinom(formula, train, trace = FALSE, maxit = 500),
      glm(formula, set$family, train)
    )
  }
  fits <- lapply(0:min(most, sum(varies)), fit_with)
  type <- if (has_classes(set)) {
    "probs"
  } else if (set$family == "cox") {
    "lp"
  } else {
    "link"
  }
  predict(fits[[which.min(vapply(fits, AIC, 0))]], with_scores(new), type = type)
}

# Penalised splines by REML. Its Cox and ordinal models are mgcv's.
by_pfr <- function(train, new, set) {
  size <- min(30, ncol(train$x) - 1)
  formula <- reformulate(c(set$covariates, sprintf("lf(x, k = %d, bs = 'ps')", size)), "y")
  options <- list(family = set$family, method = "REML")
  if (set$family == "cox") {
    options[c("family", "weights")] <- list(mgcv::cox.ph(), train$status)
    train$y <- train$time
  } else if (set$family == "ordinal") {
    options$family <- mgcv::ocat(R = nlevels(train$y))
    train$y <- as.integer(train$y)
  }
  # pfr() looks for its variables where it is called.
  environment(formula) <- list2env(train, parent = asNamespace("refund"))
  fit <- do.call("pfr", c(formula, options), envir = environment(formula))
  type <- if (has_classes(set)) "response" else "link"
  do.call(predict, list(fit, as.list(new[names(new) != "y"]), type = type))
}

# The covariates are not penalised. On spectra, glmnet's own path of penalties ends far above the
# best one, and most of all for ridge. So it gets a longer one as `lambda`, which it does not cut.
by_glmnet <- function(train, new, set, alpha, standardize = TRUE) {
  varies <- apply(train$x, 2, var) > 0
  # It fits lesion maps seven times faster as a sparse matrix.
  stored <- if (mean(train$x == 0) > 0.5) function(x) Matrix::Matrix(x, sparse = TRUE) else identity
  features <- function(data) stored(cbind(covariates_of(data, set), data$x[, varies]))
  x <- features(train)
  fit_by <- function(fitter, ...) {
    fitter(
      x,
      train$y,
      family = set$family,
      alpha = alpha,
      standardize = standardize,
      penalty.factor = rep(0:1, c(ncol(covariates_of(train, set)), sum(varies))),
      ...
    )
  }
  largest <- fit_by(glmnet::glmnet, nlambda = 3, lambda.min.ratio = 0.5)$lambda[1]
  lambda <- largest * 10^seq(0, if (alpha == 0) -6 else -4, length.out = 100)
  fit <- fit_by(glmnet::cv.glmnet, lambda = lambda, foldid = draw_folds(train, set, 10))
  drop(predict(
    fit,
    features(new),
    "lambda.min",
    type = if (has_classes(set)) "response" else "link"
  ))
}

# The covariates are first regressed out of the outcome and the curves.
by_pls <- function(train, new, set) {
  design <- function(data) cbind(1, covariates_of(data, set))
  on_covariates <- qr.coef(qr(design(train)), cbind(train$y, train$x))
  left <- function(data) cbind(data$y, data$x) - design(data) %*% on_covariates
  segments <- split(seq_len(nrow(train)), draw_folds(train, set, 10))
  own <- list(y = left(train)[, 1], x = left(train)[, -1])
  fit <- pls::plsr(y ~ x, 20, data = own, validation = "CV", segments = segments)
  count <- which.min(c(fit$validation$PRESS0, fit$validation$PRESS)) - 1
  effect <- if (count > 0) predict(fit, left(new)[, -1], ncomp = count) else 0
  c(design(new) %*% on_covariates[, 1]) + c(effect)
}

# The mean deviance of the `new` rows. For survival times it is minus twice their own log partial
# likelihood, for each event.
deviance_of <- function(predicted, new, set) {
  if (has_classes(set)) {
    return(-2 * mean(log(predicted[cbind(seq_len(nrow(new)), as.integer(new$y))])))
  }
  if (set$family == "cox") {
    return(-2 * survival::coxph(new$y ~ offset(c(predicted)))$loglik / sum(new$status))
  }
  family <- get(set$family)()
  mean(family$dev.resids(new$y, family$linkinv(c(predicted)), 1))
}
