# Fails unless the README's headline figures are those of the stored results. With --write, it makes
# them so. Run by `make lint`.

stored <- function(name) readRDS(file.path("inst/results", paste0(name, ".rds")))
percent <- function(shares) sprintf("%.0f%%", 100 * shares)
span <- function(shares) paste(percent(range(shares)), collapse = " to ")

league <- stored("league")$glms
floor <- 0.02 * league$covariates_only
best <- apply(league[c("spline", "ridge", "elastic_net", "pls")], 1, min, na.rm = TRUE)
ratios <- (league[c("tuned", "default", "ridge", "elastic_net")] + floor) / (best + floor)
typical <- exp(colMeans(log(ratios)))
glmnet <- names(which.min(typical[c("ridge", "elastic_net")]))
ratio <- function(method) sprintf("%.2f (%.2f)", typical[[method]], max(ratios[[method]]))
mean_and_worst <- function(shares, worst = min) {
  paste0(percent(mean(shares)), " (", percent(worst(shares)), ")")
}

designs <- stored("errors")$study_designs
regions <- stored("regions")
blobs <- subset(regions$brains, n == 944 & outcome != "binary" & effect != "none")
timed <- function(name, pattern) {
  rows <- stored(paste0("bench-", name))$rows
  row <- rows[grepl(pattern, rows$work), ]
  stopifnot(nrow(row) == 1)
  c(row["work"], lapply(row[c("ours", "baseline")], function(time) paste(signif(time, 2), "s")))
}
cohort <- timed("cohorts", "^binomial, 5,000 x 1,440")
counts <- timed("cohorts", "^Poisson, 5,000 x 1,440$")
small <- timed("peers", "^Poisson, 200 x 900, default")
lesions <- timed("lesions", "lesion maps")

figures <- c(
  paste0(
    "**Prediction.** On ",
    nrow(league),
    " real data sets, `rapls(y ~ fx(x), data, family, tune = TRUE)` has ",
    ratio("tuned"),
    " times the held-out deviance of the best of up to four peers, picked for each set after the ",
    "fact. ",
    "The best single peer, `cv.glmnet()`, has ",
    ratio(glmnet),
    ", and rapls without `tune` ",
    ratio("default"),
    ". These are geometric means, with a small floor added to each deviance. The tuning rule was ",
    "chosen on these sets. On one of them, another split into folds gave the tuned fit over twice ",
    "the best peer's deviance."
  ),
  paste0(
    "**Coverage.** Outcomes were drawn on real curves, also under unequal noise, clusters and ",
    "survey weights. `rapls(y ~ z + fx(x), data, family)`, with any `weights`, `cluster` and ",
    "`strata`, gives 95% intervals that cover a confounded `z` in ",
    mean_and_worst(designs$covariate),
    " of studies. Those that compare the mean curves of the top and bottom quarters of subjects, ",
    "ranked by their true effect, cover in ",
    mean_and_worst(designs$contrast),
    ". Their power, a best case, is ",
    mean_and_worst(designs$contrast_power),
    ". Intervals for a fifth of the domain cover in ",
    mean_and_worst(designs$regions),
    ", but find the strongest fifth in only ",
    mean_and_worst(designs$region_power),
    "."
  ),
  paste0(
    "**Where.** For effects planted on 944 real lesion maps at 6 mm, with a continuous outcome, ",
    "`slope_regions()`, given an atlas of 100 parcels, finds a true parcel in ",
    mean_and_worst(blobs$parcel),
    " of studies, and reports any false region in ",
    mean_and_worst(blobs$false, max),
    ". Testing voxel by voxel, which does not adjust for the rest of the brain, finds one in ",
    mean_and_worst(blobs$max_t.any_true),
    ", but reports a false one in ",
    mean_and_worst(blobs$max_t.any_false, max),
    "; for the lasso those are ",
    mean_and_worst(blobs$lasso.any_true),
    " and ",
    mean_and_worst(blobs$lasso.any_false, max),
    "."
  ),
  paste0(
    "**Speed**, on two cores, with cross-validation and standard errors. ",
    "Without `tune`, that call takes ",
    cohort$ours,
    " for a binary outcome on 5,000 simulated curves of 1,440 points, and ",
    counts$ours,
    " for counts, where `refund::pfr()` takes ",
    counts$baseline,
    ". For counts on 200 curves it takes ",
    small$ours,
    ", and `pfr()` ",
    small$baseline,
    ". With `fx(images(path))`, ",
    sub(",.*", "", lesions$work),
    " take ",
    lesions$ours,
    "."
  )
)
key <- "Each figure is a mean over data sets or designs, with the worst of them in brackets."
wanted <- c("", key, "", unlist(lapply(figures, strwrap, 110, initial = "* ", prefix = "  ")), "")

readme <- readLines("README.md")
ends <- match(c("## Headline figures", "## Limits"), readme)
renewed <- c(readme[1:ends[1]], wanted, readme[ends[2]:length(readme)])
if ("--write" %in% commandArgs(TRUE)) {
  writeLines(renewed, "README.md")
} else if (!identical(renewed, readme)) {
  stop("The README's figures are not the stored ones. Run Rscript tools/headlines.R --write.")
}
