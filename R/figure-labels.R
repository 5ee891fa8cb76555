# What plots call outcomes, scales, positions and bands.

outcome_name <- function(fit) {
  name <- sub("^(ordered|factor)[(]([^,()]*)[)]$", "\\2", deparse1(formula(fit)[[2]]))
  if (as_family(fit$family)$has_times) "the hazard" else name
}

# What the linear predictor measures.
link_label <- function(fit) {
  family <- as_family(fit$family)
  if (family$link == "identity") {
    return(outcome_name(fit))
  }
  usual <- c(logit = "log odds", log = "log mean", inverse = "inverse mean")[family$link]
  family$scale_name %||% if (is.na(usual)) family$link else unname(usual)
}

join_notes <- function(notes) if (length(notes) > 0) paste0(notes, ".", collapse = " ")

position_unit <- function(predictor) {
  grid <- predictor$grid
  if (inherits(grid, "difftime")) {
    return(sub("s$", "", units(grid)))
  }
  dated <- c(Date = "day", POSIXct = "second")[class(grid)[1]]
  if (is.na(dated)) predictor[["grid_name"]] %||% "position" else unname(dated)
}

position_label <- function(predictor) {
  grid <- predictor$grid
  name <- predictor[["grid_name"]] %||% if (is.object(grid)) "Time" else "Position"
  paste0(name, if (inherits(grid, "difftime")) paste0(" (", units(grid), ")"))
}

band_names <- function(types, level, target) {
  paste0(100 * level, "% ", types, if (target == "slope") " band" else " variability")
}
