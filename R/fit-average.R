# `tune = TRUE`: RAPLS in each of several metrics, and the average of the slopes.

train_average <- function(prepared, outcome, settings, folds, scope) {
  control <- settings$control
  refuse_sparsity(prepared$given)
  null <- fit_candidates(prepared$plain, outcome, new_search(0, 0), scope, control)
  left_out <- revise(outcome, units = if (settings$has_folds) folds$labels else outcome$units)
  null_link <- call_model(rs_held_out_null, prepared$plain, left_out, list(), control)
  refuse_unpredictable(!is_known_in(null_link, outcome)[outcome$weights > 0])
  views <- new_views(prepared, outcome, scope, control)
  metric_of <- function(used, ...) {
    new_metric(used, views, prepared$plain, scope, control, ...)
  }
  climb <- function(metrics, offset = outcome$offset) {
    fields <- list(metrics = metrics)
    call_model(
      rs_ladders,
      metrics[[1]],
      revise(left_out, offset = offset),
      fields,
      control,
      "Tuning"
    )
  }
  rater_for <- function(ladders) {
    best <- which.min(vapply(ladders, function(ladder) min(ladder$deviance, Inf, na.rm = TRUE), 0))
    c(
      new_rater(outcome, ladders[[best]]$held_out, null$eta[, 1]),
      list(link = ladders[[best]]$held_out)
    )
  }
  metrics <- lapply(seq_along(views), metric_of)
  ladders <- climb(metrics)
  if (length(prepared$filled) > 1) {
    pairs <- pair_views(metrics, ladders, vapply(views, `[[`, 0L, "term"), climb, rater_for)
    joint <- lapply(pairs, function(pair) metric_of(pair$used, pair$shares))
    metrics <- c(metrics, joint)
    ladders <- c(ladders, climb(joint))
  }
  rater <- rater_for(ladders)
  rungs <- Map(choose_rung, metrics, ladders, list(rater))
  members <- if (settings$has_free_components) {
    is_likely <- metric_weights(rungs, thresholds$least_metric_weight / 2) > 0
    fit_limits(metrics[is_likely], rungs[is_likely], left_out, rater, control)
  } else {
    start <- start_effect(prepared$plain, control)
    Map(fit_on_folds, metrics, rungs, MoreArgs = list(outcome, settings, folds, start, scope))
  }
  if (!settings$has_free_components) {
    null_link <- held_out_link(
      new_trained(NULL, prepared$plain, c(null, ncomp = 0), NULL),
      outcome,
      folds,
      control
    )
  }
  members <- weigh_members(members, outcome, rater)
  average_members(members, views, prepared, null, null_link, outcome, settings, scope)
}

refuse_sparsity <- function(terms) {
  if (learned_from_rows(terms)[["sparsity"]]) {
    cause <- "`sparsity` cannot go with `tune = TRUE`, whose average would fill the zeros in."
    abort("argument", cause, " Take one of them out.")
  }
}

refuse_unpredictable <- function(is_unknown) {
  if (mean(is_unknown) > 0.5) {
    cause <- "`tune = TRUE` needs held-out predictions, but most rows have a covariate that only"
    abort("argument", cause, " their own row, cluster or fold determines. Take that covariate out.")
  }
}

# Joint metrics, from each term's best views. A term's share of the variance is the inverse of its
# own tuned penalty, so that a useless one gets almost none. Terms take turns, the strongest first,
# on what the others leave unexplained.
pair_views <- function(metrics, ladders, term_of, climb, rater_for) {
  rate <- function(own, ladders) {
    rungs <- Map(choose_rung, metrics[own], ladders, list(rater_for(ladders)))
    list(ratings = vapply(rungs, `[[`, 0, "rating"), penalties = vapply(rungs, `[[`, 0, "penalty"))
  }
  turns <- unique(term_of[order(rate(TRUE, ladders)$ratings)])
  used <- shares <- matrix(0, thresholds$joint_metrics, length(turns))
  offset <- NULL
  for (term in turns) {
    own <- which(term_of == term)
    climbed <- if (is.null(offset)) ladders[own] else climb(metrics[own], offset)
    rated <- rate(own, climbed)
    best <- rep_len(order(rated$ratings), nrow(used))
    used[, term] <- own[best]
    shares[, term] <- min(unlist(field_of(ladders, "penalty"))) / rated$penalties[best]
    link <- rater_for(climbed)$link
    offset <- replace(link, !is.finite(link), median(link[is.finite(link)]))
  }
  lapply(which(!duplicated(used)), function(row) {
    list(used = used[row, ], shares = proportions(shares[row, ]))
  })
}

# A member is a metric's fit: `reduced` and `selection` as in a trained model, with each row's
# `held_out` linear predictor, and the slope's `freedom` if that came free.
new_member <- function(metric, selection, held_out, freedom = NULL) {
  list(reduced = metric, selection = selection, held_out = held_out, freedom = freedom)
}

fit_limits <- function(metrics, rungs, outcome, rater, control) {
  fields <- list(metrics = rungs, slack = thresholds$ridge_slack * rater$dispersion)
  limits <- call_model(rs_limits, metrics[[1]], outcome, fields, control)
  as_member <- function(metric, rung, limit) {
    fit <- c(limit[c("slope", "alpha", "eta", "ncomp")], rung["penalty"], status = "converged")
    new_member(
      metric,
      c(fit, is_cut_short = FALSE, is_single = TRUE),
      limit$held_out,
      limit$freedom
    )
  }
  Map(as_member, metrics, rungs, limits)
}

# With fewer components than the ridge fit needs, only refits tell how a fit predicts.
fit_on_folds <- function(metric, rung, outcome, settings, folds, start, scope) {
  tuned <- rung$penalty * metric$spread * metric$spread
  search <- search_of(settings, if (is.numeric(settings$penalty)) settings$penalty else tuned)
  selection <- select_path(metric, outcome, search, scope, settings$control, folds, start)
  member <- new_member(metric, selection, NULL)
  revise(member, held_out = held_out_link(member, outcome, folds, settings$control))
}

held_out_link <- function(member, outcome, folds, control) {
  refits <- refit(member, outcome, folds, control)
  replace(by_row(refits, "predictions"), !refits$converged[folds$labels], Inf)
}

# The members that count, heaviest first, with their `deviance` and `weight`.
weigh_members <- function(members, outcome, rater) {
  members <- lapply(members, function(member) {
    is_usable <- has_converged(member$selection) && !any(is.infinite(member$held_out))
    eta <- chosen(member$selection, "eta")
    deviance <- if (is_usable) sum(known_deviances(outcome, member$held_out, eta)) else NA_real_
    rating <- rater$rate(member$reduced, deviance, chosen(member$selection, "slope"))
    c(member, deviance = deviance, rating = rating)
  })
  weights <- metric_weights(members)
  Map(c, members, weight = weights)[utils::head(order(-weights), sum(weights > 0))]
}

# The trained model. Its slope is those of the members, end to end, and its path has only the `null`
# fit before it.
average_members <- function(members, views, prepared, null, null_link, outcome, settings, scope) {
  fits <- lapply(members, function(member) chosen_fit(member$selection))
  effect <- weighted_sum(lapply(fits, effect_of, outcome), members)
  given_effect <- revise(outcome, offset = outcome$offset + effect)
  average <- fit_candidates(prepared$plain, given_effect, new_search(0, 0), scope, settings$control)
  slope <- join_slopes(field_of(fits, "slope"), outcome$family$layers)
  counts <- unique(c(0L, max(unlist(field_of(fits, "ncomp")))))
  rows <- seq_along(counts)
  both <- function(field, join) {
    lapply(field, function(name) do.call(join, list(null[[name]], average[[name]])[rows]))
  }
  links <- list(null_link, weighted_sum(field_of(members, "held_out"), members))[rows]
  selection <- c(
    both(setNames(nm = c("deviance", "misfit", "steps")), c),
    both(setNames(nm = c("alpha", "eta")), cbind),
    list(
      slope = cbind(0, slope)[, rows, drop = FALSE],
      status = c("converged", chosen(members[[1]]$selection, "status"))[rows],
      held_out_links = do.call(cbind, links),
      handle = null$handle,
      penalty = fits[[1]]$penalty,
      counts = counts,
      ncomp = length(counts) - 1L,
      is_cut_short = members[[1]]$selection$is_cut_short
    )
  )
  reduced <- c(
    prepared$plain[c("handle", "rank", "spread")],
    list(members = members, views = views, filled = prepared$filled)
  )
  rule <- if (is.numeric(settings$penalty)) "given" else "average"
  search <- as_chosen(selection, reduced)
  choices <- new_choices(prepared$smooth, 0 * prepared$smooth, search, search, penalty_rule(rule))
  new_trained(prepared, reduced, selection, choices)
}
