skip_without_service <- function() {
  skip_if_not(nzchar(Sys.getenv("TRIALBANDIT_URL")), "TRIALBANDIT_URL names no service")
}

small <- function(...) {
  study <- list(scenarios = "S8", designs = "FR", replications = 50, seed = 1)
  study[names(list(...))] <- list(...)
  study
}

# Expects that these settings are sent as this JSON, in which ' stands for ".
expect_sent <- function(study, json) {
  expect_identical(rawToChar(study_bytes(study)), gsub("'", '"', gsub("\\s", "", json)))
}
