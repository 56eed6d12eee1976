# The exported functions. Their help pages are in man/.

run_study <- function(study, url = NULL, key = NULL, progress = interactive()) {
  job_results(submit_study(study, url, key), key = key, progress = progress)
}

submit_study <- function(study, url = NULL, key = NULL, idempotency_key = NULL) {
  service <- find_service(url, key)
  headers <- c(
    "Content-Type" = "application/json",
    "Idempotency-Key" = idempotency_key %||% unique_key()
  )
  job <- as_job(request(service, "/v1/jobs", headers, study_bytes(study)), service)
  for (found in job$warnings) {
    warning(warningCondition(
      located(found),
      code = found$code, pointer = found$pointer, class = "trialbandit_warning"
    ))
  }
  job
}

job_status <- function(job, url = NULL, key = NULL) {
  service <- service_of(job, url, key)
  as_job(request(service, job_path(job)), service)
}

job_results <- function(job, url = NULL, key = NULL, progress = interactive(), partial = FALSE) {
  service <- service_of(job, url, key)
  job <- if (partial) job_status(job, url, key) else wait_for(service, job, progress)
  csv <- request(service, job_path(job, "/results.csv?partial=true"))
  cells <- read_cells(with_text(csv, "index,"), job$request)
  if (nrow(cells) < job$progress$cells_done) {
    stop(service_error(paste0("The results of job ", job$id, " were cut short: ask again.")))
  }
  structure(cells, job = job, findings = if (job$status == "succeeded") job_findings(service, job))
}

cancel_job <- function(job, url = NULL, key = NULL) {
  service <- service_of(job, url, key)
  as_job(request(service, job_path(job, "/cancel"), body = raw()), service)
}

save_report <- function(job, path, url = NULL, key = NULL, progress = interactive()) {
  if (!is_string(path) || !dir.exists(dirname(path)) || dir.exists(path)) {
    fail("`path` must name a file in a folder that exists.")
  }
  service <- service_of(job, url, key)
  report <- request(service, job_path(wait_for(service, job, progress), "/report"))
  writeBin(with_text(report, "trialbandit run"), path)
  invisible(path)
}

print.trialbandit_job <- function(x, ...) {
  cat("<trialbandit job ", x$id, "> ", encodeString(x$name %||% ""), "\n", sep = "")
  cat(x$status, ": ", x$progress$cells_done, " of ", x$progress$cells_total, " cells\n", sep = "")
  if (!is.null(x$error)) cat(x$error, "\n", sep = "")
  invisible(x)
}

# Not from R's random numbers: set.seed() would repeat the key, and the user's stream would move.
unique_key <- function() {
  sprintf("r-%s-%.6f", basename(tempfile("")), as.double(Sys.time()))
}

# A job remembers its service, but never the key, since jobs get saved and shared.
as_job <- function(bytes, service) {
  job <- parse_reply(bytes, c("id", "status", "progress", "request"))
  structure(c(job, url = service$url), class = "trialbandit_job")
}

job_of <- function(x) {
  job <- if (is_string(x) && nzchar(x)) list(id = x) else attr(x, "job") %||% x
  if (!is.list(job) || !is_string(job[["id"]])) fail("`job` must be a job, its id or its results.")
  job
}

service_of <- function(job, url, key) find_service(url %||% job_of(job)[["url"]], key)

job_path <- function(job, rest = "") paste0("/v1/jobs/", curl::curl_escape(job_of(job)$id), rest)

wait_for <- function(service, job, progress) {
  id <- job_of(job)$id
  if (progress) {
    bar <- utils::txtProgressBar(style = 3, file = stderr())
    on.exit(close(bar))
  }
  name_the_job <- function(condition) {
    message("\nJob ", id, " goes on. Use job_results(\"", id, "\") or cancel_job(\"", id, "\").")
  }
  headers <- c(Prefer = if (progress) "wait=1" else "wait=30")
  withCallingHandlers(
    repeat {
      job <- as_job(request(service, job_path(id), headers), service)
      if (progress) utils::setTxtProgressBar(bar, job$progress$fraction)
      if (!job$status %in% c("queued", "running")) break
    },
    interrupt = name_the_job,
    trialbandit_service_error = function(error) if (!isTRUE(error$status < 500)) name_the_job()
  )
  if (job$status != "succeeded") {
    outcome <- if (job$status == "failed") paste("failed:", job$error) else "was cancelled."
    fail(paste("Job", id, outcome), "trialbandit_job_error", job = job)
  }
  job
}
