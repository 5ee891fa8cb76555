# What a call holds outside R's memory, and must give back however it ends: reduced curves in
# Rust, and scratch files.

new_scope <- function() list2env(list(handles = list(), folder = NULL), parent = emptyenv())

close_scope <- function(scope) {
  for (handle in scope$handles) {
    rs_release(list(handle = handle))
  }
  unlink(scope$folder, recursive = TRUE, expand = FALSE)
  scope$handles <- list()
  scope$folder <- NULL
}

# Runs `work(scope)` in a scope of its own.
with_scope <- function(work) {
  scope <- new_scope()
  on.exit(close_scope(scope))
  work(scope)
}

scratch_files <- function(scope, count, control) {
  if (is.null(scope$folder)) {
    parent <- control$scratch %||% tempdir(check = TRUE)
    scope$folder <- tempfile("rapls", normalizePath(parent, mustWork = FALSE))
    if (!dir.create(scope$folder, showWarnings = FALSE)) {
      abort(
        "write",
        "No scratch folder could be made in ",
        quoted(parent),
        ". Set `scratch` in rapls_control() to a folder that exists and has room."
      )
    }
  }
  paste0(tempfile("volume", scope$folder), "-", seq_len(count))
}

# Makes terms from files ready to be read: compressed files go to scratch, once.
stage_terms <- function(terms, scope, control) {
  lapply(terms, function(term) {
    volumes <- term$volumes
    if (is.null(volumes)) {
      return(term)
    }
    rows <- term$rows %||% seq_len(term$height)
    packed <- rows[volumes$compressed[rows] & !duplicated(volumes$path[rows])]
    term$memory <- control$memory
    if (length(packed) == 0) {
      return(term)
    }
    targets <- scratch_files(scope, length(packed), control)
    call_rust(
      rs_decompress,
      sources = volumes$path[packed],
      lengths = volumes$end[packed],
      targets = targets,
      control = control,
      task = "Decompressing"
    )
    staged <- match(volumes$path, volumes$path[packed])
    term$volumes$given <- volumes$path
    term$volumes$path <- ifelse(is.na(staged), volumes$path, targets[staged])
    term
  })
}
