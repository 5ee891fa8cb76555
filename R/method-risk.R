# Absolute risks from a Cox fit.

risk_types <- c("risk", "survival")

# Returns the `times`.
check_risk_request <- function(fit, type, times, ncomp) {
  family <- as_family(fit$family)
  if (!type %in% risk_types) {
    if (!is.null(times)) {
      abort("argument", "`times` is for type = \"risk\" or \"survival\". Give one, or take it out.")
    }
    return(NULL)
  }
  if (family$has_times && is.null(times)) {
    cause <- paste0("`type = \"", type, "\"` needs `times`, such as times = 5.")
    abort("argument", cause, " For the relative hazard, use type = \"response\".")
  }
  if (check_path_ncomp(ncomp, fit) != fit$ncomp) {
    abort("argument", "Risks are for the fit's own `ncomp`. Take it out, or refit with it.")
  }
  check_times(times, family, is_needed = TRUE)
}

# `new` subjects as fitted_subjects() gives those of the fit, and without them those.
subjects_at_risk <- function(fit, new, has_errors) {
  if (is.null(new)) {
    return(fitted_subjects(fit))
  }
  predicted <- predict_link(fit, new, fit$ncomp, has_errors && !is_stripped(fit))
  groups <- as.integer(baseline_groups(new$frame, fit$blueprint$stratifiers) %||% 1)
  groups <- replace(rep_len(groups, nrow(new$design)), is.na(predicted$link), NA)
  c(predicted[c("link", "rows")], list(groups = groups, design = new$design))
}

# The subjects' cumulative hazards, as subjects by `times`.
subject_hazards <- function(fit, subjects, times) {
  hazards <- if (is_stripped(fit)) {
    stored_hazards(fit, subjects, times)
  } else {
    cumulative_hazards(
      outcome_of(fit),
      fit$linear.predictors,
      subjects$link,
      subjects$groups,
      times
    )
  }
  is_late <- colSums(is.na(hazards) & !is.na(subjects$groups)) > 0
  if (any(is_late)) {
    where <- if (length(fit$blueprint$stratifiers) > 0) " of some subject's stratum"
    cause <- paste0("`times` has ", enumerate(times[is_late]), ", after the follow-up", where)
    warn("times", cause, ", so those risks are NA. Check the unit of time.")
  }
  hazards
}

# A function from some `subjects` of one stratum, and `times`, to their hazards' standard errors.
hazard_errors <- function(fit) {
  variances <- if (is_stripped(fit)) stored_variances(fit) else hazard_variances(fit)
  function(subjects, index, times) {
    own <- lapply(subjects[c("link", "design")], at_rows, index)
    own$rows <- lapply(subjects$rows, at_rows, index)
    exp(own$link) * sqrt(variances(subjects$groups[index[1]], times, own))
  }
}

has_hazard_errors <- function(fit) !is.null(fit$mode_rows) || isTRUE(fit$baseline$has_errors)

check_hazard_errors <- function(fit) {
  if (fit$inference$method == "none") {
    abort_no_inference(fit, "limits of risks", "inference = \"jackknife\"")
  }
  if (!has_hazard_errors(fit)) {
    cause <- "The fit has no limits of risks: it is from before rapls 0.3.0, or its curves do not"
    abort("inference", cause, " vary given the covariates. Check the data, and fit it again.")
  }
}

# What predict() gives for "risk" or "survival", and with the errors that are `wanted`.
predict_risk <- function(fit, new, type, times, wanted) {
  subjects <- subjects_at_risk(fit, new, !is.null(wanted))
  hazards <- subject_hazards(fit, subjects, times)
  shaped <- function(values) {
    dimnames(values) <- list(names(subjects$link), times)
    if (is.null(new)) napredict(fit$na.action, values) else values
  }
  on_scale <- function(hazards) shaped(if (type == "risk") -expm1(-hazards) else exp(-hazards))
  if (is.null(wanted)) {
    return(on_scale(hazards))
  }
  errors_of <- hazard_errors(fit)
  errors <- over_groups(subjects$groups, times, function(group, rows) {
    errors_of(subjects, rows, times)
  })
  result <- list(fit = on_scale(hazards))
  if (wanted$interval != "none") {
    limits <- hazard_limits(hazards, errors, "log-log", wanted$level, fit$inference$df)
    result[c("lwr", "upr")] <- lapply(if (type == "risk") limits else rev(limits), on_scale)
  }
  c(result, if (wanted$has_se) list(se.fit = shaped(errors * exp(-hazards))))
}

# The scales of survfit()'s `conf.type`: the function of a survival chance, its derivative by the
# chance's logarithm, and its inverse.
limit_scales <- list(
  log = list(log, function(chance) 1, exp),
  "log-log" = list(
    function(chance) -log(-log(chance)),
    function(chance) -1 / log(chance),
    function(value) exp(-exp(-value))
  ),
  plain = list(identity, identity, identity),
  logit = list(qlogis, function(chance) 1 / (1 - chance), plogis),
  arcsin = list(
    function(chance) asin(sqrt(chance)),
    function(chance) sqrt(chance / (1 - chance)) / 2,
    function(value) sin(pmin(pmax(value, 0), pi / 2))^2
  )
)

# The lower and upper limits of cumulative `hazards`, which are symmetric on that `scale`.
hazard_limits <- function(hazards, errors, scale, level, df) {
  scale <- setNames(limit_scales[[scale]], c("link", "derivative", "inverse"))
  # Chances of exactly 0 or 1 lie at the infinite ends of most scales.
  chances <- pmax(exp(-hazards), .Machine$double.xmin)
  margins <- ifelse(chances < 1, qt((1 + level) / 2, df) * errors * scale$derivative(chances), 0)
  limit <- function(sign) {
    -log(pmin(pmax(scale$inverse(scale$link(chances) + sign * margins), 0), 1))
  }
  list(limit(1), limit(-1))
}
