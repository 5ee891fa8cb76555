# The size and power of tests of whole terms on real curves, for vignette("inference").

source("tools/studies/store.R")
replicates <- replicate_count(42)
designs <- real_designs()

# A term that is added to y ~ z + fx(x), with its effect when it is not null.
added_terms <- list(
  "4 levels" = function(design) a_factor(design, 4),
  "12 levels" = function(design) a_factor(design, 12),
  "30 levels" = function(design) a_factor(design, 30),
  # Half of its variance is the first curve's, and half another subject's.
  "second curve" = function(design) {
    other <- sample(nrow(design$x))
    list(
      formula = y ~ z + fx(x) + fx(added),
      values = design$x + design$x[other, ],
      effect = design$effect[other] / 2
    )
  },
  interaction = function(design) {
    group <- factor(runif(nrow(design$x)) < plogis(design$effect / 2))
    list(
      formula = y ~ z + added * fx(x),
      values = group,
      effect = (as.integer(group) - 1.5) * design$effect
    )
  }
)

a_factor <- function(design, levels) {
  values <- factor(sample(rep_len(seq_len(levels), nrow(design$x))))
  list(
    formula = y ~ z + added + fx(x),
    values = values,
    effect = c(scale(rnorm(levels)))[values] / 2
  )
}

# The vignette pools the five sets of curves, whose three slopes take turns.
# Power, which has no bound to meet, gets every fourth replicate.
cells <- grid_of(curves = names(designs), family = c("gaussian", "binomial"), tune = c(FALSE, TRUE))
tests <- function() {
  over_cells(
    merge(cells, data.frame(term = names(added_terms))),
    function(curves, family, tune, term) {
      rows <- replicate_rows(replicates, function(seed) {
        design <- designs[[curves]][[seed %% 3 + 1]]
        data <- real_sample(design, family)
        added <- added_terms[[term]](design)
        data$added <- added$values
        rejects <- function(data) {
          table <- anova(suppressWarnings(rapls(added$formula, data, family, tune = tune)))
          as.numeric(table[utils::tail(grep("added", rownames(table)), 1), "Pr(>F)"] < 0.05)
        }
        c(
          size = rejects(data),
          power = if (seed %% 4 == 0) {
            rejects(replace(data, "y", draw_outcome(data$eta + added$effect, family)))
          } else {
            NA
          }
        )
      })
      as.data.frame(t(colMeans(rows, na.rm = TRUE)))
    }
  )
}

noise <- function() {
  over_cells(cells, function(curves, family, tune) {
    rows <- replicate_rows(replicates, function(seed) {
      data <- real_sample(designs[[curves]][[seed %% 3 + 1]], family)
      data$noise <- matrix(rnorm(50 * nrow(data)), nrow(data))
      aic <- function(formula) {
        AIC(suppressWarnings(rapls(formula, data, family, inference = "none", tune = tune)))
      }
      c(prefers = as.numeric(aic(y ~ z + fx(x) + fx(noise)) < aic(y ~ z + fx(x)) - 2))
    })
    data.frame(prefers = mean(rows$prefers))
  })
}

store_parts(c("tests", "noise"), "terms", replicates)
