# Shared by the studies: running replicates, and storing results with their provenance.

library(rapls)
for (file in c("data", "designs", "real-designs", "brain-designs")) {
  source(paste0("tools/studies/", file, ".R"))
}

# The installed package must be that of this commit.
commit <- system2("git", c("rev-parse", "--short", "HEAD"), stdout = TRUE)

replicate_count <- function(default) as.integer(Sys.getenv("RAPLS_REPLICATES", default))

# Rows of `one(seed)` for seeds 1 to `count`. Each also seeds R's generator.
replicate_rows <- function(count, one) {
  rows <- parallel::mclapply(seq_len(count), mc.cores = parallel::detectCores(), function(seed) {
    options(rapls.threads = 1)
    set.seed(seed)
    suppressMessages(one(seed))
  })
  for (row in rows) {
    if (!is.numeric(row)) stop("A replicate failed: ", row)
  }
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

# Runs the `parts`, which name functions, or those of them that the command line names. Each is
# stored at once, with its commit, unless this is a trial with other replicates.
store_parts <- function(parts, name, replicates, packages = character()) {
  path <- file.path("inst/results", paste0(name, ".rds"))
  asked <- commandArgs(TRUE)
  for (part in if (length(asked) > 0) match.arg(asked, parts, several.ok = TRUE) else parts) {
    found <- do.call(part, list(), envir = parent.frame())
    if (nzchar(Sys.getenv("RAPLS_REPLICATES"))) {
      next
    }
    earlier <- as.list(if (file.exists(path)) readRDS(path))
    results <- replace(earlier[intersect(names(earlier), parts)], part, list(found))
    results$replicates <- replicates
    versions <- vapply(c("rapls", packages), function(own) format(packageVersion(own)), "")
    results$provenance <- list(
      script = paste0("tools/studies/", name, ".R"),
      commits = replace(earlier$provenance$commits, part, commit),
      versions = c(R = format(getRversion()), versions)
    )
    saveRDS(results, path, compress = "xz")
  }
}
