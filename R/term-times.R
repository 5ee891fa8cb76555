# The times of curves: their units, and which of them differ only by rounding.

# `times` as numbers in the units of `like`. Plain numbers are taken as they are.
in_units_of <- function(times, like) {
  kind_of <- function(values) intersect(c("difftime", "Date", "POSIXct"), class(values))
  kinds <- c(kind_of(times), kind_of(like))
  if (length(kinds) < 2 || all(kinds == "Date") || all(kinds == "POSIXct")) {
    return(as.double(times))
  }
  if (all(kinds == "difftime")) {
    return(as.double(times, units = units(like)))
  }
  if ("difftime" %in% kinds) {
    abort(
      "grid",
      "Times of class ",
      kinds[1],
      " cannot be put on a grid of ",
      kinds[2],
      ". Convert them."
    )
  }
  # A date is midnight on the other's clock.
  on_clock <- function(times, zone) as.double(as.POSIXct(format(times, "%F %H:%M:%OS6"), tz = zone))
  if (kinds[2] == "Date") {
    return(on_clock(times, "UTC") / 86400)
  }
  on_clock(.POSIXct(86400 * as.double(times), "UTC"), attr(like, "tzone")[1] %||% "")
}

curves_in_units_of <- function(curves, like) {
  lapply(curves, function(curve) {
    if (!is.object(curve$time_type) || identical(curve$time_type, like[0])) {
      return(curve)
    }
    times <- `attributes<-`(curve$time, attributes(curve$time_type))
    revise(curve, time = in_units_of(times, like), time_type = like[0])
  })
}

distinct_times <- function(curves) sort(unique(unlist(field_of(curves, "time"))))

usual_step <- function(curves) median(vapply(curves, function(curve) min(diff(curve$time), Inf), 0))

# Half a unit in the last decimal with which each time is written.
rounding_of <- function(times) {
  rounding <- numeric(length(times))
  for (digits in 9:0) {
    rounding[abs(times - round(times, digits)) <= 1e-14 * abs(times)] <- 0.5 * 10^-digits
  }
  rounding
}

# The point of `grid` from which each time differs only by rounding, to fewer decimals or in
# arithmetic; otherwise the time itself. That is little beside the `step` and the domain.
snap_times <- function(times, grid, step = Inf) {
  grid <- sort(grid)
  step <- min(step, diff(grid))
  nearest <- grid[1 + findInterval(times, grid[-1] - diff(grid) / 2)]
  rounding <- pmax(rounding_of(times), rounding_of(nearest), 1e-3 * step, 1e-7 * abs(nearest))
  allowed <- pmin(1.001 * rounding, step / 2, 0.01 * diff(range(grid)))
  ifelse(abs(times - nearest) <= allowed, nearest, times)
}

# Moves onto `grid` the curves that then cover it, or with `is_partial` all that lie on it.
snap_curves <- function(curves, grid, is_partial = FALSE) {
  times <- distinct_times(curves)
  snapped <- snap_times(times, grid, usual_step(curves))
  if (all(snapped == times)) {
    return(curves)
  }
  owner <- factor(rep(seq_along(curves), observation_counts(curves)), seq_along(curves))
  moved <- split(snapped[match(unlist(field_of(curves, "time")), times)], owner)
  snap <- function(curve, time) {
    is_on_grid <- !anyDuplicated(time) && (is_partial || all(grid %in% time))
    if (is_on_grid) revise(curve, time = time) else curve
  }
  Map(snap, curves, unname(moved))
}

# The one grid that the curves were measured on, each point as it is most precisely written; NULL if
# their times are their own.
shared_grid <- function(curves) {
  times <- distinct_times(curves)
  step <- usual_step(curves)
  point <- cumsum(c(TRUE, diff(times) > step / 2))
  by_precision <- order(point, rounding_of(times))
  grid <- times[by_precision][!duplicated(point[by_precision])]
  if (!all(snap_times(times, grid, step) %in% grid)) {
    grid <- times
  }
  counts <- observation_counts(curves)
  if (mean(counts[counts > 0]) >= thresholds$least_shared_grid_filling * length(grid)) grid
}

observation_counts <- function(curves) lengths(field_of(curves, "time"))
