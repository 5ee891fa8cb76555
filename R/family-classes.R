# Outcomes of several classes, ordered or not: two entries of the registry in family-registry.R.

ordinal_family_entry <- list(
  supported = "\"ordinal\"",
  named = list(ordinal = function() family_object("ordinal", "logit")),
  is_implied_by = is.ordered,
  accepts = function(family) family$family == "ordinal" && family$link == "logit",
  build = function(family) {
    class_family(
      family,
      label = paste("proportional odds,", count_of(length(family$classes), "level")),
      has_intercept = FALSE,
      other_parameters = length(family$classes) - 2,
      ratio_name = "Odds ratios for a higher level",
      mean = function(eta) ordinal_chances(eta, family),
      settle = function(outcome, eta) {
        with_thresholds(outcome$family, working_at(outcome, eta)$thresholds)
      }
    )
  }
)

multinomial_family_entry <- list(
  supported = "\"multinomial\"",
  named = list(multinomial = function() family_object("multinomial", "logit")),
  accepts = function(family) family$family == "multinomial" && family$link == "logit",
  build = function(family) {
    class_family(
      family,
      label = paste("multinomial, against", quoted(family$classes[1])),
      layers = max(length(family$classes), 2),
      mean = function(eta) multinomial_chances(eta, family),
      link_of_mean = function(mean) log(pmax(mean, .Machine$double.eps))
    )
  }
)

class_family <- function(object, ...) {
  coupled_family(
    object,
    has_levels = TRUE,
    draw = function(means, weights, dispersion) {
      below <- t(apply(means, 1, cumsum))[, -ncol(means), drop = FALSE]
      rowSums(runif(nrow(means)) > below)
    },
    encode = encode_classes,
    check = check_classes,
    own_residuals = class_residuals,
    scores = function(outcome, eta, means) {
      is_right <- max.col(means, "first") == outcome$y + 1
      list(accuracy = mean_with_error(is_right, outcome$units, outcome$weights))
    },
    ...
  )
}

with_thresholds <- function(family, thresholds) {
  names <- family$object$classes
  names(thresholds) <- paste(names[-length(names)], names[-1], sep = "|")
  as_family(replace(family$object, "thresholds", list(thresholds)))
}

# As a product, a small chance between two large ones keeps its digits.
ordinal_chances <- function(eta, object) {
  cuts <- c(-Inf, object$thresholds, Inf)
  of_class <- function(lower, upper) {
    plogis(upper - eta) * plogis(eta - lower) * if (upper > lower) -expm1(lower - upper) else 0
  }
  chances <- unlist(Map(of_class, cuts[-length(cuts)], cuts[-1]), use.names = FALSE)
  matrix(chances, ncol = length(cuts) - 1, dimnames = list(names(eta), object$classes))
}

# `eta` is a link, or the core's layers.
multinomial_chances <- function(eta, object) {
  logs <- if (is.matrix(eta)) cbind(0, eta) else matrix(eta, ncol = length(object$classes))
  odds <- exp(logs - logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))])
  `colnames<-`(odds / rowSums(odds), object$classes)
}

class_residuals <- function(outcome, eta, type) {
  if (type != "deviance") {
    means <- outcome$family$mean(eta)
    return((col(means) == outcome$y + 1) - means)
  }
  # Unordered classes have no direction.
  signs <- if (outcome$family$layers > 1) 1 else sign(unit_scores(outcome, eta))
  setNames(signs * sqrt(row_deviances(outcome, eta)), rownames(cbind(eta)))
}

encode_classes <- function(y, weights, family, name) {
  refuse_surv(y, name)
  problem <- function(...) abort("outcome", "The outcome ", ticked(name), " ", ...)
  is_ordered <- family$layers == 1
  y <- as_levels(y, is_ordered, problem)
  classes <- if (is.factor(y)) {
    factor(levels(y), levels(y), ordered = is.ordered(y))
  } else {
    sort(unique(y))
  }
  is_empty <- !classes %in% y
  if (any(is_empty)) {
    cause <- paste("The level", quoted(classes[is_empty]), "of", ticked(name), "has no rows")
    warn("outcome", cause, ", and was dropped. Check the data, or use droplevels().")
    classes <- droplevels(classes[!is_empty])
  }
  if (!is_ordered && length(classes) > max(length(y) / 2, 3)) {
    problem("has ", length(classes), " classes in ", length(y), " rows. Merge rare classes.")
  }
  codes <- match(y, classes)
  labels <- as.character(classes)
  list(
    family = as_family(family_object(family$object$family, "logit", classes = labels)),
    y = codes - 1,
    weights = weights,
    trials = 1,
    classes = classes,
    # Folds follow the labels, so that the order of the levels changes nothing.
    keys = if (!is_ordered) list(order(order(labels, method = "radix"))[codes])
  )
}

as_levels <- function(y, is_ordered, problem) {
  if (NCOL(y) > 1) {
    problem("has ", ncol(y), " columns. Give each row's class, with any counts as `weights`.")
  }
  if (is.factor(y)) {
    return(y)
  }
  if (is.character(y) && !is_ordered) {
    return(factor(y))
  }
  if (!is_numeric_like(y) || !all(is.finite(y) & y == round(y))) {
    problem("must be a factor or whole numbers. Make it a factor, with its levels in order.")
  }
  as.vector(y)
}

check_classes <- function(outcome, name) {
  what <- paste("The outcome", ticked(name))
  counts <- tabulate(outcome$y[outcome$weights > 0] + 1, length(outcome$classes))
  if (length(counts) < 2) {
    abort_one_level(what, quoted(outcome$classes))
  }
  if (any(counts == 0)) {
    cause <- paste(what, "has no weight at the level", quoted(outcome$classes[counts == 0]))
    abort("outcome", cause, ". Take those rows out with `subset`.")
  }
  if (outcome$family$layers > 1 && any(outcome$offset != 0)) {
    abort(
      "argument",
      "A multinomial fit takes no `offset`: shared by all classes, it would cancel."
    )
  }
  check_log_offset(outcome$offset)
  report_lone_classes(outcome$classes[counts == 1], name)
}
