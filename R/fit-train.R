# Makes the choices of a fit on prepared terms, or repeats them on other rows.

# `reduced` holds the curves that were fitted.
new_trained <- function(prepared, reduced, selection, choices) {
  list(prepared = prepared, reduced = reduced, selection = selection, choices = choices)
}

uses_folds <- function(settings, terms) {
  if (settings$tune) {
    return(settings$has_folds || !settings$has_free_components)
  }
  settings$select == "cv" || any(is_auto(asked(terms, "sparsity")))
}

train <- function(prepared, outcome, settings, folds, scope) {
  control <- settings$control
  start <- start_effect(prepared$dense, control)
  dense <- decide_penalty(settings$penalty, outcome, prepared$has_tuned_kernel, function(penalty) {
    select_path(prepared$dense, outcome, search_of(settings, penalty), scope, control, folds, start)
  })
  learned <- learned_from_rows(prepared$given)
  final <- list(
    reduced = prepared$dense,
    selection = dense$selection,
    sparsity = 0 * prepared$smooth
  )
  if (learned[["sparsity"]] || (learned[["gaps"]] && !is.null(folds))) {
    final <- select_again(prepared, dense, outcome, settings, folds, scope)
  }
  pilot <- as_chosen(dense$selection, prepared$dense)
  last <- as_chosen(final$selection, final$reduced)
  choices <- new_choices(prepared$smooth, final$sparsity, pilot, last, dense$rule)
  new_trained(prepared, final$reduced, final$selection, choices)
}

# The choice that follows the `dense` one, where points or gaps are learned from the rows.
select_again <- function(prepared, dense, outcome, settings, folds, scope) {
  control <- settings$control
  search <- search_of(settings, dense$penalty)
  pilot <- new_search(dense$selection$ncomp, dense$penalty)
  given <- asked(prepared$given, "sparsity")
  if (!all(is_zero(given)) && search$select != "given") {
    search$most <- min(search$most, max(pilot$most, thresholds$free_sparse_components))
  }
  crossed <- if (!is.null(folds)) {
    cross_validate_sparsity(prepared, outcome, search, pilot, folds, settings)
  }
  sparsity <- crossed$sparsity %||% unlist(given)
  pilots <- if (any(sparsity > 0)) pilot_slopes(prepared, dense$selection, control)
  reduced <- keep_strong(prepared, pilots, sparsity, outcome, scope, control)
  candidates <- fit_candidates(reduced, outcome, search, scope, control)
  most <- Inf
  if (search$select == "cv") {
    candidates$held_out <- held_out_table(crossed$held_out, length(candidates$deviance))
    most <- crossed$most
  }
  selection <- choose_ncomp(candidates, search$select, outcome$observations, most)
  selection$null_link <- dense$selection$held_out_links[, 1]
  list(reduced = reduced, selection = selection, sparsity = sparsity)
}

# The search that gives this fit again.
as_chosen <- function(selection, reduced) {
  new_search(selection$ncomp, selection$penalty * reduced$spread * reduced$spread)
}

# Fits a `part` of a partition with the `choices` made on all rows. A sparse fit chooses its points
# again.
retrain <- function(prepared, part, choices, control) {
  select <- function(reduced, search) {
    select_path(reduced, part$training, search, part$scope, control)
  }
  pilots <- if (any(choices$sparsity > 0)) {
    pilot_slopes(prepared, select(prepared$dense, choices$pilot), control)
  }
  reduced <- keep_strong(
    prepared,
    pilots,
    choices$sparsity,
    part$training,
    part$scope,
    control
  )
  new_trained(prepared, reduced, select(reduced, choices$final), choices)
}

# Refits with the components and the penalty of `trained`, without each part of `partition`. If it
# `keeps_links`, they come with every row's linear predictor.
refit <- function(
  trained,
  outcome,
  partition,
  control,
  basis = NULL,
  keeps_links = FALSE,
  has_loose_ridge = FALSE
) {
  members <- trained$reduced$members
  if (!is.null(members)) {
    return(average_refits(
      lapply(members, refit, outcome, partition, control, basis, keeps_links, TRUE),
      members,
      outcome$family$layers
    ))
  }
  stopping <- stopping_rule(control, trained$reduced$spread)
  fields <- list(
    partition = partition,
    basis = basis,
    stopping = stopping,
    keeps_links = keeps_links,
    has_loose_ridge = has_loose_ridge
  )
  fields <- c(chosen_fit(trained$selection), fields)
  call_model(rs_refit, trained$reduced, outcome, fields, control, "Refitting")
}

weighted_sum <- function(values, members) {
  Reduce(`+`, Map(`*`, values, field_of(members, "weight")))
}

average_refits <- function(refits, members, layers) {
  all_of <- function(field) field_of(refits, field)
  linear <- setNames(nm = c("coefficients", "origin_effects", "predictions", "links", "thresholds"))
  c(
    lapply(linear, function(field) weighted_sum(all_of(field), members)),
    list(
      slopes = join_slopes(all_of("slopes"), layers),
      converged = Reduce(`&`, all_of("converged")),
      degenerate = refits[[1]]$degenerate,
      left_out = refits[[1]]$left_out
    )
  )
}
