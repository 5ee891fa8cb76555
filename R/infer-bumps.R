# Draws from the posterior of a slope that is a few bumps (eq. 28). It rests on the estimates along
# the modes, and on their covariance under the study's design.

bump_prior <- list(
  # A bump is a normal curve, whose standard deviation is one of these shares of the domain.
  widths = 2^seq(-7, -2, by = 0.5),
  # Its core reaches this many of those from its centre. A true effect of the same spread fills that
  # core whatever its shape: even a flat one reaches 1.7 on a curve, and 2.2 in a volume.
  core = 1.5,
  # Its size is one of these multiples of the noise. Two bumps of opposite sign can be huge and yet
  # have a small effect together, so the sizes go far.
  sizes = 4 * 2^(0:8),
  # Their chances halve as they double, as in a Cauchy tail. Each further bump is half as likely.
  rates = proportions(2^-(0:8)) / 2
)

bump_sampling <- list(chains = 2, draws = 1000, thinning = 20, powers = 0.45^(0:4))

draw_count <- function() bump_sampling$chains * bump_sampling$draws

# The bumps of all draws: the `draw` that holds each, the `block` at its centre, the radius of its
# `core` and its `height`. The `modes` are those of the term at `index`, as rows, on the `blocks`.
draw_bumps <- function(fit, index, blocks, modes) {
  posterior <- fit$posterior
  geometry <- blocks$geometry
  # The leading modes carry most of any bump, and clusters inflate their variance most.
  inflation <- weighted.mean(diag(sampling_on_modes(posterior)), posterior$variances)
  # Other terms are random effects, and so a part of the noise.
  others <- if (length(fit$predictors) > 1) solve_posterior(fit)$implied[-index]
  noise <- Reduce(`+`, others, diag(max(inflation, 1), nrow(modes)))
  scales <- sqrt(posterior$variances) / sqrt(posterior$noise)
  whiten <- backsolve(chol(noise), diag(scales, nrow(modes)), transpose = TRUE)
  modes <- times_transpose(whiten, t(modes))
  # The narrowest bump is a single block.
  widths <- block_extent(blocks) * bump_prior$widths
  widths <- c(0, widths[widths > 0.6 * min(blocks$steps)])
  # One scale serves all bumps of a width, since a slope is no larger where the curves hardly vary.
  responses_of <- function(width) {
    responses <- filter_rows(modes, new_kernel(geometry, width, NULL, centre = 0), fit$control)
    responses / (norm(responses, "F") / sqrt(ncol(responses)))
  }
  fields <- list(
    observations = drop(multiply(whiten, posterior$slopes)),
    responses = lapply(widths, responses_of),
    variances = bump_prior$sizes^2,
    rates = bump_prior$rates,
    cells = as.integer(used_points(geometry)),
    shape = as.double(geometry$shape),
    spans = lapply(widths, `/`, blocks$steps)
  )
  fields <- c(fields, bump_sampling)
  found <- call_rust(
    rs_bumps,
    more_fields = fields,
    control = fit$control,
    task = "Placing effects"
  )
  core <- bump_prior$core * widths[found$width]
  list2DF(list(draw = found$draw, block = found$site, core = core, height = found$height))
}
