# Regions of a predictor: intervals of a curve, or the labels of an atlas.

# Each region's points among those that the predictor uses, by its name.
region_members <- function(regions, predictor, labels = NULL) {
  is_interval <- is_position(regions) && length(regions) == 2 && prod(predictor$shape) != 2
  regions <- if (is_interval) list(regions) else regions
  if (!is_plain_list(regions)) {
    members <- label_members(regions, predictor)
    return(if (is.null(labels)) members else setNames(members, label_names(names(members), labels)))
  }
  if (!is.null(labels)) {
    abort("argument", "`labels` names the regions of an atlas. For intervals, name their list.")
  }
  interval_members(regions, predictor)
}

interval_members <- function(regions, predictor) {
  if (predictor$kind == "image" || length(regions) == 0) {
    abort_argument(
      "regions",
      if (predictor$kind == "image") "an atlas of labels" else "one interval or more",
      regions
    )
  }
  position <- as.double(at_points(predictor$grid, predictor))
  slack <- 1e-9 * diff(range(position))
  members <- function(ends) {
    check_interval(ends, predictor)
    if (inherits(ends, "difftime") && inherits(predictor$grid, "difftime")) {
      units(ends) <- units(predictor$grid)
    }
    start <- as.double(ends[1]) - slack
    span <- diff(as.double(ends))
    is_inside <- if (is_cyclic(predictor)) {
      (position - start) %% predictor$period <= span + (span < 0) * predictor$period + 2 * slack
    } else {
      position >= start & position <= as.double(ends[2]) + slack
    }
    if (!any(is_inside)) {
      cause <- paste(
        "The region",
        describe_domain(ends),
        "holds no point of",
        ticked(predictor$label)
      )
      abort("argument", cause, ". Give `regions` within ", describe_domain(predictor$grid), ".")
    }
    which(is_inside)
  }
  found <- lapply(regions, members)
  spans <- vapply(
    regions,
    function(ends) paste(vapply(as.list(ends), format, ""), collapse = " to "),
    ""
  )
  setNames(
    found,
    ifelse(nzchar(names(regions) %||% character(length(regions))), names(regions), spans)
  )
}

check_interval <- function(ends, predictor) {
  is_pair <- is_position(ends) && length(ends) == 2 && !anyNA(ends)
  if (!is_pair || (ends[1] > ends[2] && !is_cyclic(predictor))) {
    abort_argument("regions", "a list of intervals, each c(from, to) in that order", ends)
  }
}

label_members <- function(regions, predictor) {
  is_named <- is.factor(regions) || (is.character(regions) && length(regions) > 1)
  atlas <- read_onto(regions, predictor, used_points(predictor), "regions", is_named)
  if (is.numeric(atlas$all) && any(atlas$all != round(atlas$all), na.rm = TRUE)) {
    abort(
      "argument",
      "`regions` has labels that are not whole numbers. Threshold a probabilistic atlas first, ",
      "or give a difference of curves as `contrast`."
    )
  }
  levels <- if (is.factor(regions)) levels(regions) else sort(atlas$all[is_named | atlas$all != 0])
  if (length(levels) == 0) {
    abort("argument", "`regions` has no label other than 0. Number each region from 1.")
  }
  if (atlas$is_resampled) {
    inform(
      "atlas",
      "`regions` has another grid than the images, and is read at its nearest voxels."
    )
  }
  names <- if (is.numeric(levels)) format(levels, trim = TRUE, scientific = FALSE) else levels
  codes <- structure(match(atlas$values, levels), levels = as.character(names), class = "factor")
  split(seq_along(codes), codes)
}
