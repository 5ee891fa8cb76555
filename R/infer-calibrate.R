# Calibration of the scalar coefficients, on cosines (eq. 18) or on learned instruments (eq. 19
# and 20).

# A call that names any part of the paper's calibration gets it. The learned one needs no cosines.
with_calibration <- function(control, inference, terms) {
  is_papers <- !is.null(control$nbasis) ||
    (inference == "wald" && !"image" %in% field_of(terms, "kind"))
  if (control$calibration == "cosine" || (control$calibration == "auto" && is_papers)) {
    return(revise(control, calibration = "cosine"))
  }
  if (!is.null(control$nbasis)) {
    warn("argument", "`nbasis` has no part in calibration = \"learned\". Take one of them out.")
  }
  revise(control, calibration = "learned", nbasis = 0)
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
  eta <- chosen(trained$selection, "eta")
  found <- call_rust(rs_calibrate, outcome = outcome, eta = eta, basis = basis)
  list(
    shift = c(coefficient_contrasts(found$shift, outcome$family)),
    unscaled_covariance = contrast_covariance(found$unscaled_covariance, outcome$family)
  )
}

# The same from the `raw` reduction, with the covariates' `instruments` and the coefficients'
# `contrasts`. If it `is_from_centred`, the shift is from the plug-in values for centred curves.
learned_calibration <- function(trained, raw, outcome, is_unshrunk, control) {
  fit <- chosen_fit(trained$selection)
  fields <- list(
    eta = fit$eta,
    effect = effect_of(fit, outcome),
    expected_weights = if (!is_unshrunk) expected_weights(outcome, fit$eta),
    starts = c(which(diff(outcome$term_of) != 0), length(outcome$term_of)) + 1L,
    separating = setdiff(trained$separating, 1L),
    is_unshrunk = is_unshrunk
  )
  learned <- call_model(rs_learn, raw, outcome, fields, control, "Calibrating")
  contrasts <- learned$contrasts
  if (outcome$family$layers > 1) {
    contrasts <- t(coefficient_contrasts(t(contrasts), outcome$family))
  }
  list(
    # A GLM has nothing to correct.
    shift = c(coefficient_contrasts(learned$shift, outcome$family)) * !is_unshrunk,
    is_from_centred = !is_unshrunk,
    unscaled_covariance = model_covariance(outcome, fit$eta, contrasts),
    instruments = learned$instruments,
    contrasts = contrasts
  )
}
