# The real data, which are other people's. data.csv lists them, and README.md says how to lay them
# out.

shared_path <- function(...) file.path(Sys.getenv("RAPLS_SHARED", "../shared"), ...)

data_sets <- read.csv("tools/studies/data.csv")
rownames(data_sets) <- data_sets$name

# The complete rows of a set, with its outcome as `y` and its curves as the matrix `x`.
read_set <- function(name) {
  set <- data_sets[name, ]
  data <- readRDS(shared_path(set$file))
  data$y <- eval(str2lang(set$outcome), data, asNamespace("survival"))
  data$x <- unname(as.matrix(data[[set$curves]]))
  data[complete.cases(data$x), ]
}

shape_of <- function(name) as.integer(strsplit(data_sets[name, "shape"], " x ")[[1]])
