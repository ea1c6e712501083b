\name{cw_supervise}
\alias{cw_supervise}
\alias{print.cw_supervised}
\title{Find thresholds for an outcome}
\description{
Finds the thresholds whose ranges explain an outcome best, with a p-value that allows for the search.
}
\usage{
cw_supervise(data, subjects, outcomes, k = NULL, ...)

\method{print}{cw_supervised}(x, ...)
}
\arguments{
  \item{data}{A data frame with a row per reading, or paths of files, folders, archives or patterns. See
    \link{cutwise-package}.}
  \item{subjects}{A data frame or a file with a row per subject, joined on the id.}
  \item{outcomes}{Its column that holds the outcome, or several. Each gets its own thresholds.}
  \item{k}{The number of thresholds, fixed ones included. One to three may be free; by default, one.}
  \item{...}{Any other option of \command{cutwise supervise}, by its Python name, such as
    \code{covariates = c("age", "sex")}.}
  \item{x}{The result to print.}
}
\value{
A list of class \code{cw_supervised}. It has \code{thresholds}, \code{statistic}, \code{p}, \code{intervals}, a data
frame \code{effects}, and \code{n_subjects}. Report \code{p}: \code{naive_p} ignores the search, and is too small.
These are of the first outcome, and the data frame \code{outcomes} has a row for each.
}
\examples{
# Simulated readings
set.seed(1)
level <- rnorm(30, 4.9, 0.2)
readings <- data.frame(id = rep(1:30, each = 100), gl = round(rlnorm(3000, rep(level, each = 100), 0.25)))
subjects <- data.frame(id = 1:30, hba1c = 2 + exp(level) / 30 + rnorm(30, 0, 0.3))
\donttest{
cw_supervise(readings, subjects, "hba1c")
}
}
