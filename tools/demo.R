# Fits a real trial, plots it, and ends with its answer. Run by `make demo`.

library(rapls)
library(survival)
plot_file <- commandArgs(TRUE)[1]

visits <- transform(subset(pbcseq, day <= 730), month = day / 30.44, log2_bili = log2(bili))
patients <- subset(pbcseq, !duplicated(id) & futime > 730)
patients$years <- patients$futime / 365.25 - 2
patients$bilirubin <- curves(visits, id, month, log2_bili)[as.character(patients$id)]
model <- Surv(years, status == 2) ~ age + sex + fx(bilirubin, grid = 0:24, gaps = "interpolate")
fit <- suppressMessages(rapls(model, patients, tune = TRUE))
cat("Does bilirubin over the first two years of liver disease predict survival after them?\n\n")
print(summary(fit))

png(plot_file, width = 1500, height = 560, res = 140)
par(mfrow = c(1, 2), mar = c(4.2, 4.5, 3.5, 1))
plot(fit, xlab = "Month")
quartiles <- patients[order(predict(fit))[round(nobs(fit) * 1:3 / 4)], ]
plot(
  suppressMessages(survfit(fit, quartiles)),
  lty = 1:3,
  lwd = 2,
  main = "Predicted survival",
  xlab = "Years after the second",
  ylab = "Share alive"
)
risks <- c("Lower quartile of risk", "Median", "Upper quartile")
legend("bottomleft", risks, lty = 1:3, lwd = 2, bty = "n", cex = 0.8)
invisible(dev.off())
cat("\nThe plot is in ", plot_file, ".\n\n", sep = "")

doubling <- slope_effect(fit, c(0, 24), exponentiate = TRUE)
found <- slope_regions(fit)
cat(
  "How much: bilirubin twice as high throughout has a hazard ratio of",
  with(doubling, sprintf("%.2f (95%% CI %.2f to %.2f).\n", estimate, lower, upper))
)
cat(sprintf(
  "Where: months %s hold a %s effect, given all other months (posterior probability %.2f).\n",
  found$region,
  found$direction,
  1 - found$p.adjusted
))
cat(
  "Most patients have no visit in those months, so it is their latest value that counts.\n"
)
