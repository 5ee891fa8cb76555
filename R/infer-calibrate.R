# Calibration of the scalar coefficients, on cosines or on a learned basis.

learns_basis <- function(calibration, terms, outcome) {
  count <- ncol(outcome$design)
  is_wanted <- calibration == "learned" ||
    (calibration == "auto" && "image" %in% field_of(terms, "kind"))
  is_wanted &&
    count > 1 &&
    subject_count(outcome) >= thresholds$learned_subjects_a_coefficient * count
}

cosine_basis <- function(reduced) {
  list(
    scores = do.call(cbind, lapply(reduced$terms, `[[`, "scores")),
    origin = as.double(unlist(lapply(reduced$terms, `[[`, "origin_scores")))
  )
}

# The `shift` of the plug-in coefficients, and their `unscaled_covariance`.
cosine_calibration <- function(trained, outcome) {
  basis <- cosine_basis(trained$prepared$plain)
  call_rust(rs_calibrate, outcome = outcome, eta = chosen(trained$selection, "eta"), basis = basis)
}

# The same, given each row's held-out curve effect in `refits`, at the entries where it `is_used`.
# With `groups`, the last fit is repeated without each, on the same scores and effects.
learned_calibration <- function(trained, outcome, refits, control, groups = NULL, is_used = TRUE) {
  alpha <- chosen(trained$selection, "alpha")
  # Where a refit failed, the fit's own effect stands in.
  effect <- chosen(trained$selection, "eta") - outcome$offset - colSums(t(outcome$design) * alpha)
  is_used <- is_used & has_succeeded(refits)[refits$left_out$part]
  effect[refits$left_out$row[is_used]] <- refits$effects[is_used]
  fields <- list(partition = groups, effect = effect)
  fit <- call_model(rs_cross_fit, trained$prepared$plain, outcome, fields, control, "Calibrating")
  c(fit, list(shift = fit$coefficients - alpha))
}

# Holding the scores and effects fixed understates the variance in small samples.
can_nest <- function(trained, outcome, groups) {
  subject_count(outcome) <= thresholds$most_nested_subjects &&
    is.null(groups$strata) &&
    ncol(groups$parts) >= thresholds$fewest_nested_groups &&
    !is_sparse(trained)
}

# The learned calibration without each group, from one refit for each pair of groups.
nested_calibrations <- function(trained, outcome, groups, control) {
  pairs <- revise(groups, parts = utils::combn(c(groups$parts), 2))
  refits <- refit(trained, outcome, pairs, control)
  without <- over_parts(groups, outcome, function(part) {
    has_group <- colSums(pairs$parts == c(part$partition$parts)) > 0
    is_used <- has_group[refits$left_out$part] & !part$rows[refits$left_out$row]
    learned_calibration(trained, part$training, refits, control, is_used = is_used)$determined
  })
  do.call(cbind, without)
}
