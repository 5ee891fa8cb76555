# as.data.table() splits a matrix column `x` into `x.V1`, `x.V2` and so on, or by its column names.
# riskRegression::Score() needs data in that form.

# The `data` with a matrix for each of the `names` that it has only in parts. A variable of another
# width in `env` keeps its meaning.
with_joined_columns <- function(data, names, env) {
  if (!inherits(data, "data.table")) {
    return(data)
  }
  for (name in setdiff(names, names(data))) {
    parts <- as.list(data)[startsWith(names(data), paste0(name, "."))]
    elsewhere <- get0(name, env, "numeric")
    is_split <- length(parts) > 1 && all(vapply(parts, is.numeric, TRUE))
    if (is_split && (is.null(elsewhere) || NCOL(elsewhere) == length(parts))) {
      labels <- substring(names(parts), nchar(name) + 2)
      is_unnamed <- identical(labels, paste0("V", seq_along(parts)))
      data <- as.data.frame(data)
      data[[name]] <- `colnames<-`(do.call(cbind, parts), if (!is_unnamed) labels)
    }
  }
  data
}
