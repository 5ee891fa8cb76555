# Spreads tasks over the workers of a future plan, if the user has set one, or over forks.

has_workers <- function() isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")

# A scheduler's queue claims unlimited workers.
worker_count <- function() if (has_workers()) min(future::nbrOfWorkers(), 100) else 1

# Calls the package's function `name` with each element of `tasks` as its arguments, and hands
# each result, or the error that took its place, to `consume(result, index)` in order.
# Only a few results wait in memory at a time.
run_tasks <- function(tasks, name, consume, label, progress) {
  tick <- new_ticker(label, progress)
  ahead <- worker_count()
  running <- vector("list", length(tasks))
  for (index in seq_along(tasks)) {
    for (upcoming in seq(index, min(index + ahead - 1, length(tasks)))) {
      running[[upcoming]] <- running[[upcoming]] %||% start_task(name, tasks[[upcoming]])
    }
    consume(tryCatch(running[[index]](), error = identity), index)
    running[index] <- list(NULL)
    tick(index / length(tasks))
  }
}

# Returns a function that waits for the result.
start_task <- function(name, arguments) {
  if (!has_workers()) {
    return(function() do.call(name, arguments))
  }
  expression <- quote(do.call(get(name, asNamespace("rapls")), arguments))
  task <- tryCatch(
    future::future(
      expression,
      substitute = FALSE,
      globals = list(name = name, arguments = arguments),
      seed = NULL
    ),
    error = identity
  )
  function() if (inherits(task, "error")) stop(task) else future::value(task)
}

# Workers run one thread each unless told otherwise, and only the caller reports progress.
worker_control <- function(control) {
  control$progress <- FALSE
  if (has_workers()) {
    control$threads <- control$threads %||% 1L
  }
  control
}

# As many as the threads that a fit would take, unless a plan has workers. Windows cannot fork, and
# it is not safe in a graphical front end such as RStudio.
fork_count <- function(control) {
  can_fork <- .Platform$OS.type == "unix" && .Platform$GUI %in% c("X11", "unknown")
  if (can_fork && !has_workers()) call_rust(rs_threads, control = control) else 1
}

# lapply() on so many `forks`. One runs in this process.
lapply_on_forks <- function(items, work, forks) {
  results <- parallel::mclapply(items, work, mc.cores = forks, mc.set.seed = FALSE)
  for (result in results) {
    if (!is.list(result)) stop(attr(result, "condition") %||% "A forked process was lost.")
  }
  results
}
