# Refits without each group of subjects, and the variances that they give.

# Refits with the components and the penalty of `selection`: once, or without each of `groups`.
refit <- function(reduced, outcome, selection, control, basis = NULL, groups = NULL) {
  call_rust(
    rs_refit,
    handle = reduced$handle,
    outcome = outcome,
    basis = basis,
    groups = groups,
    slope = selection$slope,
    ncomp = selection$ncomp,
    penalty = selection$penalty,
    stopping = stopping_rule(control, reduced$spread),
    control = control,
    task = "Refitting"
  )
}

# Each row's value of `field` from the refit that left its group out.
held_out_values <- function(replicates, field, groups, weights) {
  values <- numeric(length(groups))
  is_unused <- weights == 0
  for (group in seq_along(replicates)) {
    values[groups == group | is_unused] <- replicates[[group]][[field]]
  }
  values
}

jackknife_refits <- function(trained, outcome, spec, groups, calibrate) {
  basis <- if (calibrate) cosine_basis(trained$plain)
  replicates <- if (is_sparse(trained$terms)) {
    lapply(seq_len(max(groups)), function(group) {
      sparse_refit(trained, without_rows(outcome, groups == group), spec, basis)
    })
  } else {
    refit(trained$reduced, outcome, trained$selection, spec$control, basis, groups)
  }
  columns <- function(field) do.call(cbind, lapply(replicates, `[[`, field))
  list(
    groups = groups,
    slopes = columns("slope"),
    origin_effects = c(columns("origin_effect")),
    coefficients = columns("coefficients"),
    succeeded = c(columns("converged") & !columns("degenerate")),
    predictions = held_out_values(replicates, "predictions", groups, outcome$weights),
    effects = held_out_values(replicates, "effects", groups, outcome$weights)
  )
}

# A sparse refit chooses its points again, so its slope is given on the grid, term above term.
sparse_refit <- function(trained, training, spec, basis) {
  with_scope(function(scope) {
    terms <- lapply(trained$terms, replace, "gaps", "omit")
    prepared <- prepare_again(trained, terms, training, spec, scope)
    again <- train_prepared(prepared, terms, training, freeze_spec(spec, trained), NULL, scope)
    replicate <- refit(again$reduced, training, again$selection, spec$control, basis)[[1]]
    replicate$slope <- unlist(slopes_on_grid(again, cbind(replicate$slope), spec$control))
    replicate
  })
}

# Whether the fit is unpenalised, and far from able to reproduce the outcomes.
is_least_squares <- function(trained, outcome) {
  trained$selection$penalty == 0 &&
    trained$reduced$rank + ncol(outcome$design) <= 0.75 * outcome$observations
}

# A group's squared deviation overstates its share of the variance by up to 1 / (1 - leverage): by
# all of that in least squares, and not at all under heavy shrinkage. These factors on the variance
# take the geometric mean, with 1 - leverage read off the fitted and the held-out residuals.
leverage_factors <- function(refits, outcome, family, eta) {
  mean <- family$linkinv(eta)
  scale <- pearson_scale(family, mean, outcome$weights)
  fitted <- scale * (outcome$y - mean)
  held_out <- fitted + scale * family$mu.eta(eta) * (eta - refits$predictions)
  squares <- rowsum(cbind(fitted, held_out)^2, refits$groups, na.rm = TRUE)
  unname(pmin((squares[, 1] / squares[, 2])^0.25, 1, na.rm = TRUE))
}

summarise_refits <- function(refits) {
  succeeded <- refits$succeeded
  groups <- sum(succeeded)
  if (groups < 2) {
    return(list(failed_refits = sum(!succeeded)))
  }
  # Failed refits are taken to vary as the others do.
  scale <- sqrt(
    rep_len(refits$factors %||% 1, length(succeeded))[succeeded] *
      (length(succeeded) - 1) /
      (groups - 1)
  )
  deviate <- function(values) {
    values <- values[, succeeded, drop = FALSE]
    (values - rowMeans(values, na.rm = TRUE)) * rep(scale, each = nrow(values))
  }
  refits$coefficients[1, ] <- refits$coefficients[1, ] + refits$origin_effects
  deviations <- deviate(refits$coefficients)
  list(
    groups = groups,
    failed_refits = sum(!succeeded),
    unsteady = which(rowSums(is.na(deviations)) > 0),
    jackknife_covariance = (1 - 1 / groups) *
      row_products(replace(deviations, is.na(deviations), 0)),
    slope_deviations = deviate(refits$slopes)
  )
}

# tcrossprod(), without BLAS: OpenBLAS hangs if it cannot get its buffer.
row_products <- function(values) {
  matrix(apply(values, 1, function(row) colSums(t(values) * row)), nrow(values))
}
