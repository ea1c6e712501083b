\name{cw_bootstrap}
\alias{cw_bootstrap}
\alias{print.cw_bootstrap}
\title{See how sure the thresholds are}
\description{
Gives an interval for each threshold, by resampling the subjects.
}
\usage{
cw_bootstrap(data, k = 4, ...)

\method{print}{cw_bootstrap}(x, ...)
}
\arguments{
  \item{data}{A data frame with a row per reading, or paths of files, folders, archives or patterns. See
    \link{cutwise-package}.}
  \item{k}{The number of thresholds, fixed ones included, or \code{"auto"}.}
  \item{...}{Any other option of \command{cutwise bootstrap}, by its Python name, such as
    \code{resamples = 2000}, \code{level = 0.9}.}
  \item{x}{The result to print.}
}
\value{
A list of class \code{cw_bootstrap}. It has the thresholds, loss and settings of \code{\link{cw_fit}}, a data frame
\code{intervals} (\code{threshold}, \code{low}, \code{high}), \code{level}, \code{resamples}, and \code{jumps}, which
is \code{NA} for each threshold unless it jumps between two places.
}
\examples{
# Simulated readings
set.seed(1)
level <- rnorm(30, 4.9, 0.2)
readings <- data.frame(id = rep(1:30, each = 100), gl = round(rlnorm(3000, rep(level, each = 100), 0.25)))
\donttest{
cw_bootstrap(readings, k = 2, resamples = 200)
}
}
