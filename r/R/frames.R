# Data frames as files that the command reads, with nothing lost on the way.

frame_file <- function(folder, name) {
  file.path(folder, paste0(name, ".csv"))
}

write_frame <- function(frame, path) {
  columns <- Map(as_cells, as.list(frame), names(frame))
  header <- paste(quoted(as_utf8(names(frame))), collapse = ",")
  write_utf8(c(header, do.call(paste, c(unname(columns), sep = ","))), path)
}

as_cells <- function(column, name) {
  if (inherits(column, "POSIXlt")) {
    column <- as.POSIXct(column)
  }
  if (!is.atomic(column) || NCOL(column) > 1) {
    fail("The column ", name, " has more than one value in a row. Leave it out of the data frame.")
  }
  # Ids, times and readings repeat, so each distinct one is spelled once.
  keys <- if (inherits(column, "integer64")) as.character(column) else as.vector(unclass(column))
  is_first <- !duplicated(keys)
  distinct <- column[is_first]
  cells <- as_text(distinct)
  if (!is.numeric(column)) {
    cells <- quoted(cells)
  }
  cells[is.na(distinct)] <- if (is.numeric(column)) "NA" else ""
  cells[match(keys, keys[is_first])]
}

as_text <- function(values) {
  if (inherits(values, "POSIXct")) {
    return(as_times(values))
  }
  if (!is.double(values) || inherits(values, c("Date", "hms", "integer64"))) {
    return(as_utf8(as.character(values)))
  }
  numbers <- as.vector(unclass(values))
  text <- sprintf("%.15g", numbers)
  is_rounded <- is.finite(numbers) & suppressWarnings(as.numeric(text)) != numbers
  text[is_rounded] <- sprintf("%.17g", numbers[is_rounded])
  text
}

# The clock of the column's own zone, with its offset: days are the wearer's, and no hour comes twice.
as_times <- function(times) {
  milliseconds <- round(as.numeric(times) * 1000)
  seconds <- .POSIXct(milliseconds %/% 1000, attr(times, "tzone")[1])
  text <- format(seconds, "%Y-%m-%dT%H:%M:%S%z")
  fraction <- milliseconds %% 1000
  paste0(
    substr(text, 1, 19), if (any(fraction > 0, na.rm = TRUE)) sprintf(".%03.0f", fraction),
    substr(text, 20, 22), ":", substr(text, 23, 24)
  )
}

distinct_texts <- function(frame) {
  columns <- Filter(function(column) is.character(column) || is.factor(column), as.list(frame))
  lapply(columns, function(column) as.character(unique(column)))
}

has_decimal_commas <- function(frame) {
  any(grepl("[0-9],[0-9]", unlist(distinct_texts(frame), use.names = FALSE), useBytes = TRUE))
}

# The command trims ids and gives them in UTF-8. Only the frame's own spelling merges with the frame.
as_spelled_in <- function(frame, ids) {
  for (texts in distinct_texts(frame)) {
    places <- match(ids, trimws(as_utf8(texts)))
    if (!anyNA(places)) {
      return(texts[places])
    }
  }
  ids
}

quoted <- function(text) {
  paste0("\"", gsub("\"", "\"\"", text, fixed = TRUE), "\"")
}

# In the C locale, as under cron or Docker, R does not know that the text it has read is UTF-8.
as_utf8 <- function(text) {
  is_unmarked <- Encoding(text) == "unknown" & validUTF8(text) & !l10n_info()[["Latin-1"]]
  text[!is_unmarked] <- enc2utf8(text[!is_unmarked])
  Encoding(text) <- "UTF-8"
  text
}

write_utf8 <- function(lines, path) {
  connection <- file(path, "wb")
  tryCatch(writeLines(lines, connection, useBytes = TRUE), finally = close(connection))
  # R may only warn of a full disk, and a table cut short would be read as a smaller one.
  if (file.size(path) != sum(nchar(lines, "bytes") + 1)) {
    fail("Cannot write a temporary file in ", tempdir(), ". Make space there.")
  }
  path
}

read_utf8 <- function(path) {
  lines <- if (file.exists(path)) readLines(path, warn = FALSE) else character()
  iconv(lines, "UTF-8", "UTF-8", sub = "byte")
}
