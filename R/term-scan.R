# Light passes over the values of a term.

term_values <- function(term, control) {
  call_rust(rs_values, term = reading_of(term), control = control)
}

# Each subject's counts of missing and of infinite values, as two columns.
count_non_finite <- function(term, control) {
  call_rust(rs_count_non_finite, term = reading_of(term), control = control)
}

# Each subject's integrals of `values - centre` against the columns of `functions`.
integrate_term <- function(term, centre, functions, control) {
  call_rust(
    rs_integrate,
    term = reading_of(term),
    centre = centre,
    functions = functions,
    control = control,
    task = "Reading the curves"
  )
}
