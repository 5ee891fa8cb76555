test_that("label files of the usual kinds give each region's name", {
  names_from <- function(text, encoding = "UTF-8") {
    path <- withr::local_tempfile()
    writeBin(iconv(text, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
    label_names(c("1", "12"), path)
  }
  wanted <- c("Insula L", "Area 44")
  expect_equal(names_from("index\tname\tcolor\n1\tInsula L\t#fff\n12\tArea 44\t#000"), wanted)
  expect_equal(names_from("\ufeff1,Insula L\r\n\"12\",\"Area 44\",x\r\n\r\n"), wanted)
  expect_equal(names_from("\ufeff001;Insula L\n012;Area 44\n", "UTF-16LE"), wanted)
  expect_equal(names_from("# No. Name\n 1  Insula L  20 30 0\n12 S_1 2001\n"), c("Insula L", "S_1"))
  expect_equal(names_from("1|Ins\u00e9|a\n12|Ins\u00e9|b", "latin1"), c("Ins\u00e9", "Ins\u00e9 1"))
  expect_equal(names_from("1 Brodmann 17\n12 Brodmann 18"), c("Brodmann 17", "Brodmann 18"))
  expect_equal(label_names("100000", data.frame(1e5, "Far")), "Far")
  expect_message(expect_equal(names_from("1 One"), c("One", "12")), "no name for \"12\"")
  expect_rapls_error(names_from("<atlas></atlas>"), "data frame")
  expect_rapls_error(names_from("1 One\n1 Two"), "twice")
  expect_rapls_error(names_from("5 Five"), "none of the atlas")
  expect_rapls_error(label_names("1", "absent.txt"), "no file")
  expect_rapls_error(label_names("1", 1:3), "`labels`")
})

test_that("an atlas on another grid is read through its affine", {
  cohort <- local_cohort()
  fit <- rapls(y ~ z + fx(images(path)), cohort, ncomp = 2)
  atlas <- slice.index(cohort$x[1, , , ], 1) - 1
  # Mirrored in the first axis, twice as fine in the second, and with a margin in the third.
  sides <- dim(atlas) * c(1, 2, 1)
  margin <- rep(9, prod(sides[1:2]))
  inner <- rep(rev(atlas[, 1, 1]), prod(sides[2:3]))
  other <- array(c(margin, inner, margin), sides + c(0, 0, 2))
  to_own <- rbind(c(-1, 0, 0, nrow(atlas) - 1), c(0, 0.5, 0, -0.25), c(0, 0, 1, -1), c(0, 0, 0, 1))
  path <- write_image(other, file.path(cohort$folder, "atlas.nii"), toy_affine %*% to_own)
  expect_message(effects <- slope_effect(fit, path), "nearest voxels")
  expect_equal(effects[1:5, ], slope_effect(fit, atlas))
  expect_true(is.na(effects$estimate[effects$region == "9"]))
})
