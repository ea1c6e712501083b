test_that("times keep their clock and their offset", {
  autumn <- as.POSIXct("2024-11-03 00:30", tz = "America/New_York") + c(3600, 7200)
  expect_equal(as_text(autumn), c("2024-11-03T01:30:00-04:00", "2024-11-03T01:30:00-05:00"))
  expect_equal(as_text(as.POSIXct("2024-01-01", tz = "Asia/Kolkata") + 0.1), "2024-01-01T00:00:00.100+05:30")
})

test_that("a frame's file holds its values, whatever R prints", {
  before <- options(OutDec = ",", digits = 3, scipen = -5)
  on.exit(options(before))
  frame <- data.frame(
    id = c(100000, 2, NA), gl = c(1 / 3, 120.6, 1e-20), note = factor(c("a\"b", NA, "x,\ny")),
    day = as.Date("2024-03-01") + c(0, NA, 2), time = as.POSIXct("2024-03-01", tz = "UTC") + c(0, 60, NA)
  )
  file <- write_frame(frame, tempfile())
  on.exit(unlink(file), add = TRUE)
  back <- read.csv(file, colClasses = "character", na.strings = c("", "NA"))
  expect_identical(back$id, c("100000", "2", NA))
  expect_identical(as.numeric(back$gl), frame$gl)
  expect_identical(back$note, as.character(frame$note))
  expect_identical(as.Date(back$day), frame$day)
  expect_identical(back$time, c("2024-03-01T00:00:00+00:00", "2024-03-01T00:01:00+00:00", NA))
})

test_that("a column of lists is refused", {
  expect_error(write_frame(data.frame(id = 1, gl = I(list(1:3))), tempfile()), "column gl")
})
