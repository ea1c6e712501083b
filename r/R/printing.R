# What a person sees of a result. Everything else is in the list.

design_settings <- c("hours", "by", "time_weighted", "survey_weights", "strata", "clusters")

print.cw_result <- function(x, ...) {
  show_thresholds(x)
  show_table(x$ranges)
  show_loss(x)
  if (!is.null(x$reference)) {
    cat("Published (", listed(x$reference$thresholds), "): ", signif(x$reference$loss, 6), "\n", sep = "")
  }
  invisible(x)
}

print.cw_bootstrap <- function(x, ...) {
  show_thresholds(x)
  title <- paste0(100 * x$level, "% intervals from ", counted(x$resamples), " resamples")
  show_table(x$intervals, title)
  for (at in which(!is.na(x$jumps))) {
    cat(listed(x$thresholds[at]), "jumps between two places.\n")
  }
  show_loss(x)
  invisible(x)
}

print.cw_comparison <- function(x, ...) {
  show_thresholds(x$result)
  for (name in names(Filter(is.data.frame, unclass(x)))) {
    show_table(x[[name]], paste0("$", name))
  }
  invisible(x)
}

print.cw_supervised <- function(x, ...) {
  for (at in seq_len(nrow(x$outcomes))) {
    cat(if (at > 1) "\n", x$outcomes$outcome[at], ": ", listed(x$outcomes$thresholds[[at]]), "\n\n", sep = "")
    writeLines(strwrap(x$outcomes$summary[at]))
    show_table(x$outcomes$effects[[at]])
  }
  invisible(x)
}

print.cw_report <- function(x, ...) {
  cat("Saved ", x$output, "\n", sep = "")
  invisible(x)
}

show_thresholds <- function(x) {
  readings <- if (!is.null(x$n_readings)) paste0(", ", counted(x$n_readings), " readings")
  cat(counted(x$n_subjects), " subjects", readings, "\n", sep = "")
  epoch <- if (!is.null(x$epoch_seconds)) paste("per", x$epoch_seconds, "s")
  unit <- if (length(x$thresholds) > 0) c(x[["unit"]], epoch)
  cat(paste(c("Thresholds:", listed(x$thresholds), unit), collapse = " "), "\n", sep = "")
  design <- Filter(function(value) !is.null(value) && !isFALSE(value), x$settings[design_settings])
  if (length(design) > 0) {
    cat("With ", paste(names(design), "=", design, collapse = ", "), "\n", sep = "")
  }
}

show_loss <- function(x) {
  error <- if (!is.null(x$loss_se)) paste0(" (standard error ", signif(x$loss_se, 2), ")")
  proof <- if (isTRUE(x$optimal)) "proved optimal" else "not proved optimal"
  cat("\n", x$settings$loss_name, " loss: ", signif(x[["loss"]], 6), error, ", ", proof, "\n", sep = "")
}

show_table <- function(table, title = NULL) {
  if (NROW(table) > 0) {
    cat("\n", title, if (!is.null(title)) "\n", sep = "")
    table <- as.data.frame(table)
    # Thresholds are shown in full, since a rounded one is another threshold.
    for (name in intersect(names(table), c("threshold", "thresholds"))) {
      table[[name]] <- vapply(table[[name]], listed, "")
    }
    print(table, row.names = FALSE)
  }
}

listed <- function(numbers) {
  if (length(numbers) == 0) "none" else paste(as_text(unlist(numbers)), collapse = ", ")
}

counted <- function(number) {
  formatC(number, format = "d", big.mark = ",", decimal.mark = ".")
}
