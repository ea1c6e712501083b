# The public functions. Their help pages are in man/.

cw_fit <- function(data, k = 4, ...) {
  as_result(run_cutwise("fit", data, list(k = k, ...)), "cw_result")
}

cw_time_in_ranges <- function(data, thresholds, ...) {
  if (is.character(thresholds)) {
    thresholds <- paste(thresholds, collapse = ",")
  } else if (is.list(thresholds) && !is.object(thresholds)) {
    fail("`thresholds` must be one set: numbers, a preset's name or a result.")
  }
  found <- from_json(run_cutwise("apply", data, list(thresholds = thresholds, ...)))
  times <- matrix(unlist(found$subjects$time), ncol = length(found$ranges), byrow = TRUE)
  colnames(times) <- found$ranges
  if (is.data.frame(data)) {
    found$subjects$id <- as_spelled_in(data, found$subjects$id)
  }
  cbind(found$subjects[names(found$subjects) != "time"], times)
}

cw_bootstrap <- function(data, k = 4, ...) {
  found <- as_result(run_cutwise("bootstrap", data, list(k = k, ...)), "cw_bootstrap")
  ends <- matrix(as.numeric(found$intervals), ncol = 2)
  found$intervals <- data.frame(threshold = as.numeric(found$thresholds), low = ends[, 1], high = ends[, 2])
  found
}

cw_compare <- function(data, k = 4, ...) {
  as_result(run_cutwise("compare", data, list(k = k, ...)), "cw_comparison")
}

cw_supervise <- function(data, subjects, outcomes, k = NULL, ...) {
  options <- list(subjects = subjects, outcomes = outcomes, k = k, ...)
  as_result(run_cutwise("supervise", data, options), "cw_supervised")
}

cw_report <- function(data, output = "report.html", ...) {
  as_result(run_cutwise("report", data, list(output = output, ...)), "cw_report")
}

from_json <- function(json) {
  jsonlite::parse_json(json, simplifyVector = TRUE)
}

as_result <- function(json, class) {
  found <- from_json(json)
  if (is.null(found[["result"]])) {
    return(structure(found, class = class, json = json))
  }
  inner <- jsonlite::parse_json(json)[["result"]]
  json <- as.character(jsonlite::toJSON(inner, auto_unbox = TRUE, null = "null", digits = I(17)))
  found$result <- structure(found$result, class = "cw_result", json = json)
  structure(found, class = class, json = json)
}
