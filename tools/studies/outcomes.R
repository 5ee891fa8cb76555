# Prediction of real survival times and classes, for vignette("outcomes"). RAPLS_SHARED must name
# the folder of the real data.

source("tools/studies/store.R")
library(survival)
index <- read.csv(shared_path("league", "index.csv"))
index <- index[index$family %in% c("cox", "ordinal", "multinomial"), ]
# Of the ordinal set's peers, ridge was a multinomial fit.
both <- index[index$name == "prostate_ms", ]
index$ridge[index$family == "ordinal"] <- NA
index <- rbind(index, transform(both, family = "multinomial", spline = NA, fpca = NA))

# As for the peers, survival times are scored by each fold's own partial likelihood, per event.
deviance_of <- function(scores, data) {
  if (is.null(data$status)) {
    return(summary(scores)$deviance[1])
  }
  -2 * coxph(y ~ offset(scores$link) + strata(fold), data)$loglik / sum(data$status)
}

league <- over_cells(index[c("name", "family")], function(name, family) {
  set <- index[index$name == name, ][1, ]
  data <- readRDS(shared_path("league", paste0(name, ".rds")))
  if (!is.null(attr(data, "shape"))) {
    data$x <- I(array(data$x, c(nrow(data), attr(data, "shape"))))
  }
  if (family == "cox") {
    data$y <- Surv(data$time, data$status)
  }
  formula <- reformulate(c(set$covariates, "fx(x)", if (set$clustered) "cluster(id)"), "y")
  held_out <- function(tune) {
    scores <- suppressMessages(rapls_cv(
      formula,
      data,
      family = family,
      folds = data$fold,
      tune = tune
    ))
    deviance_of(scores, data)
  }
  data.frame(default = held_out(FALSE), tuned = held_out(TRUE))
})
peers <- c("n", "points", "covariates_only", "spline", "ridge", "fpca", "credit")

store(list(league = cbind(league, index[peers])), "outcomes", "none")
