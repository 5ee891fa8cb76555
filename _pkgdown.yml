template:
  bootstrap: 5

reference:
  - title: Fit
    contents: [rapls, rapls-outcomes, fx, rapls_control, images, lesion_counts, curves]
  - title: Use a fit
    contents: [slope, predict.rapls, survfit.rapls, plot.rapls, plot.rapls_regions, rapls_plot_data, rapls-accessors, rapls-tidiers, write_image, rapls_strip]
  - title: Inference
    contents: [summary.rapls, anova.rapls, slope_band, slope_effect, slope_regions, rapls_test, rapls_zph, rapls-diagnostics]
  - title: Evaluate
    contents: [rapls_cv, rapls_validate, rapls_simulate, rapls_study, rapls_caret]

articles:
  - title: Guides
    navbar: ~
    contents: [rapls, methods, recipes, outcomes, brain-images, extensions, inference, comparison]
  - title: Evidence
    navbar: Evidence
    contents: [simulations, performance]
