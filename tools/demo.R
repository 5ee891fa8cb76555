# Fits two real data sets, prints their summaries and plots them. Run by `make demo`.

library(rapls)
plot_file <- commandArgs(TRUE)[1]

data(gasoline, package = "pls")
octane <- rapls(octane ~ fx(NIR, grid = seq(900, 1700, by = 2)), gasoline)
cat("Octane number of 60 gasolines, from near-infrared spectra\n\n")
print(summary(octane))

data(Sonar, package = "mlbench")
sonar <- data.frame(target = Sonar$Class, echo = I(as.matrix(Sonar[1:60])))
rock <- rapls(target ~ fx(echo, grid = 1:60), sonar, binomial())
cat("\n\nRock or metal, from 208 sonar echoes\n\n")
print(summary(rock))

png(plot_file, width = 1500, height = 1000, res = 140)
par(mfrow = c(2, 2), mar = c(4.2, 4.5, 2.5, 1))
plot(octane, xlab = "Wavelength (nm)", main = "Octane: slope of the spectrum")
plot(octane, which = "selection")
plot(rock, xlab = "Frequency band", main = "Rock or metal: slope of the echo")
plot(rock, which = "scores")
invisible(dev.off())
cat("\nThe plot is in ", plot_file, "\n", sep = "")
