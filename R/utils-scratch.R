# Scratch copies are patients' scans. Only their owner can read them, and the folder of a process
# that was killed goes with the next call: it is the one whose lock is no longer held.

# A lock need not reach other machines, so each clears its own folders.
scratch_prefix <- function() paste0("rapls-", gsub("\\W", "", Sys.info()[["nodename"]]), "-")

# Makes `count` empty files that go when `scope` closes.
scratch_files <- function(scope, count, control) {
  mask <- Sys.umask("077")
  on.exit(Sys.umask(mask))
  parent <- control$scratch %||% tempdir(check = TRUE)
  if (is.null(scope$folder)) {
    scope$folder <- tempfile(scratch_prefix(), normalizePath(parent, mustWork = FALSE))
    dir.create(scope$folder, showWarnings = FALSE)
    file.create(file.path(scope$folder, "lock"), showWarnings = FALSE)
    lock_folder(scope$folder, scope)
  }
  paths <- paste0(tempfile("volume", scope$folder), "-", seq_len(count))
  if (!all(file.create(paths, showWarnings = FALSE))) {
    remedy <- "Set `scratch` in rapls_control() to a folder that exists and has room."
    abort("write", "No scratch folder could be made in ", quoted(parent), ". ", remedy)
  }
  paths
}

lock_folder <- function(folder, scope) {
  lock <- call_rust(rs_lock, path = enc2native(file.path(folder, "lock")))
  !is.null(hold(lock, scope)$handle)
}

clear_abandoned_scratch <- function(control) {
  # A killed R leaves its temporary folder beside ours.
  parents <- c(control$scratch, list.files(dirname(tempdir()), "^Rtmp", full.names = TRUE))
  folders <- list.files(parents, paste0("^", scratch_prefix(), "[0-9a-f]+$"), full.names = TRUE)
  is_ours <- function(folder) identical(file.info(folder)$uid, file.info(tempdir())$uid)
  for (folder in Filter(is_ours, folders)) {
    # Volumes come after the lock, so a folder without any may be in the making.
    has_volumes <- length(list.files(folder, "^volume")) > 0
    if (has_volumes && with_scope(function(scope) lock_folder(folder, scope))) {
      unlink(folder, recursive = TRUE, expand = FALSE)
    }
  }
}
