\name{run_study}
\alias{run_study}
\alias{trialbandit}
\alias{trialbandit-package}
\title{Simulate a study of trial designs}
\description{
Sends a study to a trialbandit service, waits for it, and returns its results. Every combination of
the study's scenarios, designs, missingness, imputation and analyses is a cell, and a row of the
results.
}
\usage{
run_study(study, url = NULL, key = NULL, progress = interactive())
}
\arguments{
\item{study}{A list with \code{scenarios} and \code{designs}, or the path of a JSON file in UTF-8 or
UTF-16. The service lists every setting at \code{/docs}.}
\item{url}{The service's address. By default the environment variable \env{TRIALBANDIT_URL}, or else
\code{http://127.0.0.1:8000}.}
\item{key}{An API key, if the service has keys. By default \env{TRIALBANDIT_API_KEY}.}
\item{progress}{Whether to show a progress bar.}
}
\value{
A data frame with the columns of the service's CSV, such as \code{design.label} and
\code{metrics.rejection.mean}. What is undefined is \code{NA}. Arm 0 is the control. Its attributes are
\item{job}{The \link[=submit_study]{job}, whose \code{request} holds the seed.}
\item{findings}{A data frame of what the results say: \code{kind}, \code{level}, \code{text}, and
the \code{cells} that bear it out, as values of the column \code{index}.}
}
\section{Writing a study in R}{
\itemize{
\item One value and a vector of one are the same. A factor is its labels.
\item \code{NULL} and \code{NA} leave a setting at its default. Among the bounds of interim looks,
\code{NA} is no bound at that look.
\item In \code{success = c(placebo = 0.3, drug = 0.5)} the first arm is the control. If all scenarios
name the same arms, the names become the study's \code{arm_names}. Other vectors with those names are
matched by name.
\item A vector whose names are settings is read as a list: \code{analysis = c(alpha = 0.05)}.
\item In \code{designs = list(fixed = "FR", tuned = "TTS")} the names are labels. A list of scenarios
or of analyses may be named too, but not one of missingness, whose names are read as settings.
\item A sweep stands for a number, and gives an entry for each value:
\code{burn_in = list(sweep = c(5, 10))}, or \code{list(sweep = c(from = 0, to = 0.3, by = 0.1))}. To
sweep one arm, use a list: \code{success = list(placebo = 0.3, drug = list(sweep = c(0.4, 0.5)))}.
\item A data frame has an entry in each row. A value per arm goes in a list column or a matrix column.
A matrix is a list of its rows.
\item Numbers are sent and read to the last bit. \code{seq(0, 0.5, 0.1)} holds 0.30000000000000004,
which has other random numbers than 0.3: use \code{0:5 / 10}, or a sweep's range, to get the numbers of
a typed study.
}
}
\section{Numeric outcomes}{
A normal outcome is \code{list(mean = c(placebo = 140, drug = 135), sd = 12, better = "lower",
unit = "mmHg", n = 200)}.

A scale has \code{values} and \code{probabilities}: a matrix with a row for each arm, the control first,
or a list of such rows. The rows' names are the arms'. Columns go in the order of \code{values}, whatever
their names. With \code{odds_ratio = c(1, 1.5)}, give the control's row alone.
}
\section{A plan}{
A protocol has one sample size and one critical value. \code{plan = list()} fixes both for each design,
under the first scenario and the first missingness, and runs every cell with them. The other scenarios
leave \code{n} out. To plan for others, write
\code{plan = list(scenario = "hoped for", missingness = 0.1)}.

Without a plan, \code{calibrate = TRUE} gives each cell a critical value of its own. To calibrate against
the worst of several settings, give the analysis \code{null_missingness}, written like
\code{missingness}.
}
\section{Warnings and errors}{
A study that may not mean what its author thinks gives warnings of class \code{trialbandit_warning},
with a \code{code} and a \code{pointer}. Errors inherit from \code{trialbandit_error}:
\describe{
\item{\code{trialbandit_study_error}}{The study was refused. \code{errors} is a data frame with each
\code{pointer} and \code{detail}. Pointers count from 0: \code{/designs/1} is the second design.}
\item{\code{trialbandit_job_error}}{The \code{job} failed or was cancelled.}
\item{\code{trialbandit_service_error}}{Any other refusal, with its \code{status} and \code{type},
or no answer.}
}
Requests are repeated through an outage for \code{getOption("trialbandit.patience", 60)} seconds,
which covers a restart. An interrupt leaves the job running, and prints its id.
}
\seealso{\code{\link{submit_study}} for long jobs.}
\examples{
# These run once TRIALBANDIT_URL names a service.
\dontshow{if (nzchar(Sys.getenv("TRIALBANDIT_URL"))) withAutoprint(\{ # examplesIf}
results <- run_study(list(
  scenarios = list(success = c(placebo = 0.3, drug = 0.5), n = c(100, 200)),
  designs = c("FR", "UCB"),
  missingness = 0.2,
  replications = 1000,
  seed = 1
))
results[c("scenario.n", "design.label", "metrics.rejection.mean")]
attr(results, "findings")$text

# Fix the design without dropout, then let the drug's failures go missing.
planned <- run_study(list(
  scenarios = list(
    hoped = list(success = c(0.3, 0.6), n = list(power = 0.8)),
    null = list(success = c(0.3, 0.3))
  ),
  designs = "FR",
  missingness = list(on_failure = list(0, list(sweep = c(0, 0.2)))),
  analysis = list(calibrate = TRUE),
  plan = list(),
  replications = 1000,
  seed = 1
))
planned[c("scenario.name", "scenario.n", "missingness.on_failure.1", "metrics.rejection.mean")]

# A scale on which lower is better. Patients at 2 go missing more often.
graded <- run_study(list(
  scenarios = list(
    values = 0:2, probabilities = rbind(placebo = c(0.2, 0.3, 0.5), drug = c(0.4, 0.3, 0.3)),
    better = "lower", n = 100
  ),
  designs = "FR",
  missingness = list(on_failure = 0.2, threshold = 1),
  analysis = list(test = "wilcoxon"),
  replications = 1000,
  seed = 1
))
graded[c("metrics.power.mean", "metrics.mean_outcome.mean")]
\dontshow{\}) # examplesIf}
}
