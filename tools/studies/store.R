# Shared by the studies: running replicates, and storing results with their provenance.

library(rapls)
source("tools/studies/designs.R")

# Rows of `one(seed)` for seeds 1 to `count`. Each also seeds R's generator.
replicate_rows <- function(count, one) {
  rows <- parallel::mclapply(seq_len(count), mc.cores = parallel::detectCores(), function(seed) {
    options(rapls.threads = 1)
    set.seed(seed)
    suppressMessages(one(seed))
  })
  stopifnot(all(vapply(rows, is.numeric, TRUE)))
  as.data.frame(do.call(rbind, rows))
}

# Their means, as one row. `offset` shifts the seeds.
means_of <- function(count, one, offset = 0) {
  rows <- replicate_rows(count, function(seed) {
    set.seed(offset + seed)
    1 * suppressWarnings(one(seed))
  })
  as.data.frame(t(colMeans(rows, na.rm = TRUE)))
}

# The real data are not ours to distribute.
shared_path <- function(...) file.path(Sys.getenv("RAPLS_SHARED", "../shared"), ...)

mc_error <- function(values) sd(values) / sqrt(length(values))

# A row of `measure()` for each row of `cells`, which holds its arguments.
over_cells <- function(cells, measure) {
  cbind(
    cells,
    do.call(
      rbind,
      lapply(split(cells, seq_len(nrow(cells))), function(cell) {
        print(cbind(cell, result <- do.call(measure, cell)), digits = 3)
        result
      })
    )
  )
}

grid_of <- function(...) expand.grid(..., stringsAsFactors = FALSE)

store <- function(results, name, seed, packages = character()) {
  versions <- vapply(c("rapls", packages), function(package) format(packageVersion(package)), "")
  results$provenance <- list(
    script = paste0("tools/studies/", name, ".R"),
    seed = seed,
    versions = c(R = format(getRversion()), versions)
  )
  dir.create("inst/results", showWarnings = FALSE)
  saveRDS(results, file.path("inst/results", paste0(name, ".rds")), compress = "xz")
}

# Runs and stores each of the `parts`, which name functions, or those that the command line names.
store_parts <- function(parts, name, replicates, packages = character()) {
  path <- file.path("inst/results", paste0(name, ".rds"))
  for (part in if (length(commandArgs(TRUE)) > 0) {
    match.arg(commandArgs(TRUE), parts, TRUE)
  } else {
    parts
  }) {
    found <- list(do.call(part, list(), envir = parent.frame()), replicates)
    earlier <- as.list(if (file.exists(path)) readRDS(path))
    store(replace(earlier, c(part, "replicates"), found), name, "by replicate", packages)
  }
}
