\name{cw_time_in_ranges}
\alias{cw_time_in_ranges}
\title{Each subject's time in ranges}
\description{
Gives the time that each subject spends in each range.
}
\usage{
cw_time_in_ranges(data, thresholds, ...)
}
\arguments{
  \item{data}{A data frame with a row per reading, or paths of files, folders, archives or patterns. See
    \link{cutwise-package}.}
  \item{thresholds}{Numbers, a preset such as \code{"consensus"}, a result of \code{\link{cw_fit}}, or the path of a
    saved result. Each threshold is the first value of the range above it.}
  \item{...}{Any other option of \command{cutwise apply}, by its Python name, such as
    \code{as_ = "minutes"}, \code{by = "day"}.}
}
\value{
A data frame with a row per subject: \code{id} as text, then the proportion of readings in each range, from the
lowest up. With \code{by}, it has a row per subject and period, and a column \code{by}.
}
\examples{
# Simulated readings
set.seed(1)
level <- rnorm(30, 4.9, 0.2)
readings <- data.frame(id = rep(1:30, each = 100), gl = round(rlnorm(3000, rep(level, each = 100), 0.25)))
\donttest{
head(cw_time_in_ranges(readings, c(70, 181)))
}
}
