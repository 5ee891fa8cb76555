# Missing values: which rows they take out, and why.

# Applies `na_action` to `rows` of the frame, counting an incomplete curve as a missing value.
# Returns the remaining `frame` and `rows`, and `notes` on what was dropped.
apply_na_action <- function(frame, rows, terms, na_action, control) {
  if (!identical(rows, seq_len(nrow(frame)))) {
    frame <- frame[rows, , drop = FALSE]
  }
  incomplete <- lapply(terms, incomplete_subjects, rows, control)
  names(incomplete) <- vapply(terms, `[[`, "", "label")
  dropped <- c(
    vapply(frame, function(column) if (anyNA(column)) sum(!complete.cases(column)) else 0L, 0L),
    vapply(incomplete, sum, 0L)
  )
  dropped <- dropped[dropped > 0]
  remedy <- NULL
  if (length(dropped) > 0) {
    frame[["(row)"]] <- ifelse(Reduce(`|`, incomplete), NA, rows)
    remedy <- gaps_remedy(terms, lapply(incomplete, function(is_incomplete) rows[is_incomplete]))
    culprits <- paste0("There are missing values in ", ticked(names(dropped)))
    frame <- with_context(
      match.fun(na_action)(frame),
      "missing",
      culprits,
      ", and `na.action` stopped"
    )
    if (anyNA(frame)) {
      abort("missing", culprits, ", and `na.action` kept them. Use na.omit or na.exclude.")
    }
    rows <- frame[["(row)"]]
    frame[["(row)"]] <- NULL
  }
  if (length(rows) < 2) {
    culprits <- if (length(dropped) > 0) {
      paste(", and the missing values in", ticked(names(dropped)))
    }
    abort(
      "size",
      "A fit needs at least 2 rows, and has ",
      length(rows),
      ". Check `data` and `subset`",
      culprits,
      ".",
      remedy
    )
  }
  notes <- paste0(describe_dropped(dropped, attr(frame, "na.action")), remedy)
  if (!is.null(remedy)) {
    inform("missing", notes)
  }
  list(frame = frame, rows = rows, notes = notes)
}

gaps_remedy <- function(terms, incomplete_rows) {
  can_be_filled <- function(term, rows) {
    has_values <- term$source$kind != "long" ||
      any(observation_counts(term$source$curves[rows]) > 0)
    length(rows) > 0 && term$kind == "curve" && term$asked$gaps == "omit" && has_values
  }
  if (any(mapply(can_be_filled, terms, incomplete_rows))) {
    " To keep curves with gaps, give fx() gaps = \"interpolate\" or \"pace\"."
  }
}

report_empty_columns <- function(term, signal) {
  rows <- used_rows(term)
  points <- used_points(term)
  suspects <- points[is.na(term$source$values[rows[1], points])]
  empty <- Filter(function(point) all(is.na(term$source$values[rows, point])), suspects)
  if (length(empty) > 0) {
    what <- paste(
      ticked(term$label),
      "has no value in the column",
      ticked(term$point_names[empty] %||% empty)
    )
    is_filled <- term$asked$gaps != "omit"
    signal(
      "curves",
      what,
      if (is_filled) ", which was filled in." else ". Drop it, or give fx() gaps = \"interpolate\"."
    )
  }
}

incomplete_subjects <- function(term, rows, control) {
  if (length(rows) == 0) {
    return(logical())
  }
  if (!identical(rows, seq_len(term$source$height))) {
    term <- with_rows(term, rows)
  }
  if (term$source$kind == "long") {
    return(lacks_observations(term))
  }
  # Scanning files would double the reading; report_lost_voxels() names one that is all missing.
  if (term$source$kind == "paths") {
    return(term$source$entries[rows] %in% c(NA, ""))
  }
  if (term$kind == "image") {
    return(missing_images(term, control))
  }
  counts <- count_non_finite(term, control)
  if (any(counts[, 2] > 0)) {
    abort(
      "curves",
      ticked(term$label),
      " has infinite values, first in row ",
      rows[which(counts[, 2] > 0)[1]],
      ". Correct them, or set them to NA."
    )
  }
  if (all(counts[, 1] > 0)) {
    report_empty_columns(term, if (term$asked$gaps == "omit") abort else inform)
  }
  if (term$asked$gaps == "omit") counts[, 1] > 0 else counts[, 1] == point_count(term)
}

# An image that has a value at one voxel is not missing, which usually saves reading the rest.
missing_images <- function(term, control) {
  lacks_all <- function(term) {
    count_non_finite(term, control)[, 1] == point_count(term)
  }
  middle <- (point_count(term) + 1) %/% 2
  suspects <- lacks_all(revise(term, points = used_points(term)[middle]))
  if (any(suspects)) lacks_all(term) else suspects
}

describe_dropped <- function(dropped, na_action) {
  if (length(na_action) == 0) {
    return(character())
  }
  reasons <- paste(
    dropped,
    "in",
    gsub("^\\((weights|offset|cluster|strata)\\)$", "\\1", names(dropped))
  )
  paste0(
    count_of(length(na_action), "row"),
    " dropped for missing values (",
    toString(reasons),
    ")."
  )
}

report_lost_voxels <- function(term, centre, control) {
  if (!anyNA(centre)) {
    return(NULL)
  }
  lost <- sum(is.na(centre))
  if (lost == length(centre)) {
    worst <- which.max(rowSums(count_non_finite(term, control)))
    row <- used_rows(term)[worst]
    files <- term$source$volumes$given
    abort(
      "curves",
      "No point of ",
      ticked(term$label),
      " is finite in every subject. Drop the subjects that lack values, first ",
      if (is.null(files)) paste("row", row) else quoted(files[row]),
      "."
    )
  }
  inform(
    "mask",
    count_of(lost, "voxel"),
    " of ",
    ticked(term$label),
    " left the mask for not being finite in every subject."
  )
}
