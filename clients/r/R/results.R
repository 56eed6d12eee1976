# The service's CSV as a data frame, with every digit and with names as they were given.

read_cells <- function(bytes, request) {
  path <- tempfile(fileext = ".csv")
  on.exit(unlink(path))
  writeBin(bytes, path)
  cells <- utils::read.csv(
    path,
    colClasses = "character", na.strings = character(), check.names = FALSE, encoding = "UTF-8"
  )
  given <- rapply(request, identity, "character", how = "unlist")
  is_name <- grepl("(^|[._])(names?|label|unit)(\\.[0-9]+)?$", names(cells))
  cells[is_name] <- lapply(cells[is_name], as_given, unname(given))
  cells[!is_name] <- lapply(cells[!is_name], as_values)
  cells
}

# The CSV puts an apostrophe before what looks like a formula, and R rewrites its line breaks.
as_given <- function(text, given) {
  bare <- function(x) gsub("^'|[\r\n]", "", x)
  changed <- !text %in% given
  text[changed] <- given[match(bare(text[changed]), bare(given))]
  text
}

# R's own reading of decimals can be off in the last bit; jsonlite's is exact.
as_values <- function(text) {
  text[!nzchar(text)] <- NA
  known <- unique(text[!is.na(text)])
  if (!length(known)) return(as.double(text))
  if (all(tolower(known) %in% c("true", "false"))) return(as.logical(text))
  if (!all(grepl("^-?[0-9]+(\\.[0-9]+)?(e[-+]?[0-9]+)?$", known))) return(text)
  unlist(jsonlite::parse_json(paste0("[", paste(known, collapse = ","), "]")))[match(text, known)]
}

job_findings <- function(service, job) {
  items <- tryCatch(
    parse_reply(request(service, job_path(job, "/findings")), "items")$items,
    # The first release of the service has no findings.
    trialbandit_service_error = function(error) if (!isTRUE(error$status == 404)) stop(error)
  )
  findings <- text_table(items, c("kind", "level", "text"))
  findings$cells <- lapply(items, function(item) as.integer(unlist(item$cells)))
  findings
}
