skip_without_command()
readings <- simulated()
subjects <- subjects_of(readings)

test_that("weinstock2016 from a data frame gives the thresholds that its file gives", {
  file <- file.path(Sys.getenv("CUTWISE_SHARED"), "cohorts", "weinstock2016", "readings.csv.gz")
  skip_if_not(file.exists(file), "needs public data that is not part of this repository")
  cohort <- read.csv(file)
  cohort$id <- factor(cohort$id)
  cohort$time <- as.POSIXct(cohort$time, tz = "EST")
  found <- quietly(cw_fit(cohort))
  expect_equal(found$thresholds, c(95, 170, 241, 309))
  expect_equal(found$n_readings, 647858)
})

test_that("a fit's ranges hold the time that R counts, and its unit goes with it", {
  found <- quietly(cw_fit(readings, k = 3, fixed = c(70, 181), candidates = seq(50, 300, 5)))
  expect_true(all(c(70, 181) %in% found$thresholds))
  expect_equal(found$ranges$mean_time, colMeans(shares_by_hand(readings, found$thresholds)))
  expect_output(print(found), paste0("Thresholds: ", toString(found$thresholds), " mg/dL.*proved optimal"))

  times <- quietly(cw_time_in_ranges(readings, found, as_ = "percent"))
  expect_named(times, c("id", found$ranges$range))
  in_order <- times[match(levels(readings$id), times$id), -1]
  expect_equal(unname(as.matrix(in_order)), 100 * shares_by_hand(readings, found$thresholds))
  in_mmol <- transform(readings, gl = round(gl / 18, 1))
  expect_error(quietly(cw_time_in_ranges(in_mmol, found, unit = "mmol/L")), "mg/dL", class = "cutwise_error")
})

test_that("a bootstrap has an interval around each threshold", {
  found <- quietly(cw_bootstrap(readings, k = 2, fixed = 70, resamples = 100))
  expect_equal(unlist(found$intervals[1, ]), c(threshold = 70, low = 70, high = 70))
  expect_true(with(found$intervals[2, ], low <= threshold && threshold <= high && low < high))
  expect_output(print(found), "95% intervals from 100 resamples")
})

test_that("a comparison's model is that of lm", {
  found <- quietly(cw_compare(
    readings, k = 1, fixed = 150, thresholds = list(c(70, 140), "tight"),
    subjects = subjects, outcomes = "hba1c", covariates = c("age", "sex")
  ))
  expect_true(list(c(70, 140)) %in% lapply(found$sets$thresholds, as.numeric))
  model <- summary(lm(hba1c ~ shares_by_hand(readings, 150)[, 2] + age + sex, subjects))
  expect_equal(abs(found$effects$estimate[1]), 0.1 * model$coefficients[2, "Estimate"])
  expect_output(print(found), "\\$sets.*\\$effects")
})

test_that("an outcome's own threshold is found", {
  found <- quietly(cw_supervise(readings, subjects, "hba1c", resamples = 199))
  # The threshold whose share of time has the highest correlation with the outcome.
  values <- 110:190
  fits <- vapply(values, function(value) cor(shares_by_hand(readings, value)[, 2], subjects$hba1c), 0)
  expect_equal(found$thresholds, values[which.max(fits)])
  expect_lt(found$p, 0.05)
  expect_output(print(found), paste0("hba1c: ", found$thresholds))
  expect_equal(names(quietly(cw_time_in_ranges(readings, found)))[2], paste0("<", found$thresholds))
})

test_that("a report is written", {
  page <- tempfile("my page ", fileext = ".html")
  on.exit(unlink(page))
  found <- quietly(cw_report(readings, page, k = 2, resamples = 0, max_k = 0, title = "-A $(title)"))
  expect_true(any(grepl("-A $(title)", readLines(page, warn = FALSE), fixed = TRUE)))
  expect_output(print(found), page, fixed = TRUE)
})
