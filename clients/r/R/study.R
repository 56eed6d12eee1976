# A study, as an R user writes it, turned into JSON. Checking it is left to the service.

# R has named vectors where JSON has both objects and arrays. At these places, a name that matches
# the pattern is a setting. Any other name is the user's own word for an arm or an entry.
SETTINGS <- c(
  scenarios = "^(name|success|failure|n)$", designs = "^(rule|label)$", imputation = "^method$",
  missingness = "^(on_.*|sweep|arms)$", n = "^(power|min|max|step)$", looks = "^(every|first)$",
  analysis = ".", stopping = ".", efficacy = ".", futility = "."
)
GRID <- c("scenarios", "designs", "missingness", "imputation")

study_bytes <- function(study) {
  if (is_string(study)) {
    if (!utils::file_test("-f", study)) fail(paste0("There is no file ", study, "."))
    return(readBin(study, "raw", file.size(study)))
  }
  if (!is.list(study) || is.data.frame(study) || is.null(names(study))) {
    fail("`study` must be a list with `scenarios` and `designs`, or the path of a JSON file.")
  }
  study <- Filter(Negate(is.null), study)
  for (place in intersect(GRID, names(study))) study[[place]] <- entries(study[[place]], place)
  named <- lapply(study[["scenarios"]], arms_of)
  arms <- as.character(unlist(study[["arm_names"]] %||% Find(Negate(is.null), named)))
  if (length(arms) && all(vapply(named, setequal, NA, arms))) study[["arm_names"]] <- arms
  if (!is.null(study[["missingness"]])) {
    study[["missingness"]] <- rates_by_arm(study[["missingness"]], arms)
  }
  charToRaw(as_json(study, "", arms))
}

has_settings <- function(x, place) {
  place %in% names(SETTINGS) && any(grepl(SETTINGS[[place]], names(x)))
}

# One of the grid's four lists, as a list of entries.
entries <- function(x, place) {
  if (is.data.frame(x) && place == "missingness" && !has_settings(x, place)) x <- as.matrix(x)
  if (is.data.frame(x) || is.matrix(x)) return(rows(x))
  if (identical(x, NA)) return(NULL)
  if (has_settings(x, place)) return(list(x))
  if (place == "missingness" && !is.null(names(x))) {
    # A misspelt `sweep` must reach the service as it is, and not as a rate per arm.
    if (!is.list(x)) return(x)
    if (!all(vapply(x, is.list, NA))) return(list(x))
  }
  x <- Filter(Negate(is.null), as.list(x))
  parts <- Map(function(entry, name) {
    lapply(if (is.data.frame(entry)) rows(entry) else list(entry), with_name, name, place)
  }, x, names(x) %||% character(length(x)))
  do.call(c, unname(parts)) %||% character()
}

# In `list(tuned = "TTS")`, the name is the design's label. Likewise for a scenario.
with_name <- function(entry, name, place) {
  if (!nzchar(name)) return(entry)
  if (place == "designs" && is.null(names(entry))) entry <- list(rule = entry)
  key <- switch(place, designs = "label", scenarios = "name")
  if (is.null(key) || is.null(names(entry)) || key %in% names(entry)) return(entry)
  c(as.list(entry), structure(list(name), names = key))
}

arms_of <- function(scenario) {
  if (!is.list(scenario)) return(NULL)
  arms <- names(scenario[["success"]] %||% scenario[["failure"]])
  if (all(nzchar(arms)) && !anyDuplicated(arms)) arms
}

names_arms <- function(x, arms) {
  length(arms) > 1 && length(x) == length(arms) && setequal(names(x), arms)
}

# Rates named after the arms are one entry. One arm's rate alone would be read as every arm's.
rates_by_arm <- function(missingness, arms) {
  rapply(list(missingness), function(rates) {
    if (any(names(rates) %in% c(arms, "control")) && length(rates) == 1) {
      fail(paste0("`missingness` has a rate for ", names(rates), " alone: give one for each arm."))
    }
  })
  if (names_arms(missingness, arms)) list(missingness) else missingness
}

rows <- function(x) {
  if (is.matrix(x)) return(lapply(seq_len(nrow(x)), function(i) x[i, ]))
  # data.frame() spreads a matrix over columns: success.1, success.2, or success.placebo, ...
  settings <- sub("^(success|failure)\\..+|^(.+)\\.[0-9]+$", "\\1\\2", names(x))
  columns <- lapply(split(seq_along(x), factor(settings, unique(settings))), function(at) {
    if (length(at) == 1) return(x[[at]])
    arms <- sub("^[^.]*\\.", "", names(x)[at])
    `dimnames<-`(as.matrix(x[at]), list(NULL, if (!all(grepl("^[0-9]+$", arms))) arms))
  })
  columns <- lapply(columns, function(column) if (is.null(dim(column))) column else rows(column))
  is_given <- function(value) !all(is.na(value) & !vapply(value, identical, NA, NaN))
  lapply(seq_len(nrow(x)), function(i) Filter(is_given, lapply(columns, `[[`, i)))
}

as_json <- function(x, place, arms) {
  if (is.null(x)) return("null")
  if (!is.atomic(x) && !is.list(x)) fail(paste0("`", place, "` cannot be a ", class(x)[1], "."))
  if (is.data.frame(x) || is.matrix(x)) x <- rows(x)
  if (names_arms(x, arms) && !has_settings(x, place)) x <- unname(x[match(arms, names(x))])
  if (if (is.list(x)) !length(x) || !is.null(names(x)) else has_settings(x, place)) {
    x <- Filter(Negate(is.null), as.list(x))
    values <- vapply(seq_along(x), function(i) as_json(x[[i]], names(x)[i], arms), "")
    pairs <- paste0(scalars(as.character(names(x))), ":", values, recycle0 = TRUE)
    return(paste0("{", paste(pairs, collapse = ","), "}"))
  }
  values <- if (is.list(x)) vapply(x, as_json, "", place, arms) else scalars(x)
  if (is.atomic(x) && length(x) == 1) values else paste0("[", paste(values, collapse = ","), "]")
}

# jsonlite writes 15 digits at most, and a double needs 17.
scalars <- function(x) {
  if (is.numeric(x)) {
    return(sub("NA", "null", sub("Inf", "Infinity", sprintf("%.17g", as.double(x)))))
  }
  x <- if (is.logical(x)) as.vector(x) else as_utf8(as.character(x))
  vapply(x, jsonlite::toJSON, "", auto_unbox = TRUE, na = "null", USE.NAMES = FALSE)
}
