# Requests to the service, and its refusals as R conditions.

`%||%` <- function(x, y) if (is.null(x)) y else x

fail <- function(message, class = NULL, ...) {
  stop(errorCondition(message, ..., class = c(class, "trialbandit_error")))
}

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x)

find_service <- function(url, key) {
  url <- url %||% Sys.getenv("TRIALBANDIT_URL")
  key <- key %||% Sys.getenv("TRIALBANDIT_API_KEY")
  if (!is_string(url) || !is_string(key)) fail("`url` and `key` must each be one string.")
  url <- if (nzchar(trimws(url))) trimws(url) else "http://127.0.0.1:8000"
  if (!grepl("://", url, fixed = TRUE)) url <- paste0("http://", url)
  if (!grepl("^https?://[^/[:space:]]\\S*$", url, ignore.case = TRUE)) {
    fail(paste0("`url` must be an address such as http://127.0.0.1:8000, not ", url, "."))
  }
  list(url = sub("/+$", "", url), key = trimws(as_utf8(key)))
}

# Returns the body of the reply. Through an outage, such as a restart, the request is repeated.
request <- function(service, path, headers = character(), body = NULL) {
  if (nzchar(service$key)) headers["Authorization"] <- paste("Bearer", service$key)
  if (any(grepl("[\r\n]", headers))) fail("A key cannot hold a line break.")
  give_up <- NULL
  pause <- 0.1
  repeat {
    handle <- curl::new_handle(
      connecttimeout = 10, low_speed_limit = 1, low_speed_time = 300, followlocation = FALSE
    )
    curl::handle_setheaders(handle, .list = as.list(headers))
    if (!is.null(body)) curl::handle_setopt(handle, postfields = body, postfieldsize = length(body))
    reply <- tryCatch(curl::curl_fetch_memory(paste0(service$url, path), handle), error = identity)
    if (inherits(reply, "error")) {
      cause <- conditionMessage(reply)
      if (grepl("aborted by an application callback", cause, fixed = TRUE)) interrupt()
      failure <- service_error(paste0("Cannot reach ", service$url, ": ", cause))
    } else {
      if (reply$status_code < 300) return(reply$content)
      failure <- refusal(reply)
      if (!reply$status_code %in% 502:504) stop(failure)
    }
    first <- is.null(give_up)
    give_up <- give_up %||% (Sys.time() + getOption("trialbandit.patience", 60))
    if (Sys.time() + pause > give_up) stop(failure)
    if (first) message(conditionMessage(failure), "\nTrying again.")
    Sys.sleep(pause)
    pause <- min(2 * pause, 2)
  }
}

# curl turns an interrupt into an error, which must not be taken for an outage.
interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}

# A login page, or another service at that address, may also answer 200.
foreign_reply <- function(...) {
  stop(service_error(paste(
    "The reply is not from a trialbandit service.",
    "Check the address, and any login page or proxy in front of it."
  )))
}

parse_reply <- function(bytes, fields) {
  force(bytes)
  reply <- tryCatch(jsonlite::parse_json(marked_utf8(rawToChar(bytes))), error = foreign_reply)
  if (!all(fields %in% names(reply))) foreign_reply()
  reply
}

with_text <- function(bytes, text) {
  if (!length(grepRaw(text, bytes, fixed = TRUE))) foreign_reply()
  bytes
}

service_error <- function(message, status = NULL, type = NULL) {
  class <- c("trialbandit_service_error", "trialbandit_error")
  errorCondition(message, status = status, type = type, class = class)
}

refusal <- function(reply) {
  status <- reply$status_code
  if (!grepl("problem+json", reply$type, fixed = TRUE)) {
    return(service_error(paste0(reply$url, " answered ", status, "."), status))
  }
  problem <- parse_reply(reply$content, c("type", "detail"))
  if (length(problem$errors)) {
    errors <- text_table(problem$errors, c("pointer", "detail"))
    lines <- c("The service refused the study.", paste("*", located(errors)))
    class <- c("trialbandit_study_error", "trialbandit_error")
    return(errorCondition(paste(lines, collapse = "\n"), errors = errors, class = class))
  }
  advice <- if (status == 401) " In R, give `key` or set TRIALBANDIT_API_KEY."
  service_error(paste0(problem$detail, advice), status, problem$type)
}

located <- function(x) ifelse(nzchar(x$pointer), paste0(x$pointer, ": ", x$detail), x$detail)

text_table <- function(items, columns) {
  list2DF(sapply(columns, function(name) vapply(items, `[[`, "", name), simplify = FALSE))
}

marked_utf8 <- function(x) {
  Encoding(x) <- "UTF-8"
  x
}

# In the C locale, text from a script is bytes of no known encoding, which `enc2utf8` would garble.
as_utf8 <- function(x) {
  native <- Encoding(x) == "unknown" & !is.na(x)
  converted <- iconv(x[native], "", "UTF-8")
  x[native] <- ifelse(is.na(converted), marked_utf8(x[native]), converted)
  x <- enc2utf8(x)
  if (!all(validUTF8(x))) fail("Some text is in an unknown encoding: convert it with iconv().")
  x
}
