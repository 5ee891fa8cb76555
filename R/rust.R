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
  hold <- function(condition) caught <<- caught %||% condition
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
        interrupt = hold,
        error = hold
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
