skip_without_service()

test_that("a study gives a data frame, with its job and findings", {
  scenarios <- list(success = c(0.12345, 2 / 3), n = c(40, 60))
  study <- small(scenarios = scenarios, designs = c("FR", "UCB"), replications = 1000)
  bar <- capture.output(results <- run_study(study, progress = TRUE), type = "message")
  expect_match(paste(bar, collapse = ""), "100%")
  expect_identical(results$index, 0:3)
  expect_identical(results$design.label, rep(c("FR", "UCB"), 2))
  expect_identical(results$scenario.success.0, rep(0.12345, 4))
  expect_identical(results$scenario.success.1, rep(2 / 3, 4))
  findings <- attr(results, "findings")
  expect_match(findings$text[findings$kind == "power"][1], "UCB")
  expect_true(all(unlist(findings$cells) %in% results$index))
  expect_output(print(attr(results, "job")), "succeeded: 4 of 4 cells")
  expect_identical(run_study(attr(results, "job")$request), results, ignore_attr = "job")
})

test_that("the service's warnings are R warnings", {
  study <- small(missingness = 0.2, imputation = "failure")
  warning <- expect_warning(run_study(study), "analysis", class = "trialbandit_warning")
  expect_identical(warning$code, "imputation-not-in-analysis")
})

test_that("names come back as they were given, in any locale", {
  latin1 <- iconv("caf\u00e9", "UTF-8", "latin1")
  labels <- c("\u8a66\u9a13", latin1, "=1+1", "-5", "'@", "NA", "TRUE", " a,\"b\"\r\n\\", "007")
  unmarked <- rawToChar(charToRaw("\u00fcber"))
  for (locale in c(Sys.getlocale("LC_CTYPE"), "C")) {
    withr::local_locale(LC_CTYPE = locale)
    results <- run_study(small(
      scenarios = list(name = "1e3", success = c(0.3, 0.5), n = 20),
      designs = data.frame(rule = "FR", label = c(labels, if (locale == "C") unmarked else "x"))
    ))
    expect_identical(results$design.label, c(labels, if (locale == "C") "\u00fcber" else "x"))
    expect_identical(unique(results$scenario.name), "1e3")
  }
})

test_that("a file is read however it was saved", {
  json <- '\ufeff{"name": "\u00e9", "scenarios": "S8", "designs": "FR", "replications": 9}\r\n'
  path <- withr::local_tempfile()
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE")) {
    writeBin(iconv(json, "UTF-8", encoding, toRaw = TRUE)[[1]], path)
    expect_identical(submit_study(path)$name, "\u00e9")
  }
})

test_that("a refusal has each pointer and detail", {
  study <- small(scenarios = list(success = c(0.3, 50), n = 20), designs = "UBC", seed = Inf)
  error <- expect_error(run_study(study), class = "trialbandit_study_error")
  expect_setequal(error$errors$pointer, c("/scenarios/0/success/1", "/designs/0", "/seed"))
  expect_match(conditionMessage(error), "/scenarios/0/success/1: .*write 50% as 0.5")
  expect_identical(expect_error(job_status("no/such"), class = "trialbandit_error")$status, 404L)
})

test_that("each submission is a new job, and R's random numbers are left alone", {
  ids <- replicate(2, withr::with_seed(1, c(submit_study(small())$id, runif(1))))
  expect_false(ids[1, 1] == ids[1, 2])
  expect_identical(ids[2, 1], as.character(withr::with_seed(1, runif(1))))
  again <- replicate(2, submit_study(small(), idempotency_key = ids[1, 1])$id)
  expect_identical(again[1], again[2])
})

test_that("a job is cancelled, and remembers its service", {
  job <- submit_study(small(scenarios = "S6", designs = "UCB", replications = 1e8))
  withr::local_envvar(TRIALBANDIT_URL = "not an address")
  expect_identical(cancel_job(job)$status, "cancelled")
  expect_error(job_results(job), "was cancelled", class = "trialbandit_job_error")
  expect_identical(nrow(job_results(job, partial = TRUE)), 0L)
  expect_error(save_report(job, file.path(tempfile(), "report.html")), "folder that exists")
})

test_that("a key is needed where the service has keys, and is not kept in the job", {
  key <- Sys.getenv("TRIALBANDIT_API_KEY")
  withr::local_envvar(TRIALBANDIT_API_KEY = NA)
  results <- run_study(small(), key = key)
  expect_identical(job_status(results, key = key)$status, "succeeded")
  if (nzchar(key)) {
    expect_length(grepRaw(key, serialize(results, NULL), fixed = TRUE), 0)
    expect_error(job_status(results), "set TRIALBANDIT_API_KEY")
  }
})
