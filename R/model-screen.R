# Mistakes in the data that a fit would not show. Each check warns, and returns a note. A stripped
# fit keeps its notes, so those name no subject.

# The `problem` with those notes, and with each term's fingerprints in its outcome. `terms` are its
# terms, staged.
screen_data <- function(problem, terms, control) {
  used <- which(problem$outcome$weights > 0)
  # The terms of one `by` share their curves.
  distinct <- which(
    !duplicated(Map(list, problem$blueprint$expressions, field_of(terms, "points")))
  )
  profiles <- lapply(terms[distinct], profile_curves, used, control)
  outcome <- revise(problem$outcome, fingerprints = field_of(profiles, "fingerprints"))
  of_curves <- Map(
    screen_curves,
    profiles,
    terms[distinct],
    problem$blueprint$expressions[distinct],
    list(problem)
  )
  revise(
    problem,
    outcome = outcome,
    notes = c(problem$notes, unlist(of_curves), screen_counts(outcome), screen_episodes(outcome))
  )
}

screen_curves <- function(profile, term, expression, problem) {
  used <- which(problem$outcome$weights > 0)
  found <- find_outliers(profile$distances[used])
  if (is.null(found)) {
    return(NULL)
  }
  far <- paste(count_of(sum(found$is_far), term$kind), "far from the rest")
  # If most are far, the few others are the ones to look at.
  is_most <- mean(found$is_far) > 0.5
  warn(
    "outlier",
    ticked(label_of(expression)),
    " has ",
    far,
    ", up to ",
    with_commas(signif(found$ratio, 3)),
    " times the usual distance: ",
    if (is_most) "all but ",
    describe_origins(used[found$is_far != is_most], term, rownames(problem$model)),
    ". Such values can decide the whole fit. The likely cause is other units",
    if (term$kind == "image") ", as with maps of 0/255 among maps of 0/1",
    ", or a code for missing values. If so, correct them, or leave them out with `subset`."
  )
  paste0("The data have ", far, ", which can decide the whole fit.")
}

# The files of these `rows`, or else their `names`.
describe_origins <- function(rows, term, names) {
  files <- term$source[["volumes"]]$given[rows]
  paste0(
    if (is.null(files)) "row" else "the file",
    if (length(rows) > 1) "s",
    " ",
    if (is.null(files)) enumerate(names[rows], most = 20) else quoted(files, most = 20)
  )
}

# Counts of classes can be written as a row for each class, with the count as its weight. Folds
# would then split a subject, and the standard errors take each of its rows for a whole one.
screen_counts <- function(outcome) {
  is_counted <- all(outcome$weights == round(outcome$weights)) && any(outcome$weights > 1)
  has_one_class_a_row <- (is_binary(outcome) || outcome$family$has_levels) &&
    is.null(outcome$shares)
  if (outcome$is_sampled || !is_counted || !has_one_class_a_row) {
    return(NULL)
  }
  used <- which(outcome$weights > 0)
  keys <- c(asplit(outcome$design, 2), unlist(outcome$fingerprints, recursive = FALSE))
  subjects <- joint_ranks(lapply(keys, `[`, used))
  repeats <- max(joint_ranks(list(subjects, outcome$y[used]))) - max(subjects)
  if (repeats > thresholds$most_repeated_share * length(used)) {
    warn(
      "counts",
      "The data have ",
      count_of(repeats, "row"),
      " with the curve and covariates of another row, and another class. If `weights` count one ",
      "subject's classes, the standard errors are too large and the folds split subjects. Give ",
      "`cluster` = the subject",
      if (has_unordered_classes(outcome)) ", or the outcome as a matrix of counts",
      "."
    )
  }
}

# Follow-up that is cut into episodes repeats a subject's curve. A held-out episode is then
# predicted by the subject's others, and so the penalties come out too small.
screen_episodes <- function(outcome) {
  if (outcome$is_sampled || !outcome$family$has_times) {
    return(NULL)
  }
  used <- which(outcome$weights > 0)
  curves <- joint_ranks(lapply(unlist(outcome$fingerprints, recursive = FALSE), `[`, used))
  ends <- function(end) complex(real = curves, imaginary = outcome$times[used, end])
  continued <- sum(ends("start") %in% ends("stop"))
  if (continued > 0) {
    cause <- paste(
      "The data have",
      count_of(continued, "row"),
      "that continue a row of the same curve."
    )
    remedy <- " If they are episodes of one subject, give `cluster` = the subject,"
    warn("episodes", cause, remedy, " or the penalties and coefficients will be wrong.")
  }
}
