\name{cw_compare}
\alias{cw_compare}
\alias{print.cw_comparison}
\title{Compare sets of thresholds, groups and outcomes}
\description{
Puts data-driven thresholds beside others, and relates the time in their ranges to groups and outcomes.
}
\usage{
cw_compare(data, k = 4, ...)

\method{print}{cw_comparison}(x, ...)
}
\arguments{
  \item{data}{A data frame with a row per reading, or paths of files, folders, archives or patterns. See
    \link{cutwise-package}.}
  \item{k}{The number of thresholds, fixed ones included, or \code{"auto"}.}
  \item{...}{Any other option of \command{cutwise compare}, by its Python name, such as
    \code{subjects} (a data frame or a file, with a row per subject), \code{group}, \code{outcomes},
    \code{covariates}, or \code{thresholds} (a set, or a list of sets).}
  \item{x}{The result to print.}
}
\value{
A list of class \code{cw_comparison}. It has the fit as \code{result}, and a data frame for each table, such as
\code{sets}, \code{ranges}, \code{groups} and \code{outcomes}.
}
\examples{
# Simulated readings
set.seed(1)
level <- rnorm(30, 4.9, 0.2)
readings <- data.frame(id = rep(1:30, each = 100), gl = round(rlnorm(3000, rep(level, each = 100), 0.25)))
subjects <- data.frame(id = 1:30, hba1c = 2 + exp(level) / 30 + rnorm(30, 0, 0.3))
\donttest{
cw_compare(readings, k = 2, subjects = subjects, outcomes = "hba1c")
}
}
