# Two local workers of a future plan, for the duration of a test.
local_workers <- function(env = parent.frame()) {
  testthat::skip_if_not_installed("future")
  withr::local_options(parallelly.maxWorkers.localhost = Inf, .local_envir = env)
  old <- future::plan(future::multisession, workers = 2)
  # Shutting down a cluster that has lost a worker complains, and may do so on collection.
  withr::defer(
    suppressWarnings({
      try(future::plan(old), silent = TRUE)
      gc()
    }),
    env
  )
}

# Makes one of those workers kill itself when it is next asked to run compiled code.
lose_a_worker <- function() {
  future::value(future::future(
    {
      trace(
        "call_rust",
        quote(tools::pskill(Sys.getpid(), tools::SIGKILL)),
        print = FALSE,
        where = asNamespace("rapls")
      )
      NULL
    },
    conditions = character(),
    stdout = FALSE
  ))
}

# Whether a report of progress comes from within the compiled fit, while its threads run.
is_mid_fit <- function(report) grepl("^Fitting:  ", conditionMessage(report))
