# Fits two real data sets, prints their summaries and plots them. Run by `make demo`.

library(rapls)
library(survival)
plot_file <- commandArgs(TRUE)[1]

visits <- transform(subset(pbcseq, day <= 730), month = day / 30.44, log2_bili = log2(bili))
patients <- subset(pbcseq, !duplicated(id) & futime > 730)
patients$bilirubin <- curves(visits, id, month, log2_bili)[as.character(patients$id)]
liver <- rapls(
  Surv(futime / 365.25 - 2, status == 2) ~ age +
    sex +
    fx(bilirubin, grid = 0:24, gaps = "interpolate"),
  patients,
  tune = TRUE
)
cat("Survival after two years of liver disease, from log2 bilirubin during them\n\n")
print(summary(liver))

data(Sonar, package = "mlbench")
sonar <- data.frame(rock = Sonar$Class == "R", echo = I(as.matrix(Sonar[1:60])))
band <- 1:60
rock <- rapls(rock ~ fx(echo, grid = band), sonar, binomial(), tune = TRUE)
cat("\n\nRock or metal, from 208 sonar echoes\n\n")
print(summary(rock))

png(plot_file, width = 1500, height = 1050, res = 140)
par(mfrow = c(2, 2), mar = c(4.2, 4.5, 3.5, 1))
plot(liver, xlab = "Month")
quartiles <- patients[order(predict(liver))[c(70, 139, 209)], ]
plot(
  suppressMessages(survfit(liver, quartiles)),
  lty = 1:3,
  lwd = 2,
  main = "Predicted survival",
  xlab = "Years after the second",
  ylab = "Share alive"
)
legend(
  "bottomleft",
  c("Lower quartile of risk", "Median", "Upper quartile"),
  lty = 1:3,
  lwd = 2,
  bty = "n",
  cex = 0.8
)
plot(rock, xlab = "Frequency band")
plot(rapls_cv(rock ~ fx(echo, grid = band), sonar, family = binomial(), tune = TRUE), "roc")
invisible(dev.off())
cat("\nThe plot is in ", plot_file, "\n", sep = "")
