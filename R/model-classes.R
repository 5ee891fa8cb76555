# A multinomial fit holds each later class against the first, in the form of a binomial fit. Slopes,
# bands and predictions come from those.

# One class of a multinomial fit against the first, as a binomial fit.
class_fit <- function(fit, index) {
  own <- fit$by_class[[index]]
  replace(fit, c(names(own), "by_class"), c(own, list(NULL)))
}

# A binomial fit for each class after the first; for any other fit, itself.
class_fits <- function(fit) {
  if (is.null(fit$by_class)) {
    list(fit)
  } else {
    lapply(setNames(nm = names(fit$by_class)), class_fit, fit = fit)
  }
}

component_fields <- c("slopes", "directions", "scores", "covariate_part", "explained")

# The trained model, the outcome, the `rule` of the errors and the slope's jackknife `deviations` of
# one class, or `layer`, against the first. The other classes' rows have no weight in it, which
# widens its bands a little.
response_of_class <- function(layer, trained, outcome, inference) {
  family <- outcome$family
  selection <- trained$selection
  alpha <- coefficient_contrasts(selection$alpha, family)
  trained$selection <- revise(
    selection,
    slope = against_first(selection$slope, layer, family),
    eta = against_first(selection$eta, layer, family),
    alpha = alpha[seq(layer - 1, nrow(alpha), by = family$layers - 1), , drop = FALSE]
  )
  shares <- class_shares(outcome)
  both <- shares[, 1] + shares[, layer]
  outcome <- revise(
    outcome,
    family = as_family(binomial()),
    y = ifelse(both > 0, shares[, layer] / both, 0),
    weights = outcome$weights * both,
    shares = NULL,
    classes = outcome$classes[c(1, layer)]
  )
  outcome <- revise(outcome, observations = sum(outcome$weights > 0))
  own <- function(values) if (!is.null(values)) against_first(cbind(values), layer, family)
  link <- inference$jackknife$link
  if (!is.null(link)) {
    link[] <- own(link)
    link <- `attributes<-`(link[seq_along(both)], attributes(link))
  }
  jackknife <- list(link = link, df = inference$jackknife$df)
  edf <- ncol(outcome$design) + inference$slope_freedom / free_layers(family)
  eta <- chosen(trained$selection, "eta")
  list(
    trained = trained,
    outcome = outcome,
    components = slope_components(trained$selection, outcome),
    deviations = own(inference$jackknife$slope_deviations),
    rule = new_error_rule(outcome, eta, edf, jackknife, inference$rule$is_clustered)
  )
}

# The record of a single linear predictor, made that of a multinomial fit.
with_classes <- function(fit, responses, outcome) {
  classes <- outcome$family$object$classes[-1]
  count <- length(classes)
  edf <- fit$edf / count
  fit_of <- function(response) {
    selection <- response$trained$selection
    list(
      family = response$outcome$family$object,
      classes = response$outcome$classes,
      predictors = response$predictors,
      components = response$components[component_fields],
      estimable = outcome$estimable,
      path_alpha = selection$alpha,
      path_eta = selection$eta,
      linear.predictors = setNames(chosen(selection, "eta"), names(fit$y)),
      y = setNames(response$outcome$y, names(fit$y)),
      prior.weights = response$outcome$weights,
      edf = edf,
      df.residual = max(response$outcome$observations - edf, 0)
    )
  }
  changed <- list(
    by_class = setNames(lapply(responses, fit_of), classes),
    coefficient_names = paste0(classes, ":", rep(fit$coefficient_names, each = count)),
    estimable = c(outer(seq_len(count), (outcome$estimable - 1L) * count, `+`)),
    term_of = rep(outcome$term_of, each = count)
  )
  replace(fit[!names(fit) %in% c("path_alpha", "path_eta")], names(changed), changed)
}

# The fit with each binomial fit's posterior. Only the first looks out for unusual curves, among all
# classes.
with_class_posteriors <- function(fit, responses, outcome) {
  for (index in seq_along(responses)) {
    response <- responses[[index]]
    one <- with_posterior(
      class_fit(fit, index),
      response$outcome,
      response$modes,
      outcome$weights > 0
    )
    if (index > 1 && !is.null(one$posterior)) {
      one$posterior$usual <- NULL
    }
    fit$by_class[[index]]$posterior <- one$posterior
  }
  fit
}
