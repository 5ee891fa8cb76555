# Held-out deviance on real data, beside other packages, for vignette("comparison") and
# vignette("outcomes").

source("tools/studies/store.R")
source("tools/studies/peers.R")
fold_count <- 5

read_with_folds <- function(set) {
  data <- read_set(set$name)
  if (nlevels(data$y) == 2) {
    data$y <- as.integer(data$y) - 1
  }
  set.seed(1)
  data$fold <- draw_folds(data, set, fold_count)
  data$noise <- matrix(rnorm(nrow(data) * 100), nrow(data))
  data
}

# Each method's deviance on a set, or NA where it has no such model.
score_set <- function(name, family) {
  set <- replace(data_sets[name, ], "family", family)
  data <- read_with_folds(set)
  is_curve <- length(shape_of(name)) == 1
  is_glm <- family %in% c("gaussian", "binomial", "poisson")
  method <- function(applies, by, ...) if (applies) function(train, new) by(train, new, set, ...)
  methods <- list(
    covariates_only = method(TRUE, by_components, 0),
    default = method(TRUE, by_rapls),
    tuned = method(TRUE, by_rapls, tune = TRUE),
    with_noise = method(is_curve && is_glm, by_rapls, tune = TRUE, more = "fx(noise)"),
    spline = method(is_curve && family != "multinomial", by_pfr),
    ridge = method(family != "ordinal", by_glmnet, 0),
    raw_ridge = method(!is_curve && is_glm, by_glmnet, 0, standardize = FALSE),
    elastic_net = method(is_glm, by_glmnet, 0.5),
    pls = method(is_curve && family == "gaussian", by_pls),
    fpca = method(!is_glm, by_components)
  )
  rows <- replicate_rows(fold_count, function(fold) {
    new <- data[data$fold == fold, ]
    score <- function(predict_by) {
      if (is.null(predict_by)) {
        return(NA_real_)
      }
      deviance_of(suppressWarnings(predict_by(data[data$fold != fold, ], new)), new, set)
    }
    c(weight = if (family == "cox") sum(new$status) else nrow(new), vapply(methods, score, 0))
  })
  scores <- lapply(rows[names(methods)], weighted.mean, rows$weight)
  # Standardising harms on images, so there ridge gets the better of its two forms.
  scores$ridge <- pmin(scores$ridge, scores$raw_ridge, na.rm = TRUE)
  scores$raw_ridge <- NULL
  data.frame(n = nrow(data), points = set$shape, scores)
}

score_families <- function(families, more = NULL) {
  cells <- rbind(data_sets[data_sets$family %in% families, c("name", "family")], more)
  cbind(over_cells(cells, score_set), credit = data_sets[cells$name, "credit"])
}

glms <- function() score_families(c("gaussian", "binomial", "poisson"))

# glmnet has no ordinal model, so those classes are also taken as unordered.
others <- function() {
  unordered <- data.frame(name = "prostate_ms", family = "multinomial")
  score_families(c("cox", "ordinal", "multinomial"), unordered)
}

# The paper's two peers, which are too slow for the larger sets. fdapace's default keeps 99% of the
# variance, which on spectra is two components, so it also runs without that cut.
papers_peers <- function() {
  over_cells(data.frame(name = c("tecator", "dti", "phoneme", "medfly")), function(name) {
    set <- data_sets[name, ]
    data <- read_with_folds(set)
    formula <- reformulate(c(set$covariates, "fx(x)"), "y")
    score <- function(methods, fve) {
      scores <- summary(rapls_compare(formula, data, set$family, methods, data$fold, fve = fve))
      as.list(setNames(scores$deviance, scores$method))
    }
    data.frame(
      score(c("rapls", "tuned", "fdapace", "plsRglm"), 0.99),
      fdapace_uncut = score("fdapace", 1)$fdapace
    )
  })
}

packages <- c("glmnet", "refund", "pls", "fdapace", "plsRglm")
store_parts(c("glms", "others", "papers_peers"), "league", fold_count, packages)
