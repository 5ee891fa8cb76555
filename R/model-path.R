# The table of a fit's path.

path_table <- function(selection, outcome, folds) {
  ncomp <- seq_along(selection$deviance) - 1L
  at_choice <- log_likelihood(outcome, chosen(selection, "eta"), chosen(selection, "deviance"))
  if (outcome$is_sampled) {
    at_choice <- NA_real_
  }
  misfit <- selection$misfit - chosen(selection, "misfit") - 2 * at_choice
  parameters <- parameter_count(ncomp, ncol(outcome$design), outcome$family)
  held_out <- held_out_summary(selection$held_out, outcome$weights, folds$labels)
  list2DF(list(
    ncomp = ncomp,
    deviance = selection$deviance,
    aic = misfit + 2 * parameters,
    bic = misfit + log(outcome$observations) * parameters,
    cv_deviance = held_out$mean,
    cv_se = held_out$se,
    converged = selection$status == "converged",
    iterations = selection$steps
  ))
}

parameter_count <- function(ncomp, coefficients, family) {
  ncomp + coefficients + !family$has_unit_dispersion
}

# The mean held-out deviance of a subject, and its standard error over the folds.
held_out_summary <- function(by_fold, weights, folds) {
  if (ncol(by_fold) == 0) {
    return(list(mean = rep(NA_real_, nrow(by_fold)), se = rep(NA_real_, nrow(by_fold))))
  }
  sizes <- tabulate(folds[weights > 0], ncol(by_fold))
  mean <- rowSums(by_fold) / sum(sizes)
  se <- sqrt(rowSums((by_fold - outer_product(mean, sizes))^2) / (1 - 1 / length(sizes))) /
    sum(sizes)
  list(mean = replace(mean, is.nan(mean), NA), se = replace(se, !is.finite(se), NA))
}
