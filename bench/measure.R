# Shared by the benchmarks: timing, peak memory and the report.

library(rapls)

# The median seconds a call of each function, over `rounds` in which they take turns.
race <- function(..., rounds = 5) {
  runners <- Filter(Negate(is.null), list(...))
  time_one <- function(run) {
    gc()
    # OpenBLAS's threads spin for a while after their work, at the next runner's cost.
    Sys.sleep(0.2)
    started <- Sys.time()
    calls <- 0
    repeat {
      suppressMessages(run())
      calls <- calls + 1
      elapsed <- as.double(Sys.time() - started, units = "secs")
      if (elapsed > 0.3) return(elapsed / calls)
    }
  }
  apply(rbind(replicate(rounds, vapply(runners, time_one, 0)), deparse.level = 0), 1, median)
}

resident_bytes <- function(field) {
  1024 * as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE)))
}

# The numbers that `code` prints in a new R process.
in_new_process <- function(code) {
  script <- tempfile()
  writeLines(c("source('bench/measure.R')", deparse(code)), script)
  as.double(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE))
}

# The `seconds` of a `call` on `data` in a new process, and the `gigabytes` that it adds to its
# peak. An old process would reuse memory that earlier work had freed. It needs Linux's /proc.
measure_alone <- function(call, data) {
  input <- tempfile()
  on.exit(unlink(input))
  saveRDS(data, input, compress = FALSE)
  measured <- in_new_process(bquote({
    data <- readRDS(.(input))
    writeLines("5", "/proc/self/clear_refs")
    before <- resident_bytes("VmRSS")
    seconds <- system.time(fit <- suppressMessages(.(call)))[["elapsed"]]
    cat(seconds, (resident_bytes("VmHWM") - before) / 1e9, sep = "\n")
  }))
  setNames(measured, c("seconds", "gigabytes"))
}

if_installed <- function(package, run) {
  if (requireNamespace(package, quietly = TRUE)) {
    return(run)
  }
  cat("Skipping ", package, ", which is not installed.\n", sep = "")
  NULL
}

check_agreement <- function(what, ours, theirs, tolerance = 1e-6) {
  gap <- max(abs(ours - theirs)) / sd(theirs)
  cat(sprintf("%s agree to %.1g of their standard deviation.\n", what, gap))
  stopifnot(gap < tolerance)
}

describe_machine <- function() {
  start_r <- paste("OPENBLAS_VERBOSE=2", shQuote(file.path(R.home("bin"), "Rscript")), "-e 0 2>&1")
  kernel <- sub("Core: ", "", grep("^Core: ", system(start_r, intern = TRUE), value = TRUE))
  cpu <- if (file.exists("/proc/cpuinfo")) {
    sub(".*: ", "", grep("model name", readLines("/proc/cpuinfo"), value = TRUE)[1])
  }
  paste0(
    parallel::detectCores(),
    " cores of ",
    c(cpu, Sys.info()[["machine"]])[1],
    ", R ",
    getRversion(),
    ", ",
    if (length(kernel) > 0) {
      paste("OpenBLAS with its", kernel[1], "kernel")
    } else {
      "a BLAS that is not OpenBLAS"
    }
  )
}

# Collects rows of `ours` against a `baseline`. A target is an upper bound on ours over the
# baseline, or with `faster` a lower bound on the inverse.
new_report <- function(name) {
  machine <- describe_machine()
  cat("\n", name, ": ", machine, "\n", sep = "")
  commit <- system2("git", c("rev-parse", "--short", "HEAD"), stdout = TRUE)
  rows <- NULL
  add <- function(work, against, ours, baseline, target = NA, faster = FALSE, unit = "s") {
    if (is.na(baseline)) {
      return(invisible())
    }
    ratio <- unname(if (faster) baseline / ours else ours / baseline)
    met <- if (faster) ratio >= target else ratio <= target
    rows <<- rbind(
      rows,
      data.frame(
        work,
        against,
        ours = unname(ours),
        baseline = unname(baseline),
        unit,
        ratio,
        faster,
        target,
        met
      )
    )
    verdict <- if (is.na(target)) {
      ""
    } else {
      paste0(" (target ", target, if (met) ", met)" else ", MISSED)")
    }
    cat(sprintf(
      "%s: %.3g %s; %s: %.3g %s; %.3g times%s%s\n",
      work,
      ours,
      unit,
      against,
      baseline,
      unit,
      ratio,
      if (faster) " faster" else "",
      verdict
    ))
  }
  # With --store, the figures replace those of vignette("performance").
  finish <- function() {
    if ("--store" %in% commandArgs(TRUE)) {
      results <- list(machine = machine, commit = commit, rows = rows)
      saveRDS(results, paste0("inst/results/bench-", name, ".rds"))
    }
  }
  list(add = add, finish = finish)
}

# Curves with a few broad patterns under white noise, three covariates and an outcome.
bench_data <- function(n, points, family) {
  set.seed(1)
  factors <- matrix(rnorm(n * 5), n)
  x <- matrix(0, n, points)
  for (columns in split(seq_len(points), ceiling(seq_len(points) / ceiling(2e6 / n)))) {
    x[, columns] <- factors %*%
      cos(outer(1:5, 7 * columns / points)) *
      0.3 +
      runif(n * length(columns), -1.7, 1.7)
  }
  data <- data.frame(
    sex = rbinom(n, 1, 0.5),
    hand = rbinom(n, 1, 0.9),
    age = rnorm(n) + 0.5 * factors[, 1]
  )
  eta <- 0.3 * data$age + factors[, 1] - factors[, 3]
  data$y <- if (family == "binomial") rbinom(n, 1, plogis(eta)) else eta + rnorm(n)
  data$x <- x
  data
}
