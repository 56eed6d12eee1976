\name{submit_study}
\alias{submit_study}
\alias{job_status}
\alias{job_results}
\alias{cancel_job}
\alias{save_report}
\title{Start a job, and come back to it}
\description{
The steps of \code{\link{run_study}}, for long jobs. A job goes on after R is closed.
\code{job_results} and \code{save_report} wait for it to succeed. \code{cancel_job} stops it, and keeps
its finished cells.
}
\usage{
submit_study(study, url = NULL, key = NULL, idempotency_key = NULL)

job_status(job, url = NULL, key = NULL)

job_results(job, url = NULL, key = NULL, progress = interactive(),
            partial = FALSE)

cancel_job(job, url = NULL, key = NULL)

save_report(job, path, url = NULL, key = NULL, progress = interactive())
}
\arguments{
\item{study, progress}{As for \code{\link{run_study}}.}
\item{url, key}{As for \code{\link{run_study}}. A job remembers its \code{url}, but not the key, so it
is safe to save.}
\item{idempotency_key}{A string. The same one with the same study gives the same job again. By default
each call has a new one, so a request that is repeated in an outage cannot start two jobs.}
\item{job}{A job, its id, or its results.}
\item{partial}{Whether to return at once, with the cells that are done so far.}
\item{path}{Where to write the report, which is one HTML file.}
}
\value{
\code{submit_study}, \code{job_status} and \code{cancel_job} return a job: a list of class
\code{trialbandit_job} with \code{id}, \code{status}, \code{progress}, \code{warnings}, and the
\code{request} with its defaults and seed filled in, which can be submitted again.

\code{job_results} returns a data frame, as \code{\link{run_study}} does. It has findings once the job
has succeeded. \code{save_report} returns \code{path}, invisibly.
}
\examples{
# These run once TRIALBANDIT_URL names a service.
\dontshow{if (nzchar(Sys.getenv("TRIALBANDIT_URL"))) withAutoprint(\{ # examplesIf}
job <- submit_study(list(scenarios = "S8", designs = "UCB", replications = 1000))
job_status(job)
job_results(job$id)$metrics.p_star.mean
save_report(job, tempfile(fileext = ".html"))
cancel_job(submit_study(job$request))
\dontshow{\}) # examplesIf}
}
