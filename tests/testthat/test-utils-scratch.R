test_that("scratch copies are the owner's alone, and only a dead process's are cleared", {
  skip_on_os("windows")
  skip_without("callr")
  data <- local_cohort(extension = ".nii.gz")
  for (scratch in list(withr::local_tempdir(), NULL)) {
    control <- rapls_control(scratch = scratch)
    session <- callr::r_session$new()
    folder <- session$run(
      package = FALSE,
      args = list(data$path, control),
      function(path, control) {
        Sys.umask("000")
        rapls <- asNamespace("rapls")
        assign("scope", rapls$new_scope(), globalenv())
        term <- rapls$as_term(rapls::fx(rapls::images(path)))
        rapls$stage_terms(list(term), get("scope"), control)
        get("scope")$folder
      }
    )
    copies <- list.files(folder, full.names = TRUE)
    expect_equal(format(file.mode(c(folder, copies))), c("700", rep("600", 41)))
    rapls(y ~ images(path), data, ncomp = 1, control = control)
    expect_true(all(file.exists(copies)))
    session$kill()
    expect_true(all(file.exists(copies)))
    rapls(y ~ images(path), data, ncomp = 1, control = control)
    expect_false(file.exists(folder))
  }
})
