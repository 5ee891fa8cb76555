# Everything that is learned from training rows, in order: gaps, smoothing, sparsity and the path.
# A fold or a jackknife group is left out by giving its rows no weight.

# Returns the filled `terms` with their settings resolved, the `reduced` curves that were fitted,
# the `selection`, and `plain`, a reduction that no choice based on the outcome has shaped.
train <- function(terms, outcome, spec, folds, scope, summaries = NULL) {
  prepared <- prepare(terms, outcome, spec, scope, summaries)
  # Unpenalised components undo a kernel, so a tuned bandwidth comes with its penalty.
  if (prepared$has_tuned_kernel) {
    spec$penalty <- spec$penalty %||% "auto"
  }
  train_prepared(prepared, terms, outcome, spec, folds, scope)
}

train_prepared <- function(trained, terms, outcome, spec, folds, scope) {
  sparse <- is_sparse(trained$terms)
  pilot_spec <- replace(spec, names(spec$frozen$pilot), spec$frozen$pilot)
  trained$selection <- select_path(trained$reduced, outcome, pilot_spec, folds)
  needs_folds <- needs_own_folds(trained$terms, spec)
  if (!sparse && !needs_folds) {
    return(trained)
  }
  if (sparse) {
    spec$max_ncomp <- min(spec$max_ncomp, most_sparse_components(trained$selection$ncomp))
  }
  trained$pilot <- list(ncomp = trained$selection$ncomp, penalty = penalty_in_units(trained))
  trained$dense <- trained$reduced
  if (needs_folds) {
    choice <- cross_validate_sparsity(terms, trained, outcome, spec, folds)
    trained$terms <- Map(replace, trained$terms, "sparsity", choice$levels)
  }
  if (is_sparse(trained$terms)) {
    trained$reduced <- sparse_reduction(
      trained,
      pilot_slopes(trained, spec$control),
      outcome,
      scope,
      spec$control
    )
  }
  spec <- same_penalty_rule(spec, trained)
  trained$selection <- if (spec$select == "cv") {
    select_by_held_out(
      trained$reduced,
      outcome,
      spec,
      choice$held_out,
      if (sparse) choice$ncomp else Inf
    )
  } else {
    select_path(trained$reduced, outcome, spec)
  }
  trained
}

# Whether each fold must have a reduction of its own.
needs_own_folds <- function(terms, spec) {
  is_learned <- is_sparse(terms) || learns_gaps(terms)
  has_tuned_sparsity(terms) || (spec$select == "cv" && is_learned)
}

# Chooses at most `most` components by deviances that were cross-validated elsewhere.
select_by_held_out <- function(reduced, outcome, spec, held_out, most) {
  selection <- select_path(
    reduced,
    outcome,
    spec,
    held_out = replace(held_out, row(held_out) > most + 1, Inf)
  )
  rows <- pmin(seq_along(selection$deviance), nrow(held_out))
  replace(selection, "held_out", list(held_out[rows, , drop = FALSE]))
}

# Fills gaps, settles the smoothing, and reduces.
prepare <- function(terms, outcome, spec, scope, summaries = NULL) {
  for (name in intersect(c("smooth", "sparsity"), names(spec$frozen))) {
    terms <- Map(replace, terms, name, spec$frozen[[name]])
  }
  terms <- fill_gaps(terms, outcome)
  is_tuned <- vapply(terms, function(term) identical(term$smooth, "auto"), TRUE)
  terms[is_tuned] <- lapply(terms[is_tuned], replace, "smooth", 0)
  plain <- smooth_and_reduce(terms, outcome, scope, spec$control, summaries)
  for (index in which(is_tuned)) {
    terms[[index]]$smooth <- tune_bandwidth(terms, index, plain, outcome, spec)
  }
  is_plain <- all(vapply(terms[is_tuned], `[[`, 0, "smooth") == 0)
  list(
    terms = terms,
    plain = plain,
    has_tuned_kernel = !is_plain,
    reduced = if (is_plain) plain else smooth_and_reduce(terms, outcome, scope, spec$control)
  )
}

# prepare() for other rows, with the smoothing of `trained`. A lone term that learns nothing from
# the rows keeps its reduction; several are scaled anew.
prepare_again <- function(trained, terms, training, spec, scope) {
  if (length(terms) == 1 && !learns_gaps(terms)) {
    return(list(terms = trained$terms, reduced = trained$dense))
  }
  prepare(
    Map(replace, terms, "smooth", lapply(trained$terms, `[[`, "smooth")),
    training,
    spec,
    scope
  )
}

given_ncomp <- function(spec, ncomp) replace(spec, c("select", "ncomp"), list("given", ncomp))

# A default penalty, settled as it was for `trained`.
same_penalty_rule <- function(spec, trained) {
  spec$penalty <- spec$penalty %||% if (trained$selection$tuned) "auto" else 0
  spec
}

# The settings that repeat the choices of `trained` on other rows.
freeze_spec <- function(spec, trained) {
  spec <- given_ncomp(spec, trained$selection$ncomp)
  spec$penalty <- penalty_in_units(trained)
  spec$frozen <- list(
    smooth = lapply(trained$terms, `[[`, "smooth"),
    sparsity = lapply(trained$terms, `[[`, "sparsity"),
    # The dense fit that chooses the points has its own components and penalty.
    pilot = if (is_sparse(trained$terms)) trained$pilot
  )
  spec
}

penalty_in_units <- function(trained) {
  trained$selection$penalty * trained$reduced$spread * trained$reduced$spread
}

uses_folds <- function(spec, terms) {
  spec$select == "cv" || (is.null(spec$frozen) && has_tuned_sparsity(terms))
}

# Serves the folds of rapls_cv(), with as little reading of the curves as the terms allow.
# A result is valid until the next is asked for.
fold_reducer <- function(terms, outcome, spec, scope, fold_scope) {
  is_fixed <- function(term) !identical(term$smooth, "auto") && identical(term$sparsity, 0)
  learns_nothing <- !learns_gaps(terms) && all(vapply(terms, is_fixed, TRUE))
  is_shared <- learns_nothing && length(terms) == 1
  shared <- if (is_shared) prepare(terms, outcome, spec, scope)
  # Several terms are scaled anew in each fold, which takes only their Gram matrices.
  is_summed <- learns_nothing && !is_shared && all(vapply(terms, `[[`, 0, "smooth") == 0)
  summaries <- if (is_summed) summarise_terms(fill_gaps(terms, outcome), outcome, spec$control)
  list(
    is_shared = is_shared,
    plain = function(training) {
      close_scope(fold_scope)
      unsmoothed <- lapply(terms, function(term) {
        if (identical(term$smooth, "auto")) replace(term, "smooth", 0) else term
      })
      (shared %||% prepare(unsmoothed, training, spec, fold_scope, summaries))$plain
    },
    train = function(training, spec) {
      close_scope(fold_scope)
      folds <- if (uses_folds(spec, terms)) stratified_folds(training, spec$folds)
      if (!is_shared) {
        return(train(terms, training, spec, folds, fold_scope, summaries))
      }
      c(shared, list(selection = select_path(shared$reduced, training, spec, folds)))
    }
  )
}
