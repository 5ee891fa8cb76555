# The loop over the parts of a partition. A part is left out by giving its rows no weight, so that
# they are predicted and not fitted. Parts that share a reduction run inside Rust, on threads.

# The results of `work(part)`. A part holds the `rows` left out, the `training` outcome, itself as
# a `partition`, and a `scope` that ends with it.
over_parts <- function(partition, outcome, work, tick = function(fraction) NULL) {
  count <- ncol(partition$parts)
  lapply(seq_len(count), function(index) {
    own <- revise(partition, parts = partition$parts[, index, drop = FALSE])
    rows <- partition$labels %in% own$parts
    weights <- replace(outcome$weights, rows, 0)
    if (!is.null(partition$strata)) {
      is_beside <- partition$strata[partition$labels] == partition$strata[index]
      weights[is_beside] <- weights[is_beside] * partition$factors[index]
    }
    training <- revise(outcome, weights = weights, observations = sum(weights > 0))
    result <- with_scope(function(scope) {
      work(list(rows = rows, training = training, partition = own, scope = scope))
    })
    tick(index / count)
    result
  })
}

# The rows' values of `field`, layer after layer, from the `fits` that left each out once.
by_row <- function(fits, field) {
  rows <- fits$left_out$row
  c(matrix(fits[[field]], length(rows), byrow = TRUE)[order(rows), ])
}
