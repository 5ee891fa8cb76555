# Repeated visits and slopes that vary, on real curves, for vignette("recipes").

source("tools/studies/store.R")
replicates <- replicate_count(500)
pools <- list(tracts = read_set("dti")$x, speech = read_set("phoneme")$x)

# A wave and a bump, scaled so that the effect of the pool's curves has a standard deviation of 1.
slope_for <- function(pool, turn = 0) {
  u <- seq(0, 1, length.out = ncol(pool))
  slope <- sin(2 * pi * (u + turn)) + 2 * exp(-((u - 0.7 + turn) / 0.07)^2)
  slope / sd(effect_of(pool, slope, pool))
}

effect_of <- function(x, slope, pool) {
  drop(sweep(x, 2, colMeans(pool)) %*% (slope * trapezoid_rule(ncol(x))))
}

# A visit's curve mixes its subject's with another real one, and 70% of the variance is the
# subject's. So is half of the noise. The marginal model holds for both families.
draw_visits <- function(pool, subjects, family, strength) {
  id <- rep(seq_len(subjects), sample(6, subjects, replace = TRUE))
  draw <- function(count) scale(pool, scale = FALSE)[sample(nrow(pool), count, replace = TRUE), ]
  own <- draw(subjects)
  x <- sweep(sqrt(0.7) * own[id, ] + sqrt(0.3) * draw(length(id)), 2, colMeans(pool), `+`)
  slope <- slope_for(pool)
  data <- data.frame(id, of_visit = rnorm(length(id)) + 0.5 * sequence(tabulate(id)) - 1)
  data$of_subject <- (0.3 *
    effect_of(sweep(own, 2, colMeans(pool), `+`), slope, pool) +
    rnorm(subjects))[id]
  eta <- 0.5 * data$of_subject + 0.5 * data$of_visit + strength * effect_of(x, slope, pool)
  noise <- (rnorm(subjects)[id] + rnorm(length(id))) / sqrt(2)
  data$y <- if (family == "gaussian") eta + noise else as.numeric(pnorm(noise) < plogis(eta))
  data$x <- x
  data
}

model <- y ~ of_subject + of_visit + x
visits <- function() {
  over_cells(
    grid_of(subjects = c(30, 60, 200), family = c("gaussian", "binomial"), curves = names(pools)),
    function(subjects, family, curves) {
      rows <- replicate_rows(replicates, function(seed) {
        data <- draw_visits(pools[[curves]], subjects, family, 1)
        null <- draw_visits(pools[[curves]], subjects, family, 0)
        fit <- suppressWarnings(rapls(model, data, family, cluster = ~id))
        covers <- function(fit) abs(rowMeans(confint(fit)) - 0.5) < apply(confint(fit), 1, diff) / 2
        rejects <- function(formula) {
          fit <- suppressWarnings(rapls(formula, null, family, 0, inference = "none"))
          rapls_test(fit)$p.value < 0.05
        }
        # The same choices, with the clusters ignored in the errors alone.
        ignoring <- suppressWarnings(rapls(model, data, family, fit$ncomp, penalty = fit$penalty))
        1 *
          c(
            covers(fit)[-1],
            ignoring = covers(ignoring)[[2]],
            size = rejects(update(model, . ~ . + cluster(id))),
            size_ignoring = rejects(model),
            power = rapls_test(fit)$p.value < 0.05
          )
      })
      as.data.frame(t(colMeans(rows)))
    }
  )
}

# The groups differ in their mean curve and their outcome, and with `differs` in their slope.
interactions <- function() {
  over_cells(
    grid_of(differs = c(FALSE, TRUE), family = c("gaussian", "binomial"), curves = names(pools)),
    function(differs, family, curves) {
      pool <- pools[[curves]]
      slopes <- cbind(slope_for(pool), slope_for(pool, 0.4 * differs))
      rows <- replicate_rows(replicates, function(seed) {
        x <- pool[sample(nrow(pool), 200, replace = TRUE), ]
        effects <- apply(slopes, 2, effect_of, x = x, pool = pool)
        data <- data.frame(group = factor(runif(200) < plogis(effects[, 1] / 2 - 0.5)))
        eta <- 0.5 * (data$group == "TRUE") + effects[cbind(1:200, data$group)]
        data$y <- draw_outcome(eta, family)
        data$x <- x
        fit <- rapls(y ~ group * fx(x), data, family)
        band <- slope_band(fit, type = "simultaneous", term = 2)
        likeness <- function(level) {
          predicted <- predict(
            fit,
            list(x = pool, group = rep(levels(data$group)[level], nrow(pool)))
          )
          if (fit$ncomp > 0) cor(predicted, effect_of(pool, slopes[, level], pool)) else 0
        }
        c(
          excludes_zero = any(band$lower > 0 | band$upper < 0),
          first = likeness(1),
          second = likeness(2)
        )
      })
      data.frame(
        excludes_zero = mean(rows$excludes_zero),
        first = median(rows$first),
        second = median(rows$second)
      )
    }
  )
}

store_parts(c("visits", "interactions"), "clusters", replicates)
