# Whatever moves the rows of a table, each keeps its own image and curve.

# Each move takes a table with a unique `key`, and `other` rows that it may stack.
table_moves <- function() {
  shuffled <- function(table) sample(nrow(table))
  most <- function(table) sample(table$key, max(nrow(table) - 3, 12))
  ranks <- function(table) data.frame(key = most(table), rank = runif(max(nrow(table) - 3, 12)))
  plain <- function(table) as.data.frame(table)[c("key", "id", "y", "path", "scan", "curve")]
  # data.table's `[` has its own meaning only for code outside a package.
  as_user <- function(code, table, ...) {
    table <- data.table::as.data.table(table)
    eval(str2lang(code), list(table = table, ...), globalenv())
  }
  list(
    base_sort = function(table, other) table[shuffled(table), ],
    base_filter = function(table, other) plain(table)[table$key %in% most(table), ],
    base_join = function(table, other) plain(merge(plain(table), ranks(table))),
    base_stack = function(table, other) rbind(plain(other), plain(table)),
    base_split = function(table, other) do.call(rbind, split(plain(table), table$y > 0)),
    base_assign = function(table, other) {
      table <- plain(table)
      table[c(2, 5), ] <- table[c(5, 2), ]
      table[1, ] <- plain(other)[1, ]
      table
    },
    tibble_sort = function(table, other) tibble::as_tibble(table)[shuffled(table), ],
    tibble_stack = function(table, other) {
      tibble::add_row(tibble::as_tibble(table), plain(other), .before = 3)
    },
    tibble_assign = function(table, other) {
      table <- tibble::as_tibble(table)
      table[1:2, ] <- table[2:1, ]
      table
    },
    dplyr_sort = function(table, other) dplyr::arrange(plain(table), runif(nrow(table))),
    dplyr_filter = function(table, other) dplyr::semi_join(plain(table), ranks(table), by = "key"),
    dplyr_join = function(table, other) {
      plain(dplyr::inner_join(ranks(table), plain(table), by = "key"))
    },
    dplyr_stack = function(table, other) dplyr::bind_rows(plain(other), plain(table)),
    table_sort = function(table, other) {
      data.table::setorderv(
        data.table::as.data.table(data.table::copy(table)),
        sample(c("y", "id"), 1)
      )
    },
    table_filter = function(table, other) {
      as_user("table[key %in% kept]", table, kept = most(table))
    },
    table_join = function(table, other) {
      as_user("table[ranks, on = 'key'][, -'rank']", table, ranks = ranks(table))
    },
    table_stack = function(table, other) data.table::rbindlist(list(other, table), use.names = TRUE)
  )
}

test_that("after random sorts, filters, joins and stacks, a fit is that of the paths and matrix", {
  skip_without("tibble", "dplyr", "data.table")
  cohort <- local_cohort(toy_images(48, c(4, 3, 2)))
  wide <- toy_data(48, 9, seed = 2)$x
  # The first 24 subjects are the volumes of one file.
  stack <- stack_files(cohort$path[1:24], file.path(cohort$folder, "all.nii"))
  rows_of <- function(keys, files = cohort$path[keys]) {
    table <- data.frame(
      key = keys,
      id = paste0("s", keys),
      y = cohort$y[keys],
      path = cohort$path[keys]
    )
    table$scan <- images(files, mask = array(1:24 > 2, c(4, 3, 2)))
    table$curve <- curves(long_form(wide[keys, ], id = table$id), id, day, value)
    table
  }
  moves <- table_moves()
  for (seed in seq_len(as.numeric(Sys.getenv("RAPLS_TABLE_SEQUENCES", 60)))) {
    withr::local_seed(seed)
    table <- rows_of(1:24, stack)
    chosen <- sample(names(moves), 6, replace = TRUE)
    for (step in 1:6) {
      table <- moves[[chosen[step]]](table, rows_of(20 + 4 * step + 1:4))
    }
    # Without their ids, the curves cannot be put right by pairing.
    table <- as.data.frame(table)[names(table) != "id"]
    fit <- suppressMessages(rapls(y ~ scan + curve, table, ncomp = 2, inference = "none"))
    expected <- rapls(
      y ~ images(path, array(1:24 > 2, c(4, 3, 2))) + fx(wide[key, ], 1:9),
      table,
      ncomp = 2,
      inference = "none"
    )
    expect_equal(fitted(fit), fitted(expected), label = toString(chosen))
  }
})

test_that("a row that a join leaves without an image or a curve is missing", {
  skip_without("dplyr", "data.table")
  cohort <- local_cohort()
  wide <- matrix(cohort$x, 40)[, 1:9]
  measured <- data.frame(
    id = paste0("s", 1:40),
    scan = images(cohort$path),
    curve = curves(long_form(wide), id, day, value)
  )
  subjects <- data.frame(id = paste0("s", 1:40), y = cohort$y)
  expected <- rapls(y ~ scan + curve, cbind(measured, y = cohort$y)[-(1:3), ], ncomp = 2)
  tables <- lapply(list(subjects, measured[-(1:3), ]), data.table::as.data.table)
  for (joined in list(
    merge(subjects, measured[-(1:3), ], all.x = TRUE),
    dplyr::left_join(subjects, measured[-(1:3), ], by = "id"),
    merge(tables[[1]], tables[[2]], by = "id", all.x = TRUE)
  )) {
    fit <- rapls(y ~ scan + curve, joined, ncomp = 2)
    expect_equal(slope(fit), slope(expected))
    expect_equal(joined$id[is.na(expect_silent(predict(fit, joined)))], paste0("s", 1:3))
  }
})
