# Runs the cutwise command. Its arguments travel in a file, so no shell sees them and none is too long.

run_cutwise <- function(name, data, options) {
  command <- find_command()
  folder <- tempfile("cutwise-")
  on.exit(unlink(folder, recursive = TRUE))
  dir.create(folder, mode = "0700")
  files <- file.path(folder, c("arguments", "output", "messages"))
  words <- c(name, "--json", as_arguments(data, options, folder))
  write_utf8(jsonlite::toJSON(as_utf8(words)), files[1])
  status <- suppressWarnings(
    system2(command[1], shQuote(c(command[-1], "--call", files[1])), stdout = files[2], stderr = files[3])
  )
  pass_on_messages(read_utf8(files[3]), status, folder)
  paste(read_utf8(files[2]), collapse = "\n")
}

find_command <- function() {
  command <- getOption("cutwise.command", Sys.getenv("CUTWISE_COMMAND"))
  if (!is.character(command) || length(command) == 0 || anyNA(command)) {
    fail("The option cutwise.command must be the path of the cutwise command.")
  }
  program <- if (nzchar(command[1])) path.expand(command[1]) else "cutwise"
  if (!utils::file_test("-x", program) || dir.exists(program) || basename(program) == program) {
    found <- Sys.which(program)
    if (!nzchar(found)) {
      fail(
        "The command ", program, " was not found. Install it with Python 3.11 or newer:\n  ", install_line(),
        "\nIf it is installed, say where: options(cutwise.command = \"/path/to/cutwise\")"
      )
    }
    program <- unname(found)
  }
  c(program, command[-1])
}

install_line <- function() {
  url <- utils::packageDescription("cutwise")$RemoteUrl
  if (is.null(url) || !grepl("://", url, fixed = TRUE)) {
    return("pip install .   # in a clone of cutwise")
  }
  paste("pip install", shQuote(paste0("git+", url)))
}

# The command's own messages are JSON strings, one to a line. Anything else comes from Python or a wrong flag.
pass_on_messages <- function(lines, status, folder) {
  is_own <- vapply(lines, function(line) startsWith(line, "\"") && jsonlite::validate(line), NA)
  lines[is_own] <- vapply(lines[is_own], jsonlite::parse_json, "")
  for (name in c("data", "subjects")) {
    lines <- gsub(frame_file(folder, name), paste0("`", name, "`"), lines, fixed = TRUE)
  }
  for (notice in lines[startsWith(lines, "Notice: ")]) {
    warning(warningCondition(sub("^Notice: ", "", notice), class = "cutwise_notice"))
  }
  if (status == 0) {
    return(invisible())
  }
  errors <- sub("^Error: ", "", lines[startsWith(lines, "Error: ")])
  if (any(startsWith(errors, "No such option: --call"))) {
    fail("The cutwise command is older than this package. Install it again:\n  ", install_line())
  }
  if (length(errors) == 0) {
    errors <- c(paste0("The cutwise command ended with status ", status, "."), utils::tail(lines, 20))
  }
  fail(paste(errors, collapse = "\n"))
}

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "cutwise_error"))
}
