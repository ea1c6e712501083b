skip_without_command <- function() {
  # Where a command is named, failing to find it is a fault.
  skip_if(!nzchar(Sys.getenv("CUTWISE_COMMAND")) && !nzchar(Sys.which("cutwise")), "needs the cutwise command")
}

# Simulated, in iglu's layout. It starts in the evening, when the date in UTC is already the next.
simulated <- function(ids = paste0("s", 1:24), each = 96, zone = "America/New_York") {
  set.seed(1)
  level <- rnorm(length(ids), 4.9, 0.2)
  data.frame(
    id = factor(rep(ids, each = each), levels = ids),
    time = rep(as.POSIXct("2024-11-02 21:00", tz = zone) + 300 * (seq_len(each) - 1), length(ids)),
    gl = pmin(pmax(round(rlnorm(length(ids) * each, rep(level, each = each), 0.25)), 41), 399)
  )
}

subjects_of <- function(readings) {
  above <- tapply(readings$gl >= 150, readings$id, mean)
  data.frame(
    id = names(above), hba1c = 5 + 3 * as.vector(above) + rnorm(length(above), 0, 0.1),
    age = round(runif(length(above), 20, 80)), sex = factor(rep_len(c("f", "m"), length(above)))
  )
}

shares_by_hand <- function(readings, thresholds, rows = readings$id) {
  ranges <- cut(readings$gl, c(-Inf, thresholds, Inf), right = FALSE)
  unname(unclass(prop.table(table(rows, ranges), 1)))
}

quietly <- function(call) {
  suppressWarnings(call, classes = "cutwise_notice")
}

with_command <- function(command, call) {
  before <- options(cutwise.command = command)
  on.exit(options(before))
  call
}
