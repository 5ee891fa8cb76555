# The record of a fit: its constructor, and what is read straight off it.

new_rapls <- function(problem, settings, call, folds, result) {
  family <- result$family
  outcome <- revise(problem$outcome, family = family)
  selection <- result$selection
  require_that(c(
    nrow(selection$eta) == length(outcome$y) * family$layers,
    nrow(selection$alpha) == length(outcome$estimable) * family$layers,
    length(result$predictors) == length(problem$terms)
  ))
  model <- problem$model
  attr(model, "terms") <- problem$blueprint$terms
  named <- function(values) setNames(values, rownames(problem$design))
  eta <- with_row_names(as_link(chosen(selection, "eta"), family), rownames(problem$design))
  charged <- result$inference$slope_freedom + tuning_freedom(result$metrics)
  path_charged <- if (is.null(result$metrics)) free_layers(family) else charged
  path <- path_table(selection, outcome, folds, charged)
  rule <- result$choices$penalty_rule
  edf <- length(outcome$estimable) * free_layers(family) + result$inference$slope_freedom
  fit <- list(
    format_version = current_format,
    call = slim_call(call),
    family = outcome$family$object,
    ncomp = component_count(selection),
    converged = has_converged(selection),
    select = settings$select,
    penalty = if (rule$name == "given") settings$penalty else result$choices$final$penalty,
    penalty_rule = rule,
    route = result$route,
    tuned = !rule$name %in% c("given", "zero"),
    predictors = result$predictors,
    components = if (family$layers == 1) result$components[component_fields],
    metrics = result$metrics,
    held_out_auc = held_out_ranking(selection, outcome),
    path = path,
    path_alpha = selection$alpha,
    path_eta = selection$eta,
    folds = folds$labels,
    coefficient_names = colnames(problem$design),
    estimable = outcome$estimable,
    term_of = outcome$term_of,
    linear.predictors = eta,
    fitted.values = outcome$family$mean(eta),
    y = named(outcome$y),
    prior.weights = named(outcome$weights),
    offset = outcome$offset,
    classes = outcome$classes,
    sampling = sampling_of(outcome),
    aic = path$aic[selection$ncomp + 1] + 2 * (charged - path_charged * selection$ncomp),
    deviance = chosen(selection, "deviance"),
    null.deviance = result$components$null_deviance,
    edf = edf,
    df.residual = max(outcome$observations - edf, 0),
    df.null = outcome$observations - 1L,
    model = model,
    na.action = attr(model, "na.action"),
    rows = list(given = problem$given_rows, used = problem$rows),
    blueprint = problem$blueprint,
    control = settings$control[c("threads", "progress", "memory", "scratch")]
  )
  fit$times <- outcome$times
  fit$later_effects <- result$later_effects
  fit$shares <- outcome$shares
  fit$null_space <- null_space(problem$design, outcome$weights, outcome$estimable)
  fit$held_out_link <- if (!is.null(result$held_out_link)) named(result$held_out_link)
  fit$events <- event_count(outcome)
  fit$theta <- family$object[["theta"]]
  fit$thresholds <- family$object[["thresholds"]]
  if (family$layers > 1) {
    fit <- with_classes(fit, result$responses, outcome)
  }
  structure(c(fit, inferred_parts(fit, outcome, result$inference)), class = "rapls")
}

event_count <- function(outcome) if (is_binary(outcome)) sum(outcome$y[outcome$weights > 0])

inferred_parts <- function(fit, outcome, inference) {
  dispersion <- if (outcome$family$has_unit_dispersion) 1 else pearson_dispersion(fit, outcome)
  calibration <- inference$calibration
  calibrated <- calibration$shift +
    if (isTRUE(calibration$is_from_centred)) {
      c(do.call(rbind, lapply(class_fits(fit), centred_coefficients, fit$ncomp)))
    } else {
      plugin_coefficients(fit, fit$ncomp)
    }
  freedom <- max(subject_count(outcome) - fit$edf, 0)
  errors <- standard_errors(inference, outcome$family, dispersion, freedom)
  tests <- inference[c("test", "scalar_tests")]
  list(
    dispersion = dispersion,
    coefficients = with_aliased(fit, replace(calibrated, is.nan(calibrated), NA)),
    inference = c(errors, list(calibration = inference$basis), tests)
  )
}

pearson_dispersion <- function(fit, outcome) {
  residuals <- outcome$family$residuals(outcome, fit$linear.predictors, "pearson")
  if (fit$df.residual < 0.5) NA_real_ else sum(residuals^2) / fit$df.residual
}

fitted_design <- function(fit) {
  blueprint <- fit$blueprint
  scalar_design(blueprint$terms, fit$model, blueprint$stratifiers, blueprint$contrasts)
}

estimable_design <- function(fit) fitted_design(fit)[, fit$estimable, drop = FALSE]

# The curves' part of each row's linear predictor, as a column.
fitted_effect <- function(fit, design = estimable_design(fit)) {
  fit$linear.predictors - fit$offset - multiply(design, centred_coefficients(fit, fit$ncomp))
}

is_stripped <- function(fit) isTRUE(fit[["stripped"]])

# As much of its outcome as a family's functions need.
outcome_of <- function(fit) {
  own <- list(y = fit$y, weights = fit$prior.weights, classes = fit$classes, times = fit[["times"]])
  family <- as_family(fit$family)
  c(list(family = family, shares = if (family$layers > 1) fit[["shares"]]), own)
}

# The same with its clusters and strata, of which the fit has already said all.
sampled_outcome <- function(fit) suppressMessages(add_sampling(outcome_of(fit), fit$model))

# The coefficients that are reported: all but an intercept that only centres.
reported <- function(fit) if (as_family(fit$family)$has_intercept) TRUE else -1

residuals_of <- function(fit, type) {
  outcome <- outcome_of(fit)
  outcome$family$residuals(outcome, fit$linear.predictors, type)
}

# The path holds intercepts for centred curves.
centred_coefficients <- function(fit, ncomp) fit$path_alpha[, path_row(fit, ncomp)]

plugin_coefficients <- function(fit, ncomp) {
  if (!is.null(fit$by_class)) {
    return(c(do.call(rbind, lapply(class_fits(fit), plugin_coefficients, ncomp))))
  }
  mean_effect <- function(predictor) {
    integral_of(predictor$centre, slope_values(fit, predictor, ncomp), predictor)
  }
  alpha <- centred_coefficients(fit, ncomp)
  alpha[1] <- alpha[1] - sum(vapply(fit$predictors, mean_effect, 0))
  alpha
}

with_aliased <- function(fit, values) {
  setNames(
    replace(rep(NA_real_, length(fit$coefficient_names)), fit$estimable, values),
    fit$coefficient_names
  )
}

slope_values <- function(fit, predictor, ncomp) {
  if (ncomp == fit$ncomp) {
    return(predictor$slope)
  }
  on_basis <- fit$components$slopes[, path_row(fit, ncomp)]
  drop(combine_basis(predictor, cbind(on_basis, deparse.level = 0)))
}

outcome_name <- function(fit) {
  name <- sub("^(ordered|factor)[(]([^,()]*)[)]$", "\\2", deparse1(formula(fit)[[2]]))
  if (as_family(fit$family)$has_times) "the hazard" else name
}

# What the linear predictor measures.
link_label <- function(fit) {
  family <- as_family(fit$family)
  if (family$link == "identity") {
    return(outcome_name(fit))
  }
  usual <- c(logit = "log odds", log = "log mean", inverse = "inverse mean")[family$link]
  family$scale_name %||% if (is.na(usual)) family$link else unname(usual)
}

# Raise this whenever the layout changes, and migrate older fits in check_fit().
current_format <- 3L
