# Which curve belongs to which row, and which new column to which point. Pairing by order is either
# checked or announced.

# Puts long curves in the order of the rows of `data`.
pair_by_id <- function(term, data, is_training = FALSE) {
  if (term$source$kind != "long") {
    return(term)
  }
  own <- curve_ids(term$source$curves)
  name <- Find(Negate(is.null), field_of(term$source$curves, "id_name"))
  ids <- if (is.list(data) && !all(is.na(own))) data[[name]]
  if (is.null(ids) || !is.atomic(ids)) {
    announce_order(term, own, name, data)
    return(term)
  }
  ids <- id_labels(ids)
  # Stacked studies can use an id twice, so a row that has its own curve keeps it.
  is_aligned <- length(ids) == length(own)
  is_own <- if (is_aligned) (ids == own) %in% TRUE else logical(length(ids))
  if (any(is_own) && all(is_own | is.na(own))) {
    return(term)
  }
  index <- ifelse(is_own, seq_along(ids), match(ids, own, incomparables = NA))
  check_pairs(term, ids, index, is_own, name)
  report_pairs(term, ids, index, name, is_training, is_aligned & term$label %in% names(data))
  revise(term, source = long_source(curve_records(term$source$curves[index])))
}

report_pairs <- function(term, ids, index, name, is_training, is_column) {
  repeated <- anyDuplicated(index, incomparables = NA)
  if (is_training && repeated > 0) {
    what <- paste(ticked(name), "repeats in the data, as", quoted(ids[repeated]), "does:")
    curves <- count_of(sum(!is.na(unique(index))), "curve")
    cause <- paste(what, count_of(length(ids), "row"), "share", curves)
    warn("pairing", cause, ", and each counts as a subject. Give `data` one row a subject.")
  } else if (is_column) {
    cause <- paste("The rows of", ticked(term$label), "hold other subjects' curves")
    inform("pairing", cause, ", so they were paired by ", ticked(name), ".")
  }
}

check_pairs <- function(term, ids, index, is_own, name) {
  curves <- term$source$curves
  own <- curve_ids(curves)
  spare <- setdiff(own, c(ids, NA))
  like <- if (length(spare) > 0) paste0(" Its ids without a row are ", quoted(spare), ".")
  lacking <- paste0(
    ticked(term$label),
    " has no curve for the ",
    ticked(name),
    " ",
    quoted(unique(ids[is.na(index)]))
  )
  if (all(is.na(index))) {
    abort("curves", lacking, ".", like, " Code them alike, or drop that column to pair by order.")
  }
  ambiguous <- if (anyDuplicated(own)) {
    intersect(ids[!is_own], own[duplicated(own) & !duplicated(curves)])
  }
  if (length(ambiguous) > 0) {
    cause <- paste(
      ticked(term$label),
      "has several curves for the",
      ticked(name),
      quoted(ambiguous)
    )
    abort("curves", cause, ". Give each subject its own id.")
  }
  if (anyNA(index)) {
    inform("pairing", lacking, ", so those rows are missing.", like)
  }
}

announce_order <- function(term, own, name, data) {
  holds_ids <- function(column) {
    is.atomic(column) && length(column) == length(own) && setequal(id_labels(column), own)
  }
  is_reordered <- function(column) holds_ids(column) && !identical(id_labels(column), own)
  other <- if (is.list(data)) names(Filter(is_reordered, as.list(data)))
  what <- paste0("The curves of ", ticked(term$label), " (", ticked(name), " ", quoted(own), ")")
  what <- paste(what, "are paired with the rows by order")
  if (length(other) > 0) {
    remedy <- paste0("To pair by it, name it ", ticked(name), ".")
    warn("pairing", what, ", but ", ticked(other[1]), " has those ids in another order. ", remedy)
  } else {
    inform("pairing", what, ". To pair them by id, give the data a column ", ticked(name), ".")
  }
}

# The new column of each training column; NULL if they pair by position. `what` names the table.
pair_by_name <- function(wanted, given, what) {
  if (is.null(wanted) || identical(wanted, given)) {
    return(NULL)
  }
  # read.csv() and data.frame() turn "850" into "X850".
  if (!all(wanted %in% given) && any(make.names(wanted) %in% make.names(given))) {
    keys <- lapply(list(wanted, given), make.names)
  } else {
    keys <- list(wanted, given)
  }
  index <- match(keys[[1]], keys[[2]])
  if (all(is.na(index)) || anyDuplicated(keys[[1]])) {
    names <- if (is.null(given)) "no names" else paste("the names", ticked(given))
    cause <- paste0(what, " has ", names, ", and the fit has ", ticked(wanted))
    inform("pairing", cause, ". The columns are paired by position.")
    return(NULL)
  }
  if (anyNA(index)) {
    cause <- paste(what, "has", length(given), "columns for the fit's", length(wanted))
    abort(
      "newdata",
      cause,
      ", and lacks ",
      ticked(wanted[is.na(index)]),
      ". Give the columns of the training data."
    )
  }
  if (any(keys[[1]] %in% keys[[2]][duplicated(keys[[2]])])) {
    repeated <- ticked(unique(given[duplicated(keys[[2]])]))
    abort("newdata", what, " repeats ", repeated, ". Give each column once.")
  }
  index
}
