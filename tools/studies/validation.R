# The limits of risks, the test of proportional hazards, and what cross-validation says that a curve
# adds, for vignette("outcomes").

source("tools/studies/store.R")
replicates <- replicate_count(200)
sets <- names(real_sets)

# A zero slope has no test, and so no rejection.
rejections <- function(fit) {
  rows <- c("z", "x", "GLOBAL")
  setNames(rows %in% names(which(rapls_zph(fit)$table[, "p"] < 0.05)), rows)
}

# Thirty curves are kept out of each study, as new subjects. The mean subject's risks by these times
# are 18%, 39% and 63%.
risks <- function() {
  times <- c(0.2, 0.5, 1)
  cells <- grid_of(curves = sets, study = c("equal", "clusters", "survey"))
  cells$shape <- rep_len(real_shapes, nrow(cells))
  over_cells(cells, function(curves, study, shape) {
    design <- real_design(curves, shape)
    means_of(replicates, function(seed) {
      is_new <- seq_along(design$effect) %in% sample(length(design$effect), 30)
      rows_of <- function(rows) list(x = design$x[rows, ], effect = design$effect[rows])
      new <- rows_of(is_new)
      new$z <- 0.8 * new$effect + 0.6 * rnorm(30)
      truth <- 1 - exp(-outer(exp(0.5 * new$z + new$effect), times))
      fit <- fit_study(y ~ z + fx(x), draw_study(rows_of(!is_new), study, "cox"), "cox")
      judge <- function(fit) {
        risks <- predict(fit, new, "risk", times = times, interval = "confidence")
        covers <- risks$lwr <= truth & truth <= risks$upr
        c(covers = mean(covers), width = mean(risks$upr - risks$lwr))
      }
      c(whole = judge(fit), stripped = judge(rapls_strip(fit)), zph = rejections(fit))
    })
  })
}

# The curves' effect holds until time 0.5, and then is gone. The sets take turns.
fading <- function() {
  designs <- lapply(sets, real_design, "smooth")
  means_of(replicates, function(seed) {
    design <- designs[[1 + seed %% length(designs)]]
    data <- data.frame(z = rnorm(length(design$effect)))
    early <- rexp(nrow(data), exp(0.5 * data$z + design$effect))
    time <- ifelse(early < 0.5, early, 0.5 + rexp(nrow(data), exp(0.5 * data$z)))
    end <- rexp(nrow(data), 0.4)
    data$y <- survival::Surv(pmin(time, end), time <= end)
    data$x <- design$x
    rejections(rapls(y ~ z + fx(x), data))
  })
}

# A curve adds something if the interval of a difference lies on the better side of zero. Curves of
# noise are the real ones in a random order. A covariate of three levels ties many predictions. The
# sets and the slopes take turns.
gains <- function() {
  designs <- lapply(0:14, function(turn) {
    real_design(sets[1 + turn %% 5], real_shapes[1 + turn %% 3])
  })
  cells <- grid_of(
    curve = c("noise", "noise, beside a factor", "with an effect"),
    study = c("equal", "clusters"),
    family = c("gaussian", "binomial", "cox")
  )
  over_cells(cells, function(curve, study, family) {
    means_of(replicates / if (curve == "with an effect") 2 else 1, function(seed) {
      data <- draw_study(designs[[1 + seed %% 15]], study, family)
      if (curve != "with an effect") {
        data$x <- data$x[sample(nrow(data)), ]
      }
      if (curve == "noise, beside a factor") {
        data$z <- cut(rank(data$z), 3)
      }
      held_out <- do.call(rapls_cv, list(y ~ z + fx(x), data, family = family, cluster = data$unit))
      own <- summary(held_out, times = if (family == "cox") 0.5)[1, ]
      c(
        deviance = own$deviance_diff_upper < 0,
        discrimination = c(own$concordance_diff_lower, own$r_squared_diff_lower) > 0,
        error = c(own$brier_diff_upper, own$rmse_diff_upper) < 0
      )
    })
  })
}

store_parts(c("risks", "fading", "gains"), "validation", replicates)
