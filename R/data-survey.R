# A design of the survey package as `data`.

is_survey_design <- function(data) inherits(data, c("survey.design", "svyrep.design"))

# The table of subjects, whether or not a design holds it.
subjects_in <- function(data) {
  if (is_survey_design(data)) unclass(data)[["variables"]] %||% check_design(data) else data
}

# The `extras` with the design's weights, clusters and strata. A subset of a design remembers how
# many clusters were `drawn` in each stratum.
with_design <- function(extras, data) {
  if (!is_survey_design(data)) {
    return(extras)
  }
  design <- check_design(data)
  own <- list(
    weights = unname(1 / design$prob),
    cluster = design$cluster[[1]],
    strata = if (design$has.strata) design$strata[[1]],
    drawn = unname(design$fpc$sampsize[, 1])
  )
  twice <- names(own)[lengths(extras[names(own)]) > 0]
  if (length(twice) > 0) {
    abort(
      "argument",
      ticked(twice),
      " cannot go with a survey design, which sets that. Take it out."
    )
  }
  replace(extras, names(own), own)
}

check_design <- function(design) {
  unsupported <- c(
    "replicate weights" = inherits(design, "svyrep.design"),
    "two phases" = inherits(design, c("twophase", "twophase2")),
    "its data in a database" = inherits(design, "DBIsvydesign"),
    "sampling in proportion to size (pps)" = inherits(design, "pps") || isTRUE(design$pps),
    "calibrated or post-stratified weights" = !is.null(design$postStrata),
    "a finite population correction (fpc)" = !is.null(design$fpc$popsize),
    setNames(!inherits(design, "survey.design2"), paste("the class", quoted(class(design)[1])))
  )
  if (any(unsupported)) {
    abort(
      "design",
      "The survey design has ",
      names(which(unsupported))[1],
      ", which rapls does not support. Give a design from svydesign() with only `ids`, `strata` ",
      "and the final `weights`. Its errors are usually a little larger."
    )
  }
  design
}
