# The arguments of each call that `code` makes to a graphics `routine`, such as "C_polygon".
drawn <- function(code, routine) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  force(code)
  calls <- lapply(grDevices::recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  lapply(Filter(function(call) identical(call[[1]]$name, routine), calls), `[`, -1)
}

# The `x` and `y` of the points and lines that `code` draws.
drawn_points <- function(code) {
  shown <- Filter(function(call) call[[2]] != "n", drawn(code, "C_plotXY"))
  lapply(shown, function(call) lapply(call[[1]][c("x", "y")], unname))
}
