# Spreads tasks over the workers of a future plan if the user has set one, and else over forks.

has_workers <- function() isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")

# A scheduler's queue claims unlimited workers.
worker_count <- function(forks = 1) if (has_workers()) min(future::nbrOfWorkers(), 100) else forks

# As many as the threads that a fit would take. Windows cannot fork.
fork_count <- function(control) {
  if (.Platform$OS.type == "unix") call_rust(rs_threads, control = control) else 1
}

# Calls the package's function `name` with each element of `tasks` as its arguments, and hands
# each result, or the error that took its place, to `consume(result, index)` in order.
# So many `workers` take a task each at a time, and only their results wait in memory.
run_tasks <- function(tasks, name, consume, workers, label, progress) {
  tick <- new_ticker(label, progress)
  tick(0)
  for (wave in split(seq_along(tasks), (seq_along(tasks) - 1) %/% workers)) {
    waits <- if (has_workers()) {
      lapply(tasks[wave], start_on_worker, name)
    } else {
      run_on_forks(tasks[wave], name)
    }
    Map(function(wait, index) consume(tryCatch(wait(), error = identity), index), waits, wave)
    tick(max(wave) / length(tasks))
  }
}

# Returns a function that waits for the result.
start_on_worker <- function(arguments, name) {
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

# The same for each of the `tasks`. A single one runs in this process.
run_on_forks <- function(tasks, name) {
  run <- function(arguments) tryCatch(do.call(name, arguments), error = identity)
  results <- parallel::mclapply(tasks, run, mc.cores = length(tasks), mc.set.seed = FALSE)
  lapply(results, function(result) function() result %||% stop("A forked worker was lost."))
}

# Workers run one thread each unless told otherwise, and only the caller reports progress. The
# user's threads are spent on any `forks`.
worker_control <- function(control, forks = 1) {
  control$progress <- FALSE
  if (has_workers()) {
    control$threads <- control$threads %||% 1L
  } else if (forks > 1) {
    control$threads <- 1L
  }
  control
}
