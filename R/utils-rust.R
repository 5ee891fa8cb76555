# The one way into Rust: a named request, with threads, progress, interrupts and errors.

call_rust <- function(routine, ..., control = NULL, task = "Working") {
  monitor <- new_monitor(task, isTRUE(control$progress))
  on.exit(monitor$close())
  result <- routine(list(..., threads = thread_count(control$threads), poll = monitor$poll))
  caught <- monitor$caught()
  if (inherits(caught, "error")) {
    stop(caught)
  }
  failed <- inherits(result, "rapls_failure")
  if (!is.null(caught) || (failed && result$kind == "interrupted")) {
    resume_interrupt()
  }
  if (failed) {
    abort(result$kind, result$message)
  }
  result
}

# A routine on the model of an `outcome` and `reduced` curves, with a list of its other `fields`.
call_model <- function(routine, reduced, outcome, fields, control, task = "Fitting") {
  request <- c(routine, fields, list(handle = reduced$handle, outcome = outcome))
  do.call(call_rust, c(request, list(control = control, task = task)))
}

# Zero lets Rust use every core.
thread_count <- function(threads) {
  if (nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))) min(threads, 2L) else threads %||% 0L
}

# Rust calls `poll` ten times a second. An interrupt or a time limit must not unwind through Rust,
# so it is held until the threads have stopped.
new_monitor <- function(task, progress) {
  caught <- NULL
  polls <- 0
  is_shown <- function() progress && polls > 10
  defer <- function(condition) caught <<- caught %||% condition
  list(
    poll = function(fraction) {
      tryCatch(
        {
          polls <<- polls + 1
          if (is_shown()) {
            show_progress(task, fraction)
          }
          Sys.sleep(0)
        },
        interrupt = defer,
        error = defer
      )
      is.null(caught)
    },
    caught = function() caught,
    close = function() if (is_shown()) show_progress(task, 1, end = "\n")
  )
}

show_progress <- function(task, fraction, end = "") {
  message(new_condition(
    "message",
    "progress",
    sprintf("\r%s: %3.0f%%%s", task, 100 * fraction, end)
  ))
}

resume_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

# A function of the finished share of `task`, which reports it once a second has passed.
new_ticker <- function(task, progress) {
  started <- Sys.time()
  function(fraction) {
    if (progress && seconds_since(started) > 1) {
      show_progress(task, fraction, end = if (fraction == 1) "\n" else "")
    }
  }
}

seconds_since <- function(time) as.double(Sys.time()) - as.double(time)

draw_seed <- function() sample.int(.Machine$integer.max, 1)
