\name{cw_report}
\alias{cw_report}
\alias{print.cw_report}
\title{Write a report}
\description{
Writes the thresholds, their stability, the comparisons and the methods as one page, which works offline.
}
\usage{
cw_report(data, output = "report.html", ...)

\method{print}{cw_report}(x, ...)
}
\arguments{
  \item{data}{A data frame with a row per reading, or paths of files, folders, archives or patterns. See
    \link{cutwise-package}.}
  \item{output}{The page to write.}
  \item{...}{Any other option of \command{cutwise report}, by its Python name, such as
    \code{k = 3}, \code{number_ids = TRUE}.}
  \item{x}{The result to print.}
}
\value{
A list of class \code{cw_report}, with the page's path as \code{output}, and the page's results.
}
\examples{
# Simulated readings
set.seed(1)
level <- rnorm(30, 4.9, 0.2)
readings <- data.frame(id = rep(1:30, each = 100), gl = round(rlnorm(3000, rep(level, each = 100), 0.25)))
\donttest{
cw_report(readings, tempfile(fileext = ".html"), k = 2, resamples = 100)
}
}
