test_that("a missing command gives the line that installs it", {
  missing <- file.path(tempdir(), "cutwise")
  expect_error(with_command(missing, cw_fit(simulated())), "pip install", class = "cutwise_error")
})

test_that("options become flags", {
  flags <- function(...) head(as_arguments("a.csv", list(...), tempdir()), -2)
  expect_equal(
    flags(min_days = 1e5, drop_repeats = TRUE, skip_unreadable = FALSE, seed = NULL, fixed = c(3.9, 10.1)),
    c("--min-days=100000", "--drop-repeats", "--fixed=3.9,10.1")
  )
  expect_equal(
    flags(outcomes = c("a,b", "c"), thresholds = list(c(70, 181), "tight"), as_ = "percent"),
    c("--outcome=a,b", "--outcome=c", "--thresholds=70,181", "--thresholds=tight", "--as=percent")
  )
  expect_error(flags(k = 2, "L2"), "by its name")
  expect_error(flags(fixed = c(70, NA)), "no NA")
})

test_that("a result whose thresholds were edited stands for the new ones", {
  result <- as_result('{"format": "cutwise-result", "thresholds": [95.0, 170.0]}', "cw_result")
  result$thresholds[2] <- 181
  expect_equal(as_value(result, "thresholds", tempdir()), "95,181")
})

skip_without_command()

test_that("notices are warnings and errors are errors, and no file is left", {
  readings <- simulated()
  readings$gl[5] <- NA
  before <- list.files(tempdir(), recursive = TRUE, include.dirs = TRUE)
  quietly(expect_warning(cw_time_in_ranges(readings, 70), "missing", class = "cutwise_notice"))
  expect_error(cw_fit(readings, value = "sugar"), "`data`.*sugar", class = "cutwise_error")
  expect_error(cw_fit(readings, no_such = 1), "--no-such", class = "cutwise_error")
  expect_equal(list.files(tempdir(), recursive = TRUE, include.dirs = TRUE), before)
})

test_that("awkward ids come back unchanged", {
  ids <- c("a \"b\" 'c' $(echo d)", "`e`; f,g", "\u0141\u00f3d\u017a 1", " padded ")
  ids <- c(ids, "007", "7", "=1+1", "back\\slash", "1,5")
  expect_setequal(quietly(cw_time_in_ranges(simulated(ids), "consensus"))$id, ids)
})

test_that("awkward paths and column names reach the command", {
  folder <- tempfile("it's $(echo a) & b ")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  writeLines(c("id,-x $(y)", "a,90", "a,200"), file.path(folder, "a b.csv"))
  expect_equal(quietly(cw_time_in_ranges(folder, 100, value = "-x $(y)"))[[2]], 0.5)
})

test_that("days are the wearer's, and the hour that comes twice counts twice", {
  readings <- simulated("a")
  found <- quietly(cw_time_in_ranges(readings, 130, by = "day", drop_repeats = TRUE))
  expect_equal(found$by, c("2024-11-02", "2024-11-03"))
  expect_equal(unname(as.matrix(found[3:4])), shares_by_hand(readings, 130, format(readings$time, "%F")))
})
