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

# Each class's share of each row. Only an outcome of counts stores them.
class_shares <- function(outcome) {
  outcome$shares %||%
    (1 * outer(unname(outcome$y) + 1, seq_along(outcome$family$object$classes), `==`))
}

# For each class, the rows with weight that hold some of it.
class_members <- function(outcome) {
  used <- which(outcome$weights > 0)
  if (is.null(outcome$shares)) {
    return(unname(split(used, factor(outcome$y[used], seq_along(outcome$classes) - 1))))
  }
  lapply(seq_along(outcome$classes), function(class) used[outcome$shares[used, class] > 0])
}

class_residuals <- function(outcome, eta, type) {
  if (type != "deviance") {
    return(class_shares(outcome) - outcome$family$mean(eta))
  }
  # Unordered classes have no direction.
  signs <- if (outcome$family$layers > 1) 1 else sign(unit_scores(outcome, eta))
  setNames(signs * sqrt(row_deviances(outcome, eta)), rownames(cbind(eta)))
}

encode_classes <- function(y, weights, family, name) {
  refuse_surv(y, name)
  problem <- function(...) abort("outcome", "The outcome ", ticked(name), " ", ...)
  if (NCOL(y) > 1) {
    return(encode_class_counts(y, weights, family, name, problem))
  }
  is_ordered <- family$layers == 1
  y <- as_levels(y, is_ordered, problem)
  if (is_ordered && is.factor(y)) {
    y <- in_meant_order(y, name)
  }
  classes <- if (is.factor(y)) {
    factor(levels(y), levels(y), ordered = is.ordered(y))
  } else {
    sort(unique(y))
  }
  classes <- without_empty_classes(classes, !classes %in% y, name)
  if (!is_ordered && length(classes) > max(length(y) / 2, 3)) {
    problem("has ", length(classes), " classes in ", length(y), " rows. Merge rare classes.")
  }
  class_response(match(y, classes), classes, weights, family)
}

class_response <- function(codes, classes, weights, family) {
  object <- family_object(family$object$family, "logit", classes = as.character(classes))
  list(family = as_family(object), y = codes - 1, weights = weights, trials = 1, classes = classes)
}

without_empty_classes <- function(classes, is_empty, name) {
  if (!any(is_empty)) {
    return(classes)
  }
  cause <- paste("The level", quoted(classes[is_empty]), "of", ticked(name), "has no rows")
  warn("outcome", cause, ", and was dropped. Check the data, or use droplevels().")
  droplevels(classes[!is_empty])
}

# As in multinom(), a row's total is its weight. Its `y` is its commonest class.
encode_class_counts <- function(counts, weights, family, name, problem) {
  if (family$layers == 1) {
    problem(
      "has ",
      ncol(counts),
      " columns, which only \"multinomial\" takes. Give a row for each subject and level, with ",
      "weights = count and cluster = subject."
    )
  }
  if (!is_numeric_like(counts) || !all(is.finite(counts) & counts >= 0) || !any(counts > 0)) {
    problem("must have a column of counts for each class, none negative and not all zero.")
  }
  labels <- colnames(counts) %||% character(ncol(counts))
  labels <- make.unique(ifelse(labels %in% c("", NA), as.character(seq_along(labels)), labels))
  is_empty <- colSums(counts) == 0
  classes <- without_empty_classes(factor(labels, labels), is_empty, name)
  totals <- unname(rowSums(counts))
  shares <- matrix(counts[, !is_empty], nrow(counts)) / replace(totals, totals == 0, 1)
  codes <- max.col(shares, "first")
  response <- class_response(codes, classes, weights * totals, family)
  if (all(shares %in% 0:1)) {
    return(response)
  }
  c(response, list(shares = shares, keys = list(shares[cbind(seq_along(codes), codes)])))
}

as_levels <- function(y, is_ordered, problem) {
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

# factor() sorts text by the alphabet, which puts "10" before "2", and "high" before "low".
in_meant_order <- function(y, name) {
  labels <- levels(y)
  if (!is_in_text_order(labels)) {
    return(y)
  }
  numbers <- suppressWarnings(as.double(labels))
  numbers <- if (anyNA(numbers)) numbers_in(labels) else numbers
  what <- paste("The levels of", ticked(name), "are sorted as text")
  # An ordered factor can fall on purpose.
  if (is.unsorted(numbers) && (!is.ordered(y) || is.unsorted(rev(numbers)))) {
    labels <- labels[order(numbers)]
    inform("order", what, ", and were put in the order of their numbers: ", quoted(labels), ".")
  } else if (is.null(numbers) && (!is.ordered(y) || any(grepl("[0-9]", labels)))) {
    remedy <- "If that is not their order, give it with ordered(y, levels = )."
    inform("order", what, ": ", quoted(labels), ". ", remedy)
  }
  factor(y, labels)
}

check_classes <- function(outcome, name) {
  what <- paste("The outcome", ticked(name))
  counts <- lengths(class_members(outcome))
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
