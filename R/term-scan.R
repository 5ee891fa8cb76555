# Light passes over the values of a term.

term_values <- function(term, control) {
  call_rust(rs_values, term = reading_of(term), control = control)
}

# Each subject's counts of missing and of infinite values, as two columns.
count_non_finite <- function(term, control) {
  call_rust(rs_count_non_finite, term = reading_of(unscaled(term)), control = control)
}

# Each subject's integrals of `values - centre` against the columns of `functions`. With a `unit`, a
# last column holds the integrals of their squares in that unit.
integrate_term <- function(term, centre, functions, control, unit = NULL) {
  call_rust(
    rs_integrate,
    term = reading_of(term),
    centre = centre,
    functions = functions,
    unit = unit,
    control = control,
    task = "Reading the curves"
  )
}

term_means <- function(term, control) {
  call_rust(rs_means, term = reading_of(term), control = control)
}

# Numbers that tell the subjects' curves apart, each from its own curve alone. The first of a cyclic
# term does not depend on where its circle is cut.
fingerprints <- function(term, control) {
  position <- if (term$kind == "curve") {
    at_points(unit_axes(term)[[1]], term)
  } else {
    used_points(term) / prod(term$shape)
  }
  # No symmetry of real curves cancels under this function.
  weights <- cos(7.3 * position) + position
  term <- unscaled(revise(term, asked = revise(term$asked, gaps = "interpolate")))
  reading <- reading_of(fill_gaps(list(term))[[1]])
  of <- function(weights) {
    call_rust(rs_fingerprints, term = reading, weights = weights, control = control)
  }
  lapply(c(if (is_cyclic(term)) list(NULL), list(weights)), of)
}
