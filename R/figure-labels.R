# What plots call positions and bands.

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

slope_label <- function(link, per) paste0("Slope (", link, " / unit / ", per, ")")

describe_found <- function(regions) {
  about <- attr(regions, "about")
  if (any(!is.na(regions$direction))) {
    paste0("With probability ", about$level, ", every marked region holds an effect")
  } else if (is_whole_table(regions)) {
    describe_none_found(about)
  } else {
    "None of these regions was found"
  }
}
