# Rough curves on 0 to 47, with a slope of `sizes` at these `points` and zero elsewhere.
planted_curves <- function(points, sizes = 1, n = 200, family = "gaussian") {
  data <- toy_data(n, 48)
  withr::local_seed(3)
  eta <- data$z /
    2 +
    drop(data$x[, points + 1, drop = FALSE] %*% rep_len(sizes, length(points))) / 2
  data$y <- switch(
    family,
    gaussian = eta + rnorm(n),
    binomial = rbinom(n, 1, plogis(eta)),
    poisson = rpois(n, exp(eta / 2)),
    negbin = rnbinom(n, 5, mu = exp(eta / 2)),
    cox = survival::Surv(rexp(n, exp(eta)), runif(n) < 0.8),
    ordinal = ordered(findInterval(eta + rlogis(n), c(-1, 1))),
    multinomial = factor(max.col(cbind(0, 0, eta) - log(rexp(3 * n))))
  )
  data
}

# Images of 2 mm voxels, in which a cube around (3, 7, 4) lowers the outcome.
planted_images <- function(n = 150) {
  withr::local_seed(1)
  shape <- c(10, 9, 8)
  x <- array(runif(n * prod(shape)) < 0.2, c(n, shape)) * 1
  data <- list(z = rnorm(n), group = gl(2, 1, n), x = x)
  data$y <- data$z - rowSums(x[, 2:4, 6:8, 3:5]) + rnorm(n)
  data
}

octants <- function(shape = c(10, 9, 8)) {
  halves <- lapply(1:3, function(axis) slice.index(array(0, shape), axis) > shape[axis] / 2)
  1 + halves[[1]] + 2 * halves[[2]] + 4 * halves[[3]]
}

test_that("effects of either sign are found where they were planted, and R's seed is left alone", {
  fit <- rapls(y ~ z + fx(x, 0:47), planted_curves(c(8:11, 30:33), rep(c(1, -1), each = 4)))
  withr::local_seed(1)
  seed <- .Random.seed
  found <- slope_regions(fit)
  expect_identical(.Random.seed, seed)
  expect_identical(slope_regions(update(fit, control = list(threads = 1))), found)
  found <- found[order(found$from), ]
  expect_equal(found$direction, c("positive", "negative"))
  expect_true(all(found$from <= c(11, 33) & found$to >= c(8, 30) & found$to - found$from <= 4))
  expect_true(all(found$p.adjusted <= 0.05))
  effects <- slope_effect(fit, Map(c, found$from, found$to))
  expect_near(unlist(found[c("estimate", "se", "lower", "upper")]), unlist(effects[2:5]))
  expect_equal(which(as.array(found) == 1) - 1, found$from[1]:found$to[1])
})

test_that("every family is served, and a multinomial fit one class at a time", {
  for (family in c("binomial", "poisson", further_families)) {
    fit <- rapls(y ~ z + fx(x, 0:47), planted_curves(20:25, 1, 400, family), family)
    found <- slope_regions(fit, class = if (family == "multinomial") "3")
    expect_true(nrow(found) > 0 && all(found$from <= 25 & found$to >= 20), label = family)
    expect_equal(found$direction[1], "positive")
  }
  fit <- rapls(y ~ x, planted_curves(20, family = "multinomial"), "multinomial")
  expect_rapls_error(slope_regions(fit), "`class`")
})

test_that("given regions each have a row, and those that cannot be told apart have a union", {
  data <- planted_curves(c(5:6, 20))
  data$x[, 41] <- data$x[, 21]
  fit <- rapls(y ~ z + fx(x, 0:47), data)
  regions <- list(a = c(0, 11), b = c(12, 23), c = c(24, 35), d = c(36, 47))
  found <- slope_regions(fit, regions)
  expect_equal(found$region, c("a", "b", "c", "d", "b + d"))
  expect_equal(found$p.adjusted <= 0.05, c(TRUE, FALSE, FALSE, FALSE, TRUE))
  expect_equal(is.na(found$direction), found$p.adjusted > 0.05)
  expect_output(print(found), "b \\+ d.*Not found: 3 regions")
  expect_output(print(found[3, ]), "c +24 +35")
  expect_equal(which(as.array(subset(found, region == "a")) == 1), 1:12)
  expect_rapls_error(as.array(rbind(found, slope_regions(fit, list(a = c(0, 9))))), "one result")
})

test_that("an uneven grid keeps its resolution where its points are close", {
  data <- toy_data(500, 300)
  data$y <- data$y + rowSums(data$x[, 1:30])
  grid <- exp(seq(0, 9, length.out = 300))
  fit <- rapls(y ~ z + fx(x, grid, quadrature = 1), data, ncomp = 2)
  found <- slope_regions(fit, list(grid[c(1, 30)], grid[c(45, 70)], grid[c(80, 110)]))
  expect_equal(found$direction[1:3], c("positive", NA, NA))
})

test_that("it says when there is no effect, and when one cannot be placed", {
  data <- planted_curves(1, 0)
  expect_output(print(slope_regions(rapls(y ~ z + x, data))), "No region was found, nor any effect")
  data$x <- data$z + data$x / 1e4
  found <- slope_regions(rapls(y ~ x, data))
  expect_equal(nrow(found), 0)
  expect_output(print(found), "There is an effect.*cannot place it")
})

test_that("under clusters and weights, few studies report a false region", {
  data <- planted_curves(20:25, n = 30)[rep(1:30, each = 8), ]
  data$id <- rep(1:30, each = 8)
  withr::local_seed(1)
  data$x <- data$x + rnorm(length(data$x), sd = 0.2)
  counts <- replicate(30, {
    data$y <- rnorm(30)[data$id] + rnorm(240, sd = 0.3)
    data$w <- rexp(240)
    fit <- rapls(y ~ x, data, ncomp = 1, weights = w)
    c(nrow(slope_regions(update(fit, cluster = id))), nrow(slope_regions(fit)))
  })
  expect_lte(sum(counts[1, ] > 0), 2)
  expect_gt(sum(counts[2, ] > 0), 10)
})

test_that("a window wraps on a circle, keeps its dates, and belongs to its own group", {
  found <- slope_regions(rapls(y ~ z + fx(x, 0:47, cyclic = TRUE), planted_curves(c(46, 47, 0, 1))))
  expect_true(all(c(found$from, found$to) %in% c(45:47, 0:2)))
  days <- as.Date("2020-03-01") + 47:0
  found <- slope_regions(rapls(y ~ z + fx(x, days), planted_curves(10, 3)))
  expect_equal(c(found$from, found$to), days[c(11, 11)])
  data <- planted_curves(20:23, n = 450)
  data$y <- ifelse(data$group == "b", data$y, planted_curves(1, 0, 450)$y)
  fit <- rapls(y ~ z + fx(x, 0:47, by = group), data)
  expect_equal(vapply(1:3, function(term) nrow(slope_regions(fit, term = term)), 0), c(0, 1, 0))
})

test_that("an image's table has each region's name, place, volume and subjects", {
  data <- planted_images()
  folder <- withr::local_tempdir()
  affine <- rbind(c(-2, 0, 0, 10), c(0, 2, 0, -8), c(0, 0, 2, 0), c(0, 0, 0, 1))
  write <- function(values, name) write_image(values, file.path(folder, name), affine)
  table <- data.frame(data[c("y", "z")])
  table$path <- vapply(1:150, function(row) write(data$x[row, , , ], paste0(row, ".nii.gz")), "")
  table$z[7] <- NA
  fit <- suppressMessages(rapls(y ~ z + fx(images(path)), table))
  atlas <- array(0, c(10, 9, 8))
  atlas[2:4, 6:8, 3:5] <- 5
  atlas[9, 1:2, 1] <- 2
  found <- slope_regions(fit, atlas, labels = data.frame(c(5, 2), c("cube", "pair")))
  expect_equal(found$region, c("pair", "cube"))
  expect_equal(unlist(found[2, c("x", "y", "z", "volume")]), c(x = 6, y = 4, z = 6, volume = 216))
  expect_equal(found$subjects[1], sum(rowSums(data$x[-7, 9, 1:2, 1]) > 0))
  expect_equal(found$direction, c(NA, "negative"))
  direct <- slope_effect(suppressMessages(update(fit, control = list(modes = 256))), atlas)
  expect_equal(
    found[c("estimate", "se")],
    direct[c("estimate", "se")],
    tolerance = 0.02,
    ignore_attr = TRUE
  )
  write_image(found, file.path(folder, "found.nii"))
  expect_equal(c(lesion_counts(images(file.path(folder, "found.nii")))), c(1 * (atlas == 5)))

  # Larger images are placed by blocks.
  ball <- with_thresholds_at(slope_regions(fit), most_blocks = c(curve = 256, image = 200))
  expect_true(all(atlas[as.array(ball) == 1] %in% c(0, 5)) && any(atlas[as.array(ball) == 1] == 5))
  expect_lte(max(abs(unlist(ball[1, c("x", "y", "z")]) - c(6, 4, 6))), 3)
  expect_equal(ball$volume %% 64, numeric(nrow(ball)))

  table$y <- withr::with_seed(1, rnorm(150))
  expect_no_warning(none <- slope_regions(suppressMessages(update(fit, data = table))))
  expect_equal(dim(none), c(0, ncol(ball)))
})

test_that("images come from the call or from `data`, and must be those of the fit", {
  data <- planted_images()
  fit <- rapls(y ~ z + x, data, subset = -3)
  found <- slope_regions(fit, octants())
  expect_equal(found$region[!is.na(found$direction)], c("3", "7"))
  expect_identical(slope_regions(fit, octants(), data = data), found)
  same <- rapls_fit(data$x, data$y, data$z, subset = -3)
  expect_equal(slope_regions(same, octants())$estimate, found$estimate)
  data$site <- gl(3, 1, 150)
  expect_s3_class(slope_regions(rapls(y ~ site + x, data, subset = site != 3)), "rapls_regions")
  other <- replace(data, "x", list(data$x[c(2, 1, 3:150), , , ]))
  expect_rapls_error(slope_regions(fit, data = other), "other curves or images")
  expect_rapls_error(slope_regions(fit, data = replace(data, "z", list(rev(data$z)))), "covariates")
  expect_rapls_error(slope_regions(fit, data = data["z"]), "`data` lacks `x`")
  fit$call$data <- quote(gone)
  expect_rapls_error(slope_regions(fit), "Give them as `data`")
  expect_rapls_error(slope_regions(rapls_strip(fit)), "stripped")
  expect_rapls_error(slope_regions(fit, level = 0.9999), "`level`")
})

test_that("images can stand beside curves, vary by group, and have any outcome", {
  data <- planted_images(300)
  data$curve <- toy_data(300, 20)$x
  data$y <- data$y + 2 * data$curve[, 5]
  fit <- rapls(y ~ z + fx(curve, 1:20) + fx(x, by = group), data)
  expect_equal(slope_regions(fit)$from, 5)
  expect_true(3 %in% with(slope_regions(fit, octants(), term = 3), region[p.adjusted <= 0.05]))
  data$y <- survival::Surv(rank(-planted_images(300)$y), rep(1, 300))
  found <- slope_regions(rapls(y ~ z + x, data), octants())
  expect_equal(found$direction[3], "negative")
  expect_true(all(found$p.adjusted[-c(3, 7, 9)] > 0.05))
})
