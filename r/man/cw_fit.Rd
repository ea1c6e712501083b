\name{cw_fit}
\alias{cw_fit}
\alias{print.cw_result}
\title{Find the thresholds that describe a cohort best}
\description{
Finds the thresholds at which time in ranges loses the least about the subjects' readings. Each is the first value
of the range above it: 70 and 181 give <70, 70-180 and >=181.
}
\usage{
cw_fit(data, k = 4, ...)

\method{print}{cw_result}(x, ...)
}
\arguments{
  \item{data}{A data frame with a row per reading, or paths of files, folders, archives or patterns. See
    \link{cutwise-package}.}
  \item{k}{The number of thresholds, fixed ones included, or \code{"auto"}.}
  \item{...}{Any other option of \command{cutwise fit}, by its Python name, such as
    \code{loss = "L2"}, \code{fixed = c(70, 181)}.}
  \item{x}{The result to print.}
}
\value{
A list of class \code{cw_result}. It has \code{thresholds}, \code{unit}, \code{loss}, \code{optimal} (whether no
other choice loses less), \code{n_subjects}, \code{n_readings}, \code{settings}, a data frame \code{ranges} with the
mean time in each, and \code{reference}, the published thresholds and their loss, where there are any.
}
\examples{
# Simulated readings
set.seed(1)
level <- rnorm(30, 4.9, 0.2)
readings <- data.frame(id = rep(1:30, each = 100), gl = round(rlnorm(3000, rep(level, each = 100), 0.25)))
\donttest{
cw_fit(readings, k = 3, fixed = 70)
}
}
