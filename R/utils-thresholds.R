# The constants of the package's rules. The sizes at which it approximates are in engine-route.R.

thresholds <- list(
  # Long curves that fill this share of their distinct times lie on one grid, however long.
  least_shared_grid_filling = 0.5,
  # Irregular visits give as many distinct times as values, so beyond this they get an even grid.
  most_grid_times = 200,
  even_grid_points = 101,
  # By chance, a new subject's visits pass the ends of the domain a little. A larger share of its
  # width means other units, or another study.
  most_overshoot = 0.1,
  # Unless a fit asked for gaps to be filled, a new curve may not skip more of the domain.
  widest_bridged_gap = 0.25,
  # Given folds hold groups together if chance explains their nearest neighbours less well. Such
  # evidence is overwhelming for true groups, and a mistake would change a plain result.
  grouped_folds_level = 1e-6,
  # Ranking each row against this many of the other class gives the AUC to a few thousandths.
  most_auc_partners = 500,
  # A few clusters can carry much of the variance, which few random groups then estimate badly. So
  # each is left out alone, as far as time allows, and the memory for the slope's refits.
  most_cluster_groups = 200,
  most_refit_values = 2e7,
  # With more parameters a subject, residuals shrink towards zero and say nothing of leverage.
  most_least_squares_parameters = 0.75,
  # A shape and its fit agree within a few rounds, unless the fit nearly reproduces the counts.
  most_shape_rounds = 20,
  # Leaving a mode out only widens a band. Real curves inform on far fewer than these, and a fit has
  # room for only so many values.
  modes = c(fewest = 12, one_term = 64, several_terms = 96),
  most_mode_values = 4e6,
  # Regions are placed to one of this many blocks. Finer ones would leave no room for the modes that
  # it takes to tell neighbouring parts of a brain apart.
  most_blocks = c(curve = 256, image = 15000),
  block_modes = 256,
  # The prior of a band may be smooth over these parts of the domain.
  prior_shares = c(256, 64, 16, 4),
  # A functional's estimate may have this much more variance than the least, to have less bias, as
  # in Zhang and Zhang (2014). Beyond this multiple of the prior, only rounding would be fitted.
  variance_for_bias = 0.25,
  loosest_prior = 1e4,
  # From here on, a fit's size matters: it looks for voxels that repeat others, and keeps its modes
  # in single precision.
  fewest_compact_points = 2e5,
  # With more points, learning that prior would slow the fit, so it waits until it is needed.
  most_eager_points = 1e4,
  # A condensed fit reads its subjects again for their leverages, up to this many, in blocks.
  most_described_subjects = 2e5,
  described_block = 8192,
  # Exact pointwise errors take a matrix of points by points; beyond this they come from the draws.
  most_exact_points = 2000,
  # A new curve is unusual at this multiple of the farthest training curve's distance, along or off
  # a few modes. Heavy tails reach twice as far by chance.
  unusual_distance = 3,
  most_unusual_modes = 10,
  # A training curve is an outlier if it is this many times as far as the next nearer one, and also
  # so many times as far as the median of at least so many nearer ones. That catches a shifted
  # decimal point, and chance gaps in small samples hardly reach it.
  outlier_gap = 3,
  outlying_distance = 9,
  fewest_usual_curves = 5,
  # Counts written as a row for each class repeat far more than this share of the curves. Equal
  # curves of different subjects, such as empty lesion maps, rarely do.
  most_repeated_share = 0.2,
  # A fit with a factor of more levels takes hours.
  most_levels = 2000,
  # A factor is an id if most rows, and more than these, have a level of their own.
  most_lone_levels = 20,
  # So is a `by` with more levels than these, if they average under ten rows.
  most_by_levels = 30,
  # A fit keeps some fifty numbers a point, so more points take over 8 GB.
  most_sparse_points = 2e7,
  # Condensing pays only if it leaves few of the rows.
  fewest_subjects_a_condensed_row = 3,
  # Moments hold half the digits of the data: too few for the residuals of a near-perfect fit, or
  # for nearly collinear covariates.
  least_condensed_deviance = 1e-7,
  least_condensed_condition = 1e-5,
  # A higher sparsity cuts the flanks off a region, which hurts the slope more than prediction.
  most_usual_sparsity = 0.15,
  # On a short region a late component can help prediction by a hair and ruin the slope. So a
  # sparse fit has no more components than the dense one, or than this.
  free_sparse_components = 3L,
  # `tune = TRUE` smooths over these parts of the domain. The filters' tails overlap, so steps of
  # four leave no gap, and the unsmoothed curves stand in for anything finer.
  smoothing_shares = c(64, 16, 4),
  # Smoothed points of large curves are averaged over bins, of which there are at least so many.
  fewest_bins = 256,
  # A point with this share of the mean variance is mostly rounding or background.
  least_standardised_variance = 1e-4,
  # The held-out deviance, in dispersions, that pays for a slope of e times the squared size, and
  # that divides a variant's weight by e. With 2, as in AIC, chance lets wild slopes through on
  # spectra.
  size_charge = 3,
  # A lighter variant changes no prediction that matters, and costs a jackknife.
  least_variant_weight = 0.02,
  # Components are added until the ridge fit is this many dispersions away.
  ridge_slack = 0.01,
  # Pairing each term's best few variants averages enough, where all pairs would be a hundred fits.
  joint_variants = 3,
  # A baseline hazard is tabulated at about so many times, where all its steps would be too many.
  hazard_knots = 100,
  # A stripped fit tells no time more finely than this.
  steps_to_median_event = 25,
  # The least count that a published table usually shows.
  fewest_shared_events = 3
)
