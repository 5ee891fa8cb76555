# A linear model sees a group of subjects only through their weight, means and covariances. So one
# of very many subjects is fitted on a few *stand-ins* for each fold and jackknife group, which have
# the same moments. What belongs to single subjects is then carried over to them. The curves are
# read a few times, and never copied.

# The stand-ins' `terms`, `outcome` and `folds`. Those of the jackknife's groups are further rows,
# which have no weight until `for_inference` gives them theirs.
condense <- function(terms, outcome, settings, folds) {
  control <- settings$control
  partitions <- list(folds %||% new_partition(rep(1L, length(outcome$y))))
  if (settings$inference == "jackknife") {
    partitions[[2]] <- plan_groups(outcome, control$groups, order_rows(outcome))
  }
  scalars <- list(table_source(cbind(outcome$y - outcome$offset)), table_source(outcome$design))
  table <- list(matrices = c(scalars, lapply(terms, reading_of)))
  fields <- c(table, list(weights = outcome$weights, partitions = partitions))
  parts <- call_rust(rs_condense, more_fields = fields, control = control)
  stacked <- function(field) unlist(field_of(parts, field))
  part <- rep(seq_along(parts), lengths(field_of(parts, "groups")))
  weights_of <- function(index) stacked("weights") * (part == index)
  groups_of <- function(index) new_partition(replace(stacked("groups"), part != index, 1L))
  # The values of linear functions at the subjects, or at the rows of a table `at` in these
  # `groups`. Their `known` values are those on the stand-ins.
  carry <- function(known, index, at = table, groups = partitions[[index]]$labels) {
    fields <- list(groups = groups, stand_ins = parts[[index]]$values)
    fields$known <- cbind(known)[part == index, , drop = FALSE]
    call_rust(rs_interpolate, more_fields = c(at, fields), control = control)
  }
  last <- length(parts)
  # A sandwich sums the contrasts' products under the squared scores. Those are moments too.
  sandwich_of <- function(stand_ins, eta, link) {
    residuals <- outcome$y - outcome$offset - c(carry(ifelse(is.finite(link), link, eta), last))
    scores <- outcome$weights * residuals * !is_lone_row(outcome, link)
    fields <- c(table, list(weights = scores^2, partitions = partitions[last]))
    under <- call_rust(rs_condense, more_fields = fields, control = control)[[1]]
    at <- list(matrices = list(table_source(under$values)))
    function(contrasts) {
      values <- sqrt(under$weights) * carry(contrasts, last, at, under$groups)
      sums <- drop(multiply(
        row_scores(stand_ins, eta, ifelse(is.finite(link), link, eta)),
        contrasts
      ))
      count <- outcome$observations
      squares <- times_transpose(t(values)) - outer_product(sums, sums) / count
      list(covariance = squares * count / (count - 1), concentration = 0)
    }
  }
  problem <- stand_in_problem(do.call(rbind, field_of(parts, "values")), terms, outcome)
  list(
    terms = problem$terms,
    outcome = revise(problem$outcome, weights = weights_of(1)),
    folds = groups_of(1),
    held_out_link = function(link) c(carry(link, 1)) + outcome$offset,
    for_inference = list(
      weights = weights_of(last),
      groups = groups_of(last),
      sandwich_of = sandwich_of
    )
  )
}

# Moments hold half the digits of the data, which is too few for a near-perfect fit.
has_kept_digits <- function(result) {
  least <- thresholds$least_condensed_deviance * result$components$null_deviance
  min(result$selection$deviance) > least
}

can_condense <- function(terms, outcome, settings, folds) {
  is_plain <- function(term) {
    term$kind == "curve" &&
      term$source$kind == "table" &&
      is.null(term$by) &&
      all(is_zero(term$asked[c("smooth", "sparsity")]))
  }
  width <- sum(vapply(terms, point_count, 0)) + ncol(outcome$design) + 2
  groups <- max(folds$labels, 1) + settings$control$groups * (settings$inference == "jackknife")
  applies <- c(
    outcome$observations >= limits_of(settings$control)$condensed_subjects,
    outcome$observations >= thresholds$fewest_subjects_a_condensed_row * groups * width,
    outcome$family$is_linear,
    !outcome$is_sampled,
    !settings$tune,
    !identical(settings$penalty, "auto"),
    vapply(terms, is_plain, TRUE)
  )
  all(applies) && has_separate_covariates(outcome$design)
}

has_separate_covariates <- function(design) {
  ncol(design) < 3 || isTRUE(1 / kappa(cor(design[, -1])) > thresholds$least_condensed_condition)
}

# The columns of `values` are the outcome, the design and each term's points.
stand_in_problem <- function(values, terms, outcome) {
  sizes <- c(1, ncol(outcome$design), vapply(terms, point_count, 0))
  blocks <- lapply(split(seq_len(ncol(values)), rep(seq_along(sizes), sizes)), function(columns) {
    values[, columns, drop = FALSE]
  })
  outcome[c("y", "design", "offset")] <- list(drop(blocks[[1]]), blocks[[2]], numeric(nrow(values)))
  outcome <- revise(outcome, covariates = list(), fingerprints = NULL)
  stand_in <- function(term, block) revise(term, source = table_source(block, is_packed = TRUE))
  list(terms = Map(stand_in, terms, blocks[-(1:2)]), outcome = outcome)
}

# Replaces the stand-ins' linear predictors and scores by the subjects' own.
for_subjects <- function(result, condensed, terms, outcome, control) {
  components <- result$components
  scalars <- list(table_source(cbind(outcome$offset)), table_source(outcome$design))
  coefficients <- function(on_offset, on_design, on_basis) {
    on_points <- lapply(result$predictors, function(predictor) {
      predictor$quadrature * combine_basis(predictor, on_basis)
    })
    do.call(rbind, c(list(matrix(on_offset, 1, ncol(on_design)), on_design), on_points))
  }
  products <- multiply_tables(
    c(scalars, lapply(terms, reading_of)),
    c(numeric(1 + ncol(outcome$design)), unlist(field_of(result$predictors, "centre"))),
    list(
      coefficients(1, result$selection$alpha, components$slopes),
      coefficients(0, -components$covariate_part, components$directions)
    ),
    control
  )
  result$selection$eta <- products[[1]]
  result$components$scores <- products[[2]]
  if (!is.null(result$held_out_link)) {
    result$held_out_link <- condensed$held_out_link(result$held_out_link)
  }
  result$route$approximations <- c(result$route$approximations, "moments")
  result$modes$rows <- NULL
  is_small_enough <- outcome$observations <= thresholds$most_described_subjects
  if (is_small_enough && !is.null(result$modes$summary)) {
    result$modes$read_rows <- mode_reader(terms, result$predictors, control)
  }
  result
}

# The `tables` side by side, less their `centre`, times each of the `matrices`.
multiply_tables <- function(tables, centre, matrices, control) {
  call_rust(
    rs_multiply,
    matrices = tables,
    centre = centre,
    coefficients = do.call(cbind, matrices),
    widths = vapply(matrices, ncol, 0L),
    control = control
  )
}

# A function that gives the scores on the modes, and the sizes, of the subjects at an `index`.
mode_reader <- function(terms, predictors, control) {
  size_of <- function(term, predictor) {
    none <- matrix(0, point_count(term), 0)
    c(integrate_term(term, predictor$centre, none, control, size_unit(predictor)))
  }
  sizes <- Reduce(`+`, Map(size_of, terms, predictors))
  on_points <- lapply(predictors, function(own) own$quadrature * mode_functions(own))
  modes <- list(do.call(rbind, on_points))
  centre <- unlist(field_of(predictors, "centre"))
  function(index) {
    tables <- lapply(terms, function(term) reading_of(with_rows(term, used_rows(term)[index])))
    list(scores = multiply_tables(tables, centre, modes, control)[[1]], sizes = sizes[index])
  }
}
