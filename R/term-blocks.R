# Blocks of neighbouring points, at whose resolution regions are looked for.

# The block `of_point`, NA where not `is_used`, and the blocks' `geometry`, which is that of a term.
# Each block has a `position`, as a row, in the units of lattice_axes().
new_blocks <- function(term, is_used) {
  blocks <- if (term$kind == "curve") curve_blocks(term, is_used) else image_blocks(term, is_used)
  geometry <- blocks$geometry
  weights <- rep_len(term$quadrature, length(is_used))[is_used]
  geometry$quadrature <- c(rowsum(weights, blocks$of_used))
  axes <- lattice_axes(geometry)
  indices <- asplit(arrayInd(used_points(geometry), geometry$shape), 2)
  list(
    of_point = replace(rep(NA_integer_, length(is_used)), is_used, as.integer(blocks$of_used)),
    geometry = geometry,
    position = do.call(cbind, Map(`[`, axes, indices)),
    steps = vapply(axes, function(axis) if (length(axis) > 1) median(diff(axis)) else 1, 0)
  )
}

block_term <- function(term, shape, ...) new_term(term$label, term$kind, shape, NULL, ...)

# A curve's positions are counted in grid points, so that an uneven grid keeps its resolution.
curve_blocks <- function(term, is_used) {
  position <- at_points(rank(as.double(term$grid)), term)[is_used]
  keys <- ceiling(
    rank(position) * min(thresholds$most_blocks[["curve"]] / length(position), 1) - 1e-9
  )
  grid <- c(rowsum(position, keys)) / tabulate(keys)
  period <- if (is_cyclic(term)) as.double(term$shape)
  list(
    of_used = keys,
    geometry = revise(block_term(term, length(grid)), grid = grid, period = period)
  )
}

# The blocks are as near to cubes as the voxels allow, and as small as their number allows.
image_blocks <- function(term, is_used) {
  voxels <- arrayInd(used_points(term)[is_used], term$shape) - 1L
  steps <- voxel_steps(term)
  most <- thresholds$most_blocks[["image"]]
  for (side in seq(floor((nrow(voxels) / most)^(1 / length(steps))), max(term$shape))) {
    sides <- pmax(round(side * min(steps) / steps), 1)
    shape <- ceiling(term$shape / sides)
    cells <- 1
    for (axis in seq_along(sides)) {
      cells <- cells + voxels[, axis] %/% sides[axis] * prod(shape[seq_len(axis - 1)])
    }
    points <- which(tabulate(cells) > 0)
    if (length(points) <= most) break
  }
  # From a block's indices to those of the voxel at its middle, both counted from zero.
  sides <- c(sides, 1)[1:3]
  to_voxel <- rbind(cbind(diag(sides), (sides - 1) / 2), c(0, 0, 0, 1))
  affine <- multiply(term$space$affine %||% diag(4)[1:3, ], to_voxel)
  space <- new_space(affine_fields(affine, 2 * is_oriented(term)), shape, "the blocks")
  geometry <- block_term(term, shape, space, points = points)
  list(of_used = match(cells, points), geometry = geometry)
}

# The sums of the points' `values` over each block; of a matrix, those of each column.
block_sums <- function(values, blocks) {
  is_used <- !is.na(blocks$of_point)
  unname(rowsum(cbind(values)[is_used, , drop = FALSE], blocks$of_point[is_used]))
}

# The distance from each of the blocks `from` to each of those `to`, round the circle if that is
# less.
block_distances <- function(blocks, from, to) {
  squares <- 0
  for (position in asplit(blocks$position, 2)) {
    squares <- squares + outer(c(position)[from], c(position)[to], `-`)^2
  }
  period <- blocks$geometry$period
  if (is.null(period)) sqrt(squares) else pmin(sqrt(squares), period - sqrt(squares))
}

block_extent <- function(blocks) {
  blocks$geometry$period %||% domain_width(asplit(blocks$position, 2))
}
