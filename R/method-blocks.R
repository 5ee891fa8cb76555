# A fit keeps too few modes of an image to place an effect. So its images are read once more, as
# means over blocks, and its working response is fitted to those with many modes.

# The blocks of the points at which a predictor's curves vary. A mode is a combination of the
# centred curves, so it is zero at all others.
varying_blocks <- function(predictor) {
  sizes <- abs(c(mode_functions(predictor, 1)))
  new_blocks(
    predictor,
    (sizes > 1e-12 * max(sizes, na.rm = TRUE)) %in% TRUE & !is.na(predictor$centre)
  )
}

# The linear `fit` to the means over the `blocks` of each predictor. For the predictor at `index`,
# `count_subjects()` counts those who are not zero within some points, which must be whole blocks or
# whole regions among the `members`.
refit_on_blocks <- function(fit, blocks, index, members, data, caller) {
  terms <- fitted_terms(fit, data, caller)
  parts <- lapply(seq_along(blocks), function(own) {
    block_parts(blocks[[own]], if (own == index) members)
  })
  integrals <- Map(read_parts, terms, fit$predictors, parts, list(fit$control))
  factors <- lapply(fit$predictors, function(predictor) {
    if (is.null(predictor$by)) 1 else by_factors(predictor$by, fit$model[[predictor$by$variable]])
  })
  as_fitted <- function(values, factors) {
    factors * (values - rep(multiply(proportions(fit$prior.weights), values), each = nrow(values)))
  }
  effects <- Map(
    function(own, factors) as_fitted(own[, ncol(own), drop = FALSE], factors),
    integrals,
    factors
  )
  check_same_effect(fit, Reduce(`+`, effects))
  block_means <- function(own, parts, blocks, factors) {
    sums <- matrix(0, nrow(own), nrow(blocks$position))
    for (part in seq_along(parts$block)) {
      block <- parts$block[part]
      sums[, block] <- sums[, block] + own[, part] / blocks$geometry$quadrature[block]
    }
    source <- table_source(as_fitted(sums, factors), is_packed = TRUE)
    structure(revise(blocks$geometry, source = source), class = "rapls_fx")
  }
  is_counted <- fit$prior.weights > 0 & factors[[index]] != 0
  count_subjects <- function(points) {
    own <- setdiff(parts[[index]]$of_point[points], NA)
    sum(rowSums(integrals[[index]][is_counted, own, drop = FALSE]) != 0)
  }
  linear <- fit_working_response(fit, Map(block_means, integrals, parts, blocks, factors))
  list(fit = linear, count_subjects = count_subjects)
}

# The blocks, cut where regions part them: the part `of_point`, and each part's `block`.
block_parts <- function(blocks, members) {
  count <- nrow(blocks$position)
  keys <- as.double(blocks$of_point)
  points <- unlist(members, use.names = FALSE)
  keys[points] <- keys[points] + count * rep(seq_along(members), lengths(members))
  distinct <- setdiff(keys, NA)
  list(of_point = match(keys, distinct), block = (distinct - 1) %% count + 1)
}

# In one pass, each subject's integrals over the `parts`, and in a last column against the slope.
read_parts <- function(term, predictor, parts, control) {
  control$scratch <- Find(dir.exists, control$scratch)
  count <- length(parts$block)
  with_scope(function(scope) {
    call_rust(
      rs_bin_integrals,
      term = reading_of(stage_terms(list(unscaled(term)), scope, control)[[1]]),
      bins = replace(parts$of_point, is.na(parts$of_point), count + 1L),
      count = count,
      slope = predictor$slope,
      control = control,
      task = "Reading the images"
    )
  })
}

fit_working_response <- function(fit, terms) {
  weights <- unname(fitted_weights(outcome_of(fit), fit$linear.predictors))
  response <- unname(fit$linear.predictors - fit$offset + residuals_of(fit, "working"))
  covariates <- covariate_columns(
    unname(fitted_design(fit)[, fit$estimable[-1], drop = FALSE]),
    length(weights)
  )
  names(terms) <- paste0("x", seq_along(terms))
  arguments <- list(
    reformulate(c(names(covariates), sprintf("fx(%s)", names(terms))), "y", env = baseenv()),
    c(list(y = replace(response, weights == 0, 0)), covariates, terms),
    weights = weights,
    cluster = fit$model[["(cluster)"]],
    strata = fit$model[["(strata)"]],
    # Its coefficients are not used, so they get the cheapest calibration.
    control = c(fit$control[c("threads", "progress")], nbasis = 0, modes = thresholds$block_modes)
  )
  # The fit itself has said all that there is to say of these data.
  linear <- suppressMessages(suppressWarnings(do.call(rapls, arguments)))
  check_posterior(linear, "regions")
  linear
}
