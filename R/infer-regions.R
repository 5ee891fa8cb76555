# From draws of bumps to regions that all hold an effect with a set probability (eq. 29).
#
# A draw *misses* a region if no bump's core meets it. Each function here returns regions as lists
# of the blocks or given regions `within` them, and of whether each bump `meets` them.

# The given regions, as `sets` of blocks, in their order. Then come unions of those that are not
# shown, around bumps that no shown region accounts for.
show_given <- function(bumps, blocks, sets, level) {
  centres <- unique(bumps$block)
  meets_set <- function(set) {
    if (length(set) == 0 || length(centres) == 0) {
      return(logical(nrow(bumps)))
    }
    distances <- block_distances(blocks, centres, set)
    nearest <- distances[cbind(seq_along(centres), max.col(-distances, "first"))]
    nearest[match(bumps$block, centres)] <= bumps$core
  }
  given <- lapply(seq_along(sets), function(k) list(within = k, meets = meets_set(sets[[k]])))
  ranks <- order(vapply(given, function(region) sum(is_missed(region, bumps)), 0))
  given[ranks] <- with_p_values(given[ranks], bumps)
  is_shown <- vapply(given, function(region) region$p_value <= 1 - level, TRUE)
  meets <- matrix(unlist(field_of(given, "meets")), nrow(bumps), length(sets))
  sizes <- lengths(sets) / nrow(blocks$position)
  find_union <- function(is_open, allowed, earlier) {
    free <- setdiff(which(!is_shown), unlist(field_of(earlier, "within")))
    hits <- rowsum(1 * meets[is_open, free, drop = FALSE], bumps$draw[is_open]) > 0
    within <- free[greedy_cover(hits, draw_count() - allowed)]
    if (length(within) > 1 && sum(sizes[within]) <= 1 / 2) {
      list(within = sort(within), meets = rowSums(meets[, within, drop = FALSE]) > 0)
    }
  }
  c(given, find_further(given[is_shown], find_union, bumps, level))
}

# Takes the column of `hits` that is true in the most rows still uncovered, until the `wanted`
# number of rows is covered. NULL if all columns together cover fewer.
greedy_cover <- function(hits, wanted) {
  if (sum(rowSums(hits) > 0) < wanted) {
    return(NULL)
  }
  taken <- NULL
  most_left <- nrow(hits) - wanted
  while (nrow(hits) > most_left) {
    best <- which.max(colSums(hits))
    taken <- c(taken, best)
    hits <- hits[!hits[, best], , drop = FALSE]
  }
  taken
}

# The narrowest balls, which on a curve are windows. None is wider than half of the domain.
show_narrowest <- function(bumps, blocks, level) {
  radii <- block_extent(blocks) * c(1 / 64, 1 / 4) * (1 + 1e-9)
  # A core ends at its last block.
  step <- min(blocks$steps)
  cores <- step * (floor(bumps$core / step) + 1e-9)
  all_blocks <- seq_len(nrow(blocks$position))
  find_ball <- function(is_open, allowed, earlier) {
    # Balls are tried around the blocks at which bumps most often lie.
    visits <- tabulate(bumps$block[is_open], length(all_blocks))
    centres <- utils::head(order(-visits), 64)
    gaps_to <- function(centres, rows) {
      own <- unique(bumps$block[rows])
      distances <- block_distances(blocks, own, centres)
      distances[match(bumps$block[rows], own), , drop = FALSE] - cores[rows]
    }
    gaps <- least_by_draw(gaps_to(centres, is_open), bumps$draw[is_open])
    rank <- draw_count() - allowed
    needed <- pmax(apply(gaps, 2, function(own) sort.int(own, partial = rank)[rank]), radii[1])
    needed <- needed + 2e-9 * step
    for (other in earlier) {
      room <- apply(block_distances(blocks, centres, other$within), 1, min)
      needed[needed >= room] <- Inf
    }
    radius <- min(needed)
    if (radius <= radii[2] + 2e-9 * step) {
      # Among equally narrow ones, that which lies deepest in the cores.
      best <- centres[order(needed, colSums(gaps > radius), colSums(pmin(gaps, radius)))[1]]
      within <- which(block_distances(blocks, best, all_blocks) <= radius)
      list(within = within, meets = c(gaps_to(best, TRUE)) <= radius)
    }
  }
  find_further(list(), find_ball, bumps, level)
}

# The least of the bumps' `values` in each draw, column by column. `draws` are in ascending order.
least_by_draw <- function(values, draws) {
  least <- matrix(Inf, draw_count(), ncol(values))
  for (rows in split(seq_along(draws), sequence(tabulate(draws)))) {
    least[draws[rows], ] <- pmin(least[draws[rows], ], values[rows, ])
  }
  least
}

# Regions beyond those that are `shown`, one after another. `find()` gives the next, or NULL, from
# the bumps that no earlier region meets, and the number of draws that are allowed to miss it. A
# first round counts the regions, so that the second can share that number among them.
find_further <- function(shown, find, bumps, level) {
  missed <- Reduce(`|`, lapply(shown, is_missed, bumps), FALSE)
  allowed <- floor((1 - level) * (draw_count() + 1)) - 1 - sum(missed)
  search <- function(allowed, most) {
    found <- list()
    while (length(found) < most) {
      is_open <- !Reduce(`|`, field_of(c(shown, found), "meets"), logical(nrow(bumps)))
      is_possible <- length(unique(bumps$draw[is_open])) >= draw_count() - allowed
      region <- if (is_possible) find(is_open, allowed, found)
      if (is.null(region)) {
        break
      }
      found <- c(found, list(region))
    }
    found
  }
  alone <- search(allowed, Inf)
  together <- if (length(alone) > 1) search(allowed %/% length(alone), length(alone))
  found <- if (length(together) > 1) together else utils::head(alone, 1)
  utils::tail(with_p_values(c(shown, found), bumps), length(found))
}

is_missed <- function(region, bumps) tabulate(bumps$draw[region$meets], draw_count()) == 0

# Each region's `p_value` is the share of draws that miss it or any before it.
with_p_values <- function(regions, bumps) {
  missed <- FALSE
  for (index in seq_along(regions)) {
    missed <- missed | is_missed(regions[[index]], bumps)
    regions[[index]]$p_value <- (sum(missed) + 1) / (draw_count() + 1)
  }
  regions
}

# The sign whose bumps miss a region under half as often as those of the other sign.
direction_of <- function(region, bumps) {
  misses <- function(has_sign) sum(is_missed(list(meets = region$meets & has_sign), bumps)) + 1
  odds <- misses(bumps$height < 0) / misses(bumps$height > 0)
  c("negative", "mixed", "positive")[2 + (odds > 2) - (odds < 1 / 2)]
}
