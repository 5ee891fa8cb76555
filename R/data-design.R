# How the rows were sampled: in clusters, and those in strata.

# Adds each row's unit and stratum, both from 1, from a model `frame`. Without a cluster, each row
# is one. Standard errors use `strata`, in which those of one cluster are merged, and folds use
# `given_strata`. For a survey design, `drawn` counts each stratum's clusters, also those that a
# subset left empty.
add_sampling <- function(outcome, frame) {
  given <- list(cluster = frame[["(cluster)"]], strata = frame[["(strata)"]])
  outcome$is_sampled <- any(lengths(given) > 0)
  if (!outcome$is_sampled) {
    return(outcome)
  }
  for (name in names(which(vapply(given, NCOL, 0) > 1))) {
    abort_argument(name, "a vector with a value for each row", given[[name]])
  }
  strata <- factor(given$strata %||% integer(nrow(frame)))
  # Surveys number the clusters of each stratum from 1.
  keys <- paste(as.integer(strata), given$cluster %||% seq_along(outcome$y))
  outcome$units <- match(keys, unique(keys))
  if (subject_count(outcome) < 2) {
    abort("size", "`cluster` puts every row in one cluster, and at least two are needed. Check it.")
  }
  drawn <- frame[["(drawn)"]][match(levels(strata), strata)]
  sizes <- drawn %||% clusters_in(as.integer(strata), outcome)
  merged <- merge_lone_strata(sizes)
  if (any(sizes == 1)) {
    cause <- paste("`strata` has only one cluster in", quoted(levels(strata)[sizes == 1]))
    joined <- quoted(union(levels(strata)[sizes == 1], levels(strata)[merged != seq_along(merged)]))
    inform("strata", cause, ", so ", joined, " count as one stratum.")
  }
  if (!is.null(given$strata)) {
    outcome[c("strata", "given_strata")] <- list(merged[strata], as.integer(strata))
  }
  replace(outcome, "drawn", list(if (!is.null(drawn)) ave(drawn, merged, FUN = sum)))
}

# The number of clusters with weight in each of the rows' `strata`.
clusters_in <- function(strata, outcome) {
  used <- which(outcome$weights > 0)
  tabulate(strata[used][!duplicated(outcome$units[used])], max(strata))
}

# New numbers for strata of these `sizes`. One cluster shows no variance, so such strata are merged,
# or a single one with the next. That overstates the variance, if anything.
merge_lone_strata <- function(sizes) {
  merged <- which(sizes == 1)
  if (length(merged) == 1) {
    others <- which(sizes > 1)
    merged <- c(merged, others[which.min(abs(others - merged - 0.1))])
  }
  replace(seq_along(sizes), merged, merged[1])
}

subject_count <- function(outcome) {
  if (outcome$is_sampled) {
    length(unique(outcome$units[outcome$weights > 0]))
  } else {
    outcome$observations
  }
}

sampling_of <- function(outcome) {
  if (outcome$is_sampled) {
    c(
      clusters = subject_count(outcome),
      strata = length(unique(outcome$strata[outcome$weights > 0]))
    )
  }
}

# AIC, BIC and Wald's formula count every row as independent evidence.
check_suits_sampling <- function(settings, outcome) {
  unsuited <- c(
    select = if (settings$select %in% c("aic", "bic")) "cv",
    inference = if (settings$inference == "wald") "jackknife"
  )
  if (outcome$is_sampled && length(unsuited) > 0) {
    name <- names(unsuited)[1]
    cause <- sprintf("`%s = \"%s\"` takes the rows as independent.", name, settings[[name]])
    abort(
      "argument",
      cause,
      " With `cluster` or `strata`, use ",
      name,
      " = ",
      quoted(unsuited[1]),
      "."
    )
  }
}
