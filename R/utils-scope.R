# What a call holds outside R's memory, and must give back however it ends: results that Rust
# keeps, and scratch files.

new_scope <- function() list2env(list(handles = list(), folder = NULL), parent = emptyenv())

close_scope <- function(scope) {
  for (handle in scope$handles) {
    rs_release(list(handle = handle))
  }
  unlink(scope$folder, recursive = TRUE, expand = FALSE)
}

# Makes `scope` release the handle of a `result` from Rust.
hold <- function(result, scope) {
  scope$handles <- c(scope$handles, result$handle)
  result
}

# Runs `work(scope)` in a scope of its own.
with_scope <- function(work) {
  scope <- new_scope()
  on.exit(close_scope(scope))
  work(scope)
}
