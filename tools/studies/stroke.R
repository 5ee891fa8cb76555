# The regions behind the severity of 944 real strokes, for the README and vignette("brain-images").
# RAPLS_TEMPLATES can name another folder of MRIcron's templates than Debian's.

source("tools/studies/store.R")
template <- function(name) {
  file.path(Sys.getenv("RAPLS_TEMPLATES", "/usr/share/mricron/templates"), name)
}

regions <- function() {
  patients <- read.csv(shared_path(data_sets["stroke", "file"]))
  patients$file <- shared_path("stroke", patients$file)
  fit <- rapls(nihss ~ age + log(lesion_ml) + fx(images(file)), patients)
  found <- slope_regions(fit, template("aal.nii.gz"), labels = template("aal.nii.txt"))
  png("man/figures/stroke.png", width = 1500, height = 520, res = 140)
  on.exit(dev.off())
  plot(
    found,
    slices = c(-4, 4, 12, 20),
    background = template("ch2bet.nii.gz"),
    main = "Where a lesion makes a stroke more severe, given its size and all other regions"
  )
  print(found)
  # The table's attributes hold images.
  list2DF(lapply(found, `[`, !is.na(found$direction)))
}

store_parts("regions", "stroke", 1)
