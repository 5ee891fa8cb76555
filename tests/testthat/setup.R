# Some packages ask the system for its time zone on loading, which a container may not answer.
withr::local_envvar(TZ = "UTC", .local_envir = testthat::teardown_env())
