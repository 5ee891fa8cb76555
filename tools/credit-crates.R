# Prints the name, version, authors and licence of each crate in a vendor folder.

field <- function(manifest, name) {
  pattern <- paste0("(?s)\\n", name, " = (\\[.*?\\]\\n|[^\\n]*)")
  value <- regmatches(manifest, regexpr(pattern, manifest, perl = TRUE))
  items <- gsub("\"| *<[^>]*>", "", unlist(regmatches(value, gregexpr("\"[^\"]*\"", value))))
  if (length(items) > 0) toString(items) else "see the crate's own files"
}

cat("The source package carries these Rust crates, each with its own licence files.\n")
for (path in Sys.glob(file.path(commandArgs(TRUE)[1], "*", "Cargo.toml"))) {
  manifest <- paste(readLines(path, encoding = "UTF-8"), collapse = "\n")
  cat(
    "\n",
    field(manifest, "name"),
    " ",
    field(manifest, "version"),
    "\n  Authors: ",
    field(manifest, "authors"),
    "\n  Licence: ",
    field(manifest, "license"),
    "\n",
    sep = ""
  )
}
