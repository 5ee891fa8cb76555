# One line of progress for the whole of a user's call, which may consist of many short steps.

# While a call reports: its `process`, when it `started`, when its line is next `due`, the line's
# `text`, and the `width` that has been printed.
progress_line <- new.env()

# A function of the finished share of `task`. Without `progress`, or a name for the task, it only
# keeps the clock of a larger task going, as a fit does within a cross-validation.
new_ticker <- function(task, progress) {
  if (progress && length(progress_line) == 0) {
    open_progress_line()
  }
  function(fraction) {
    if (progress && !is.null(task)) {
      progress_line$text <-
        if (fraction < 1) sprintf("%s: %3.0f%%", task, 100 * fraction) else "Working"
    }
    if (length(progress_line) > 0) {
      show_progress_line()
    }
  }
}

# The line lasts as long as the outermost of the package's functions, whose own `on.exit()` must
# therefore add to what is there.
open_progress_line <- function() {
  is_ours <- function(frame) identical(environment(sys.function(frame)), topenv())
  outermost <- sys.frame(Position(is_ours, seq_len(sys.nframe())))
  do.call(on.exit, list(as.call(list(close_progress_line)), TRUE), envir = outermost)
  now <- as.double(Sys.time())
  fields <- list(process = Sys.getpid(), started = now, due = now + 1, text = "Working", width = 0)
  list2env(fields, progress_line)
}

show_progress_line <- function() {
  # A forked worker inherits the line, and leaves it to its parent.
  if (seconds_since(progress_line$due) > 0 && progress_line$process == Sys.getpid()) {
    progress_line$due <- as.double(Sys.time()) + 0.25
    text <- sprintf("%s (%.0f s in all)", progress_line$text, seconds_since(progress_line$started))
    progress_line$width <- max(progress_line$width, nchar(text))
    print_over_line(text, progress_line$width)
  }
}

close_progress_line <- function() {
  width <- progress_line$width
  rm(list = ls(progress_line), envir = progress_line)
  if (width > 0) print_over_line("", width)
}

# The cursor goes back, so that whatever comes next replaces the text.
print_over_line <- function(text, width) {
  message(new_condition("message", "progress", paste0(formatC(text, width = -width), "\r")))
}

seconds_since <- function(time) as.double(Sys.time()) - as.double(time)
