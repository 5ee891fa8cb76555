# Terms from NIfTI files: their headers, and the scratch copies of compressed ones.

# The `volumes` of the subjects, and the `space` that they share.
read_files <- function(paths) {
  headers <- read_headers(paths, "paths")
  space <- space_of(headers, 1)
  for (index in seq_along(paths)[-1]) {
    check_same_space(space_of(headers, index), space)
  }
  counts <- headers$sizes[4, ]
  if (length(paths) > 1 && any(counts > 1)) {
    cause <- paste("The file", quoted(paths[which(counts > 1)[1]]), "holds", max(counts))
    abort("file", cause, " volumes. Give one volume a file, or a single 4-D file.")
  }
  volumes <- headers$volumes
  if (counts[1] > 1) {
    volumes <- lapply(volumes, rep, counts)
    volumes$offset <- volumes$offset +
      (seq_len(counts) - 1) * (volumes$end - volumes$offset) / counts
  }
  list(volumes = volumes, space = space)
}

read_headers <- function(paths, name) {
  if (!is.character(paths) || length(paths) == 0 || anyNA(paths)) {
    abort_argument(name, "the names of NIfTI files, none missing", paths)
  }
  # Absolute paths stay valid on workers, and after the working directory changes.
  absolute <- file.path(normalizePath(dirname(paths), "/", mustWork = FALSE), basename(paths))
  c(call_rust(rs_read_headers, paths = enc2native(absolute)), list(given = paths))
}

file_term <- function(files, label) {
  shape <- files$space$shape
  new_term(label, "image", shape, file_source(files$volumes, prod(shape)), files$space)
}

file_source <- function(volumes, width, memory = Inf, ...) {
  new_source("files", length(volumes$path), volumes = volumes, width = width, memory = memory, ...)
}

# Makes terms from files ready to be read: compressed files go to scratch, once.
stage_terms <- function(terms, scope, control) {
  lapply(terms, function(term) {
    if (term$source$kind != "files") {
      return(term)
    }
    term$source$memory <- control$memory
    volumes <- term$source$volumes
    rows <- used_rows(term)
    packed <- rows[volumes$compressed[rows] & !duplicated(volumes$path[rows])]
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
    term$source$volumes$given <- volumes$path
    term$source$volumes$path <- ifelse(is.na(staged), volumes$path, targets[staged])
    term
  })
}
