# Folds that keep replicates together must do so in tuning too, or that rewards memorising them.

# The units that tuning leaves out: the given `folds` if they keep groups together, and else NULL.
tuning_units <- function(preparer, outcome, settings, folds, methods) {
  rapls_tunes <- settings$tune ||
    uses_folds(settings, preparer$terms) ||
    learned_from_rows(preparer$terms)[["smooth"]] ||
    !is.numeric(settings$penalty)
  is_tuning <- any(methods %in% c("tuned", "glmnet", if (rapls_tunes) c("rapls", "rapls_random")))
  if (!is_tuning || !keeps_groups(preparer, outcome, settings$control, folds)) {
    return(NULL)
  }
  cause <- "The given `folds` keep similar curves together"
  if (ncol(folds$parts) < 3) {
    warn(
      "folds",
      cause,
      ", but tuning within one of two must split them. Give more folds, or `cluster`."
    )
    return(NULL)
  }
  inform(
    "folds",
    cause,
    ", so tuning leaves out whole folds too. To name the groups, give `cluster`."
  )
  folds$labels
}

# Whether a row's nearest curve lies in its own fold far more often than chance has it.
keeps_groups <- function(preparer, outcome, control, folds) {
  used <- which(outcome$weights > 0)
  rows <- used[unique(round(seq(1, length(used), length.out = 300)))]
  nearest <- with_scope(function(scope) {
    handle <- preparer$plain(list(training = outcome, scope = scope))$handle
    call_rust(rs_nearest, handle = handle, rows = rows, candidates = used, control = control)
  })
  # Two rows that are each other's nearest are one piece of evidence.
  is_first <- !duplicated(cbind(pmin(rows, nearest), pmax(rows, nearest)))
  own <- folds$labels[rows[is_first]]
  chance <- mean(tabulate(folds$labels[used])[own] - 1) / (length(used) - 1)
  together <- sum(own == folds$labels[nearest[is_first]])
  pbinom(together - 1, length(own), chance, lower.tail = FALSE) < thresholds$grouped_folds_level
}
