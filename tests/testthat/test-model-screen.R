test_that("a curve in other units, or with a code for missing values, is named", {
  data <- toy_data(100)
  data$x <- data$x + 5
  rownames(data) <- paste0("p", 1:100)
  slips <- list(function(curve) 10 * curve, function(curve) replace(curve, 4, -999))
  for (slip in slips) {
    wrong <- data
    wrong$x[17, ] <- slip(wrong$x[17, ])
    for (formula in list(y ~ z + x, y ~ group * fx(x), y ~ fx(data$x) + fx(x, smooth = 0.1))) {
      expect_warning(
        fit <- rapls(formula, wrong, subset = -2),
        "`x` has 1 curve.*: row p17\\. .*units"
      )
    }
    expect_warning(rapls_cv(y ~ x, wrong, ncomp = 1), "row p17", class = "rapls_warning_outlier")
    expect_match(fit$notes[1], "^The data have 1 curve far from the rest, which can")
    expect_silent(rapls(y ~ x, wrong, weights = as.double(1:100 != 17)))
  }
})

test_that("maps of 0/255 among maps of 0/1 are named, however many and however small", {
  sizes <- rep_len(c(1, 2, 5, 20, 60, 100, 0), 42)
  data <- list(y = sqrt(sizes) + sin(1:42))
  maps <- outer(sizes, 1:120, `>=`)
  for (is_scaled in list(1:42 == 8, 1:42 %% 7 < 3 & sizes > 0)) {
    data$x <- array(maps * ifelse(is_scaled, 255, 1), c(42, 6, 5, 4))
    cohort <- local_cohort(data)
    said <- evaluate_promise(rapls(y ~ fx(images(path)), cohort, ncomp = 1))$warnings
    expect_match(said, "0/255")
    is_named <- vapply(basename(cohort$path), grepl, TRUE, said, fixed = TRUE, USE.NAMES = FALSE)
    expect_equal(is_named, is_scaled)
  }
  data$x <- array(diag(1, 42, 120) * ifelse(1:42 > 8, 255, 1), c(42, 6, 5, 4))
  expect_warning(rapls(y ~ x, data, ncomp = 1), "all but rows 1, 2, 3")
})

test_that("no real data set has an outlier, and each has one once a curve is in other units", {
  sets <- read_shared("league", "index.csv", read = utils::read.csv)[[1]]
  for (name in sets) {
    x <- unclass(read_shared("league", paste0(name, ".rds"))$x)
    find <- function(x) {
      find_outliers(profile_curves(as_term(fx(x)), seq_len(nrow(x)), rapls_control())$distances)
    }
    expect_null(find(x), label = name)
    x[17, ] <- 255 * x[17, ]
    expect_equal(which(find(x)$is_far), 17, label = name)
  }
})

test_that("counts of classes as weights ask for `cluster`, and with it have multinom()'s errors", {
  skip_without("nnet")
  data <- toy_counts()
  long <- data[rep(1:60, 3), ]
  long$class <- gl(3, 60)
  long$count <- c(data$counts)
  long$id <- rep(1:60, 3)
  call <- quote(full_fit(class ~ z + x, long, "multinomial", weights = count))
  expect_warning(eval(call), "`cluster`.*matrix of counts", class = "rapls_warning_counts")
  call$cluster <- quote(id)
  errors <- sqrt(diag(vcov(expect_silent(eval(call)))))[c("2:z", "3:z")]
  peer <- nnet::multinom(counts ~ z + x, data, trace = FALSE)
  expect_lt(max(abs(log(errors / summary(peer)$standard.errors[, "z"]))), log(1.5))
})

test_that("episodes of one subject need `cluster`, which gives the fit of whole follow-ups", {
  data <- transform(toy_outcome("cox"), id = 1:120)
  episodes <- survival::survSplit(
    data[c("time", "event", "z", "id")],
    cut = c(5, 15),
    end = "time",
    event = "event"
  )
  episodes$x <- data$x[episodes$id, ]
  formula <- survival::Surv(tstart, time, event) ~ z + x
  expect_warning(rapls(formula, episodes), "episodes of one subject, give `cluster`")
  fit <- rapls(formula, episodes, ncomp = 2, penalty = 1, cluster = id)
  whole <- rapls(y ~ z + x, data, ncomp = 2, penalty = 1)
  expect_near(slope(fit), slope(whole))
  expect_equal(coef(summary(fit))[, 1:2], coef(summary(whole))[, 1:2], tolerance = 0.1)
})
