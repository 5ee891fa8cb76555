# as.data.table() splits a matrix column `x` into `x.V1`, `x.V2` and so on, or by its column names.
# riskRegression::Score() needs data in that form.

# The `data` with a matrix for each of the `names` that it has only in parts. A variable of another
# width in `env` keeps its meaning.
with_joined_columns <- function(data, names, env) {
  if (!inherits(data, "data.table")) {
    return(data)
  }
  for (name in setdiff(names, names(data))) {
    joined <- joined_column(data, name)
    if (!is.null(joined) && NCOL(get0(name, env, "numeric") %||% joined) == ncol(joined)) {
      data <- as.data.frame(data)
      data[[name]] <- joined
    }
  }
  data
}

joined_column <- function(data, name) {
  parts <- as.list(data)[startsWith(names(data), paste0(name, "."))]
  if (length(parts) > 1 && all(vapply(parts, is.numeric, TRUE))) {
    labels <- substring(names(parts), nchar(name) + 2)
    is_unnamed <- identical(labels, paste0("V", seq_along(parts)))
    `colnames<-`(do.call(cbind, parts), if (!is_unnamed) labels)
  }
}
