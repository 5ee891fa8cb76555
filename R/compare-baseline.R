# The model with covariates only, against which every method is scored.

# The solver needs curves, so it gets one that is zero.
held_out_baseline <- function(outcome, scope, control, folds) {
  reduced <- reduce_terms(list(as_term(fx(matrix(0, length(outcome$y))))), outcome, scope, control)
  trained <- new_trained(NULL, reduced, list(ncomp = 0, penalty = 0), NULL)
  result <- held_out_refits(trained, outcome, control, folds, "covariates")
  if (is_binary(outcome)) {
    whole <- c(refit(trained, outcome, NULL, control)$coefficients)
    result$placements <- paired_placements(outcome, folds$labels, whole, result$coefficients)
  }
  result
}

# A number that rows share if their covariates and offsets are the same.
covariate_patterns <- function(outcome) {
  refine <- function(patterns, column) {
    keys <- complex(real = patterns, imaginary = column)
    match(keys, keys)
  }
  Reduce(refine, asplit(cbind(outcome$design, outcome$offset), 2), 0)
}

# For each row, the share of the other class that it is rightly ranked against, by a model of the
# covariates that left out both rows. Pooled held-out predictions rank a case below its equals among
# the controls, because leaving it out lowered their rate. To first order, the `by_fold` changes of
# the `whole` fit's coefficients add up.
paired_placements <- function(outcome, labels, whole, by_fold) {
  design <- outcome$design
  changes <- t(replace(by_fold - whole, is.na(by_fold - whole), 0))[labels, , drop = FALSE]
  if (anyNA(whole)) {
    return(NULL)
  }
  placements <- rep(NA_real_, length(labels))
  sorted <- order_rows(outcome)
  for (class in 0:1) {
    own <- which(outcome$weights > 0 & outcome$y == class)
    others <- sorted[outcome$y[sorted] != class]
    others <- others[unique(round(seq(
      1,
      length(others),
      length.out = thresholds$most_auc_partners
    )))]
    wins <- 0
    for (other in others) {
      both <- changes[own, , drop = FALSE] +
        outer_product(labels[own] != labels[other], changes[other, ])
      apart <- sweep(design[own, , drop = FALSE], 2, design[other, ])
      lead <- rowSums(apart * sweep(both, 2, whole, `+`)) +
        (outcome$offset[own] - outcome$offset[other])
      wins <- wins + outcome$weights[other] * (1 + (2 * class - 1) * sign(lead)) / 2
    }
    placements[own] <- wins / sum(outcome$weights[others])
  }
  placements
}
