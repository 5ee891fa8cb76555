# The outcomes of glm(): an entry of the registry in family-registry.R.

glm_links <- list(
  gaussian = c("identity", "log", "inverse"),
  binomial = c("logit", "probit", "cloglog"),
  poisson = c("log", "identity", "sqrt"),
  Gamma = c("inverse", "log", "identity")
)

quasi_variances <- c(
  constant = "gaussian",
  "mu(1-mu)" = "binomial",
  mu = "poisson",
  "mu^2" = "Gamma"
)

# The distribution that has the family's variance function.
distribution_of <- function(family) {
  switch(
    family$family,
    quasi = unname(quasi_variances[family$varfun]),
    quasibinomial = "binomial",
    quasipoisson = "poisson",
    family$family
  )
}

glm_family_entry <- list(
  supported = paste0(
    toString(paste0(names(glm_links), " (", vapply(glm_links, toString, ""), ")")),
    "; or their quasi forms, quasibinomial, quasipoisson and quasi()"
  ),
  accepts = function(family) family$link %in% glm_links[[distribution_of(family)]],
  build = function(family) glm_family(family)
)

glm_draws <- list(
  gaussian = function(means, weights, dispersion) {
    rnorm(length(means), means, sqrt(dispersion / weights))
  },
  binomial = function(means, weights, dispersion) rbinom(length(means), weights, means) / weights,
  poisson = function(means, weights, dispersion) rpois(length(means), means),
  Gamma = function(means, weights, dispersion) {
    rgamma(length(means), weights / dispersion, weights / dispersion / means)
  }
)

glm_family <- function(given) {
  # Built afresh, because the caller's family can hold on to the caller's data.
  arguments <- c(
    list(link = given$link),
    if (given$family == "quasi") list(variance = given$varfun)
  )
  family <- do.call(given$family, arguments, envir = asNamespace("stats"))
  revise(
    glm_record(family, distribution_of(family)),
    call = as.call(c(as.symbol(given$family), arguments))
  )
}

glm_record <- function(family, distribution) {
  # The means that a count or a share can have; the links are infinite at their ends.
  limits <- switch(distribution, binomial = 0:1, poisson = c(0, Inf), c(-Inf, Inf))
  limits <- limits + c(1, -1) * .Machine$double.eps
  new_family(
    object = family,
    label = paste0(family$family, " (", family$link, " link)"),
    likelihood = distribution,
    link = family$link,
    has_likelihood = !startsWith(family$family, "quasi"),
    has_unit_dispersion = family$family %in% c("binomial", "poisson"),
    has_classes = distribution == "binomial",
    is_linear = distribution == "gaussian" && family$link == "identity",
    dispersed_forms = c(
      paste0("quasi", distribution, "()"),
      if (distribution == "poisson") "\"negbin\""
    ),
    mean = family$linkinv,
    link_of_mean = function(mean) unname(family$linkfun(pmin(pmax(mean, limits[1]), limits[2]))),
    mean_derivative = family$mu.eta,
    draw = glm_draws[[distribution]],
    encode = glm_encode,
    check = glm_check,
    residuals = glm_residuals,
    working_weights = function(outcome, eta) {
      outcome$weights * family$mu.eta(eta)^2 / family$variance(family$linkinv(eta))
    }
  )
}

glm_residuals <- function(outcome, eta, type) {
  family <- outcome$family$object
  mean <- family$linkinv(eta)
  raw <- outcome$y - mean
  is_unused <- outcome$weights == 0
  switch(
    type,
    deviance = sign(raw) * sqrt(row_deviances(outcome, eta)),
    pearson = replace(
      raw * sqrt(replace(outcome$weights / family$variance(mean), is_unused, 0)),
      is_unused,
      0
    ),
    working = raw / family$mu.eta(eta),
    response = raw
  )
}

glm_encode <- function(y, weights, family, name) {
  refuse_surv(y, name)
  what <- paste("The outcome", ticked(name))
  problem <- function(...) abort("outcome", what, " ", ...)
  if (is.matrix(y) && ncol(y) == 1) {
    y <- drop(y)
  }
  if (is.numeric(y) && any(is.infinite(y))) {
    problem("has infinite values. Correct them, or set them to NA.")
  }
  response <- if (family$has_classes) {
    encode_binomial(y, weights, problem)
  } else {
    list(y = encode_numeric(y, family$likelihood, problem), weights = weights, trials = 1)
  }
  counts <- if (family$has_classes) response$y * response$weights else response$y
  if (family$has_unit_dispersion && any(abs(counts - round(counts)) > 1e-3)) {
    remedy <- paste0("If that is intended, use family = ", family$dispersed_forms[1], ".")
    warn("outcome", what, " gives counts that are not whole numbers. ", remedy)
  }
  response
}

encode_numeric <- function(y, distribution, problem) {
  if (is.matrix(y)) {
    problem(
      "has ",
      ncol(y),
      " columns. Fit one outcome at a time, or for counts of classes use family = \"multinomial\"."
    )
  }
  if (!is_numeric_like(y)) {
    problem(
      "is of class \"",
      class(y)[1],
      "\". Give numbers, or family = binomial() for two classes, or \"multinomial\" for more."
    )
  }
  y <- as.double(y)
  if (distribution %in% c("poisson", "negbin") && any(y < 0)) {
    problem("has negative values, down to ", min(y), ". Counts must be 0 or more.")
  }
  if (distribution == "Gamma" && any(y <= 0)) {
    problem("has zero or negative values. The Gamma family needs positive ones.")
  }
  y
}

encode_binomial <- function(y, weights, problem) {
  if (is.matrix(y)) {
    return(encode_successes(y, weights, problem))
  }
  if (is.character(y)) {
    y <- factor(y)
  }
  classes <- if (is.factor(y)) factor(levels(y), levels(y), ordered = is.ordered(y)) else c(0, 1)
  if (is.logical(y)) {
    classes <- c(FALSE, TRUE)
  }
  if (length(classes) > 2) {
    cause <- sprintf("has %d levels (%s)", length(classes), quoted(classes))
    problem(
      cause,
      ", and the binomial family takes two. Use family = \"multinomial\" or \"ordinal\"."
    )
  }
  y <- if (is.factor(y)) as.double(y) - 1 else encode_numeric(y, "binomial", problem)
  if (any(y < 0 | y > 1)) {
    forms <- "a factor of two levels, proportions with `weights`, or cbind(successes, failures)."
    problem("runs from ", min(y), " to ", max(y), ". The binomial family takes 0 and 1, ", forms)
  }
  list(y = y, weights = weights, trials = 1, classes = classes)
}

encode_successes <- function(y, weights, problem) {
  if (ncol(y) != 2 || !is_numeric_like(y) || any(y < 0)) {
    problem("must be cbind(successes, failures): two columns of counts, none negative.")
  }
  trials <- unname(rowSums(y))
  y <- ifelse(trials > 0, unname(y[, 1]) / trials, 0)
  list(y = y, weights = weights * trials, trials = trials, classes = c(0, 1))
}

glm_check <- function(outcome, name) {
  what <- paste("The outcome", ticked(name))
  used <- outcome$weights > 0
  values <- range(outcome$y[used])
  has_classes <- is_binary(outcome)
  is_at_bound <- has_classes || (values[1] == 0 && outcome$family$likelihood != "gaussian")
  if (values[1] == values[2] && (is_at_bound || diff(range(outcome$offset[used])) == 0)) {
    value <- if (has_classes) quoted(outcome$classes[values[1] + 1]) else values[1]
    abort_one_level(what, value)
  }
  # Gamma's inverse link works with fourth powers of the outcome.
  exponent <- if (outcome$family$link == "identity") 140 else 60
  check_magnitude(values, what, exponent)
  report_lone_classes(if (has_classes) outcome$classes[tabulate(outcome$y[used] + 1, 2) == 1], name)
}
