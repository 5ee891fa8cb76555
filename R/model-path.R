# The table of a fit's path.

# An average has `counts` of components that say little, so its slope's `freedom` is charged
# instead.
path_table <- function(selection, outcome, folds, freedom) {
  ncomp <- selection$counts %||% (seq_along(selection$deviance) - 1L)
  charged <- if (is.null(selection$counts)) {
    ncomp * free_layers(outcome$family)
  } else {
    freedom * (ncomp > 0)
  }
  at_choice <- log_likelihood(outcome, chosen(selection, "eta"), chosen(selection, "deviance"))
  if (outcome$is_sampled) {
    at_choice <- NA_real_
  }
  misfit <- selection$misfit - chosen(selection, "misfit") - 2 * at_choice
  parameters <- parameter_count(
    charged,
    ncol(outcome$design) * free_layers(outcome$family),
    outcome$family
  )
  labels <- folds$labels %||% units_of(outcome)
  by_fold <- fold_deviances(selection, outcome, labels)
  held_out <- held_out_summary(by_fold, outcome$weights, labels)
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

# The held-out deviance of each candidate, as rows, in each fold.
fold_deviances <- function(selection, outcome, labels) {
  pooled <- function(link, row) {
    c(rowsum(known_deviances(outcome, link, selection$eta[, row]), labels))
  }
  if (!is.null(selection$counts)) {
    rows <- seq_along(selection$counts)
    return(do.call(rbind, lapply(rows, function(row) pooled(selection$held_out_links[, row], row))))
  }
  by_fold <- selection$held_out
  if (!outcome$family$has_times || ncol(by_fold) == 0) {
    return(by_fold)
  }
  # What a fold adds to a partial likelihood exceeds its rows' own deviances, by about the same for
  # every candidate. That excess is taken off, which changes no choice.
  excess <- by_fold[1, ] - pooled(selection$null_link %||% selection$held_out_links[, 1], 1)
  by_fold - rep(excess, each = nrow(by_fold))
}

parameter_count <- function(ncomp, coefficients, family) {
  ncomp + coefficients + family$other_parameters + !family$has_unit_dispersion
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

# The AUC or the concordance of the chosen fit's held-out predictions, if it has both.
held_out_ranking <- function(selection, outcome) {
  if (has_ranking(outcome) && !is.null(selection$held_out_links) && selection$ncomp > 0) {
    link <- chosen(selection, "held_out_links")
    used <- outcome$weights > 0 & !is.nan(link)
    rank <- if (is_binary(outcome)) area_under_roc else concordance_of
    rank(outcome_at(outcome, used), link[used])$estimate
  }
}

path_row <- function(fit, ncomp) match(ncomp, fit$path$ncomp)

# Choosing among many metrics fits noise too, so each term's tuning counts as one more parameter.
tuning_freedom <- function(metrics) sum(metrics$weight * metrics$terms * (metrics$ncomp > 0))
