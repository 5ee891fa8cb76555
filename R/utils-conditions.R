# Conditions paste their parts and never use them as a format, so users' names appear as typed.

new_condition <- function(type, kind, message) {
  classes <- c(paste0("rapls_", type, "_", kind), paste0("rapls_", type), type, "condition")
  structure(list(message = message, call = NULL), class = classes)
}

abort <- function(kind, ...) stop(new_condition("error", kind, paste0(...)))

# These two return their text, which a fit can keep as a note.
warn <- function(kind, ...) {
  warning(new_condition("warning", kind, paste0(...)))
  invisible(paste0(...))
}

inform <- function(kind, ...) {
  message(new_condition("message", kind, paste0(..., "\n")))
  invisible(paste0(...))
}

# Gives an error from R or another package our class, and says what was being done.
with_context <- function(code, kind, ...) {
  withCallingHandlers(code, error = function(error) {
    if (!inherits(error, "rapls_error")) abort(kind, ..., ": ", conditionMessage(error))
  })
}

# Gives R's own errors for a lack of memory our class, and a remedy.
with_memory_advice <- function(code) {
  withCallingHandlers(code, error = function(error) {
    starts <- sub("%.*", "", gettext(r_memory_errors, domain = "R"))
    if (
      !inherits(error, "rapls_error") &&
        any(startsWith(conditionMessage(error), starts[nzchar(starts)]))
    ) {
      remedy <- "Free some memory, or use fewer subjects or points; a mask helps."
      abort("memory", "R ran out of memory: ", conditionMessage(error), ". ", remedy)
    }
  })
}

r_memory_errors <- c(
  "cannot allocate vector of size %0.1f Gb",
  "vector memory exhausted (limit reached?)",
  "vector memory limit of %0.1f %s reached, see mem.maxVSize()"
)
