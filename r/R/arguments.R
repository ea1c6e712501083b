# R values as the command's arguments.

# Options whose flag is given once for each value. Any other takes its values joined by commas.
repeated_flags <- c(
  covariates = "covariate", follow_up = "follow-up", log = "log", missing = "missing",
  outcomes = "outcome", thresholds = "thresholds", where = "where"
)
path_options <- c("figures", "output", "plot", "subjects", "tables")

as_arguments <- function(data, options, folder) {
  given <- names(options)
  if (length(options) > 0 && (is.null(given) || !all(nzchar(given)) || anyDuplicated(given))) {
    fail("Give each further option once and by its name, such as loss = \"L2\".")
  }
  if (is.data.frame(data)) {
    if (is.null(options[["decimal"]]) && !has_decimal_commas(data)) {
      options[["decimal"]] <- "point"
    }
    data <- write_frame(data, frame_file(folder, "data"))
  } else if (!is.character(data) || length(data) == 0 || anyNA(data)) {
    fail("`data` must be a data frame with a row per reading, or the paths of files or folders.")
  }
  flags <- Map(as_flags, names(options), options, MoreArgs = list(folder = folder))
  c(unlist(flags, use.names = FALSE), "--", path.expand(data))
}

as_flags <- function(name, value, folder) {
  is_repeated <- name %in% names(repeated_flags)
  flag <- paste0("--", if (is_repeated) repeated_flags[[name]] else gsub("_", "-", sub("_$", "", name)))
  if (length(value) == 0 || isFALSE(value)) {
    return(NULL)
  }
  if (isTRUE(value)) {
    return(flag)
  }
  if (is.data.frame(value) && name == "subjects") {
    return(paste0(flag, "=", write_frame(value, frame_file(folder, name))))
  }
  is_several <- is.character(value) || (is.list(value) && !is.object(value))
  parts <- if (is_repeated && is_several) as.list(value) else list(value)
  paste0(flag, "=", vapply(parts, as_value, "", name = name, folder = folder))
}

as_value <- function(value, name, folder) {
  if (inherits(value, c("cw_result", "cw_bootstrap", "cw_supervised"))) {
    return(as_thresholds(value, folder))
  }
  if (!is.atomic(value) || anyNA(value)) {
    fail("`", name, "` must be numbers, text, TRUE or FALSE, with no NA.")
  }
  if (name %in% path_options) {
    value <- path.expand(as.character(value))
  }
  paste(as_text(value), collapse = ",")
}

# A whole result lets the command check its unit. One whose thresholds were edited is only those numbers.
as_thresholds <- function(result, folder) {
  if (NROW(result[["outcomes"]]) > 1) {
    fail("Each outcome has its own thresholds. Give one set, such as result$outcomes$thresholds[[1]].")
  }
  json <- attr(result, "json")
  numbers <- as.numeric(result$thresholds)
  if (is.null(json) || !identical(as.numeric(from_json(json)$thresholds), numbers)) {
    return(paste(as_text(numbers), collapse = ","))
  }
  saved <- length(list.files(folder, "^result"))
  write_utf8(json, file.path(folder, paste0("result", if (saved > 0) saved + 1, ".json")))
}
