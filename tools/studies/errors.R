# Errors and tests under real study designs, for vignette("inference").

source("tools/studies/store.R")
library(survival)
replicates <- replicate_count(200)

holds <- function(effects, truth) effects$lower <= truth & truth <= effects$upper

# The shape of the slope takes turns over the cells.
study_cells <- subset(
  grid_of(
    curves = names(real_sets),
    study = c("equal", "growing", "clusters", "survey"),
    family = c("gaussian", "binomial", "cox")
  ),
  study != "growing" | family == "gaussian"
)
study_cells$shape <- rep_len(real_shapes, nrow(study_cells))

# The fifths of the domain, and the mean curve of the quarter with the highest effect against that
# of the lowest.
study_designs <- function() {
  over_cells(study_cells, function(curves, study, family, shape) {
    design <- real_design(curves, shape)
    fifths <- pmin(floor(5 * design$grid) + 1, 5)
    slope <- design$slope * trapezoid_rule(length(fifths))
    truths <- c(rowsum(slope, fifths))
    quarter <- function(sign) colMeans(design$x[rank(sign * design$effect) <= nrow(design$x) / 4, ])
    contrast <- quarter(-1) - quarter(1)
    if (study == "survey" && family == "binomial") {
      family <- "quasibinomial"
    }
    one <- function(seed) {
      data <- draw_study(design, study, family)
      fit <- fit_study(y ~ z + fx(x), data, family)
      regions <- slope_effect(fit, fifths)
      high <- slope_effect(fit, contrast = contrast)
      strongest <- which.max(abs(truths))
      both <- fit_study(y ~ z + arm * fx(x), data, family)
      c(
        covariate = abs(coef(fit)[["z"]] - 0.5) <= diff(confint(fit)["z", ])[[1]] / 2,
        regions = mean(holds(regions, truths)),
        region_width = (regions$upper - regions$lower)[strongest] / abs(truths[[strongest]]),
        region_power = regions$p.value[strongest] < 0.05,
        contrast = holds(high, sum(contrast * slope)),
        contrast_width = (high$upper - high$lower) / sum(contrast * slope),
        contrast_power = high$p.value < 0.05,
        interaction = rapls_test(both, 2)$p.value < 0.05
      )
    }
    means_of(replicates, one, 1e4 * match(curves, names(real_sets)))
  })
}

# The outcome follows the mean of a visit's departure from its subject's mean curve. Subjects differ
# by three times the noise of a visit. The peer is told the slope's shape.
within_subjects <- function() {
  data <- read_set("dti_visits_cca")
  data$between <- apply(data$x, 2, ave, data$id)
  data$within <- data$x - data$between
  level <- rowMeans(data$within)
  size <- 0.22 / sd(level)
  subject <- match(data$id, unique(data$id))
  models <- c(alone = y ~ fx(within), both = y ~ fx(within) + fx(between))
  over_cells(grid_of(model = names(models)), function(model) {
    means_of(replicates, function(seed) {
      data$y <- size * level + 3 * rnorm(max(subject))[subject] + rnorm(nrow(data))
      whole <- slope_effect(rapls(models[[model]], data, cluster = ~id), c(0, 1))
      peer <- lm(data$y ~ level)
      c(
        covers = holds(whole, size),
        width = (whole$upper - whole$lower) / size,
        power = whole$p.value < 0.05,
        peer_power = lmtest::coeftest(peer, sandwich::vcovCL(peer, data$id))[2, 4] < 0.05
      )
    })
  })
}

# The peer is svycoxph() on twelve means of the curve, each over two hours.
nhanes <- function() {
  over_cells(grid_of(set = c("nhanes_activity12", "nhanes_wear")), function(set) {
    data <- read_set(set)
    bins <- rep(1:12, each = ncol(data$x) / 12)
    data$means <- t(rowsum(t(data$x), bins)) / tabulate(bins)[1]
    is_high <- rank(rowMeans(data$x)) > 0.75 * nrow(data)
    is_low <- rank(rowMeans(data$x)) <= 0.25 * nrow(data)
    difference <- function(x) rbind(1, colMeans(x[is_high, ]) - colMeans(x[is_low, ]))
    model <- Surv(time, status) ~ age + sex + bmi + smoking
    fit <- rapls(
      update(model, ~ . + fx(x)),
      data,
      weights = ~weight,
      cluster = ~psu,
      strata = ~stratum
    )
    ours <- slope_effect(fit, contrast = difference(data$x))
    design <- survey::svydesign(
      ~psu,
      strata = ~stratum,
      weights = ~weight,
      data = data,
      nest = TRUE
    )
    peer <- survey::svycoxph(update(model, ~ . + means), design)
    own <- startsWith(names(coef(peer)), "means")
    along <- difference(data$means)
    theirs <- sqrt(diag(along %*% vcov(peer)[own, own] %*% t(along)))
    data.frame(
      day = ours$estimate[1],
      peer_day = sum(coef(peer)[own]),
      day_ratio = ours$se[1] / theirs[1],
      high = ours$estimate[2],
      peer_high = sum(along[2, ] * coef(peer)[own]),
      high_ratio = ours$se[2] / theirs[2]
    )
  })
}

brains <- function() {
  maps <- read_brains()
  cells <- grid_of(
    effect = c("none", "one", "two", "random", "diffuse"),
    outcome = c("gaussian", "skewed", "binary")
  )
  over_cells(cells, function(effect, outcome) {
    means_of(replicates / 2, function(seed) {
      study <- brain_study(maps, effect, outcome)
      fit <- fit_brains(study, maps, outcome)
      truth <- max(study$effects)
      strongest <- slope_effect(fit, 1 * (maps$atlas == which.max(study$effects)))
      limits <- confint(fit)["z", ]
      c(
        parcel = holds(strongest, truth),
        parcel_width = if (truth > 0) (strongest$upper - strongest$lower) / truth else NA,
        parcel_power = strongest$p.value < 0.05,
        covariate = limits[[1]] <= 0.3 && 0.3 <= limits[[2]],
        covariate_width = diff(limits)[[1]]
      )
    })
  })
}

# The levels' log odds have the standard deviation `size`. The peer knows the curves' effect.
wide_factor <- function() {
  over_cells(grid_of(size = c(0, 0.7), curves = names(real_sets)), function(size, curves) {
    design <- real_design(curves, "smooth")
    means_of(replicates, function(seed) {
      data <- data.frame(site = factor(sample(rep_len(1:12, nrow(design$x)))))
      data$y <- rbinom(nrow(data), 1, plogis(design$effect + size * scale(1:12)[data$site]))
      data$x <- design$x
      peer <- glm(y ~ site, binomial(), data, offset = design$effect)
      c(
        rejects = anova(rapls(y ~ site + fx(x), data, binomial()))["site", 4] < 0.05,
        peer_rejects = anova(peer, test = "Rao")["site", "Pr(>Chi)"] < 0.05
      )
    })
  })
}

parts <- c("study_designs", "within_subjects", "nhanes", "brains", "wide_factor")
store_parts(parts, "errors", replicates, c("survey", "sandwich", "lmtest"))
