# The families that the solver knows.

family_links <- list(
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

has_likelihood <- function(family) !startsWith(family$family, "quasi")

has_unit_dispersion <- function(family) family$family %in% c("binomial", "poisson")

is_linear <- function(family) distribution_of(family) == "gaussian" && family$link == "identity"

check_family <- function(family) {
  given <- family
  if (is_string(family)) {
    family <- get0(family, asNamespace("stats"), mode = "function")
  }
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) NULL)
  }
  is_family <- inherits(family, "family")
  if (!is_family || !family$link %in% family_links[[distribution_of(family)]]) {
    supported <- paste0(names(family_links), " (", vapply(family_links, toString, ""), ")")
    abort(
      "family",
      "`family` is ",
      if (is_family) {
        paste(family$family, "with the", family$link, "link")
      } else {
        describe_value(given)
      },
      ", which is not supported. Use one of these families and links: ",
      toString(supported),
      "; or their quasi forms, quasibinomial, quasipoisson and quasi()."
    )
  }
  # Built afresh, because the caller's family can hold on to the caller's data.
  arguments <- list(link = family$link)
  if (family$family == "quasi") {
    arguments$variance <- family$varfun
  }
  do.call(family$family, arguments, envir = asNamespace("stats"))
}

# Each row's deviance: zero without weight, and infinite where the family rules the mean out.
row_deviances <- function(family, y, mean, weights) {
  deviances <- pmax(suppressWarnings(family$dev.resids(y, mean, weights)), 0)
  deviances[
    !is.na(mean) & (is.na(deviances) | (mean <= 0 & distribution_of(family) != "gaussian"))
  ] <- Inf
  replace(deviances, weights == 0, 0)
}

# What turns a raw residual into Pearson's.
pearson_scale <- function(family, mean, weights) {
  sqrt(replace(weights / family$variance(mean), weights == 0, 0))
}
