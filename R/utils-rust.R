# The one way into Rust: a named request, with threads, progress, interrupts and errors.

call_rust <- function(routine, ..., more_fields = NULL, control = NULL, task = NULL) {
  tick <- new_ticker(task, isTRUE(control$progress))
  # Rust calls this ten times a second, and lets R see an interrupt or a time limit then.
  poll <- function(fraction) tick(min(fraction, 0.99))
  request <- c(list(..., poll = poll), more_fields, thread_request(control$threads))
  result <- routine(request)
  # R collects its garbage when it lacks memory itself, and cannot see that Rust does.
  if (inherits(result, "rapls_failure") && result$kind == "memory") {
    gc()
    result <- routine(request)
  }
  if (inherits(result, "rapls_failure")) {
    if (result$kind == "jump") {
      .External(c_resume_jump, result$token)
    }
    abort(result$kind, result$message)
  }
  tick(1)
  result
}

# A routine on the model of an `outcome` and `reduced` curves, with a list of its other `fields`.
call_model <- function(routine, reduced, outcome, fields, control, task = "Fitting") {
  call_rust(
    routine,
    handle = reduced$handle,
    outcome = outcome,
    more_fields = fields,
    control = control,
    task = task
  )
}

# Without `threads`, Rust takes every core up to the lowest limit that the user or a scheduler set.
thread_request <- function(threads) {
  set <- Sys.getenv(c("_R_CHECK_PACKAGE_NAME_", "MC_CORES"), names = FALSE)
  most <- if (nzchar(set[1])) 2L else 1024L
  cores <- strtoi(getOption("mc.cores", set[2])[1], 10L)
  list(
    threads = if (!is.null(threads)) min(threads, most),
    most_threads = min(cores[cores > 0], most, na.rm = TRUE)
  )
}

draw_seed <- function() sample.int(.Machine$integer.max, 1)

# Values in single precision, as the core packs them, and back.
as_floats <- function(values) writeBin(`dim<-`(values, NULL), raw(), size = 4, endian = "little")

read_floats <- function(bytes) {
  readBin(bytes, "double", length(bytes) / 4, size = 4, endian = "little")
}
