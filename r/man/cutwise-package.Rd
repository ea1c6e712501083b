\name{cutwise-package}
\alias{cutwise-package}
\alias{cutwise}
\docType{package}
\title{Data-driven thresholds for time-in-range summaries}
\description{
Start with \code{\link{cw_fit}}. Every function runs the \command{cutwise} command, which is installed with Python:
\command{pip install .} in a clone of cutwise. If it is not on the \env{PATH}, give its path in
\code{options(cutwise.command = )} or in the environment variable \env{CUTWISE_COMMAND}.
}
\section{Data}{
A data frame has a row per reading. Columns with the usual names are found, such as iglu's \code{id}, \code{time} and
\code{gl}; the options \code{id}, \code{time} and \code{value} name others. A \code{POSIXct} column is taken to be in
the wearer's time zone, and in the session's if it has none. The frame is written to a temporary file, which is
removed when the call ends.
}
\section{Options}{
Any option of the command is given by its Python name: \option{--min-days} is \code{min_days}. A switch is
\code{TRUE}, several values are a vector, and \code{NULL} leaves the default.
}
\section{Notices and errors}{
A notice is a warning of class \code{cutwise_notice}, and an error has the class \code{cutwise_error}.
}
\references{
Park, Kok and Gaynanova (2025), \url{https://arxiv.org/abs/2501.11777}. This is an independent implementation.
}
