# A study, as an R user writes it, turned into JSON. Checking it is left to the service.

# R has named vectors where JSON has both objects and arrays. At these places, a name that matches
# the pattern is a setting. Any other name is the user's own word for an arm or an entry.
SETTINGS <- c(
  scenarios = "^(name|success|failure|mean|sd|values|probabilities|n)$",
  designs = "^(rule|label)$", imputation = "^method$",
  missingness = "^(on_.*|sweep|arms)$", n = "^(power|min|max|step)$", looks = "^(every|first)$",
  sweep = "^(from|to|by)$", analysis = ".", stopping = ".", efficacy = ".", futility = ".",
  equivalence = ".", expected_success = ".", plan = "."
)
SETTINGS[["null_missingness"]] <- SETTINGS[["missingness"]]
LISTS <- c("scenarios", "designs", "imputation")

study_bytes <- function(study) {
  if (is_string(study)) {
    if (!utils::file_test("-f", study)) fail(paste0("There is no file ", study, "."))
    return(readBin(study, "raw", file.size(study)))
  }
  if (!is.list(study) || is.data.frame(study) || is.null(names(study))) {
    fail("`study` must be a list with `scenarios` and `designs`, or the path of a JSON file.")
  }
  study <- Filter(Negate(is.null), study)
  for (place in intersect(LISTS, names(study))) study[[place]] <- entries(study[[place]], place)
  named <- lapply(study[["scenarios"]], arms_of)
  arms <- as.character(unlist(study[["arm_names"]] %||% Find(Negate(is.null), named)))
  if (length(arms) && all(vapply(named, setequal, NA, arms))) study[["arm_names"]] <- arms
  study[["missingness"]] <- missingness_entries(study[["missingness"]], arms)
  study[["analysis"]] <- analyses(study[["analysis"]], arms)
  if (is.list(study[["plan"]])) check_every_arm(study[["plan"]][["missingness"]], arms)
  charToRaw(as_json(study, "", arms))
}

has_settings <- function(x, place) {
  place %in% names(SETTINGS) && any(grepl(SETTINGS[[place]], names(x)))
}

# One of the grid's lists, as a list of entries.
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
  named_entries(x, place)
}

named_entries <- function(x, place) {
  x <- Filter(Negate(is.null), as.list(x))
  parts <- Map(function(entry, name) {
    lapply(if (is.data.frame(entry)) rows(entry) else list(entry), with_name, name, place)
  }, x, names(x) %||% character(length(x)))
  do.call(c, unname(parts)) %||% character()
}

# In `list(tuned = "TTS")`, the name is the design's label. Likewise for a scenario or analysis.
with_name <- function(entry, name, place) {
  if (!nzchar(name)) return(entry)
  if (place == "designs" && is.null(names(entry))) entry <- list(rule = entry)
  key <- switch(place, designs = "label", analysis = "label", scenarios = "name")
  is_object <- !is.null(names(entry)) || identical(entry, list())
  if (is.null(key) || !is_object || key %in% names(entry)) return(entry)
  c(as.list(entry), structure(list(name), names = key))
}

# One analysis, or a list of them. Of its settings, only a sweep, stand-ins and nulls have parts.
analyses <- function(x, arms) {
  with_nulls <- function(analysis) {
    if (!"null_missingness" %in% names(analysis)) return(analysis)
    analysis <- as.list(analysis)
    analysis[["null_missingness"]] <- missingness_entries(analysis[["null_missingness"]], arms)
    analysis
  }
  is_analysis <- function(x) (is.list(x) || !is.null(names(x))) && !"sweep" %in% names(x)
  if (is.data.frame(x)) return(lapply(rows(x), with_nulls))
  several <- is.list(x) && length(x) && all(vapply(x, is_analysis, NA)) &&
    !any(names(x) %in% c("missing", "null_success", "null_missingness"))
  if (several) lapply(named_entries(x, "analysis"), with_nulls) else with_nulls(x)
}

arms_of <- function(scenario) {
  if (!is.list(scenario)) return(NULL)
  chances <- scenario[["probabilities"]]
  per_arm <- Find(Negate(is.null), scenario[c("success", "failure", "mean", "odds_ratio")])
  arms <- names(per_arm %||% if (is_rows(chances)) scale_rows(chances))
  if (all(nzchar(arms)) && !anyDuplicated(arms)) arms
}

# Whether a scale's probabilities are rows. A list of numbers and sweeps is one row.
is_rows <- function(x) {
  length(dim(x)) == 2 || is.list(x) && !"sweep" %in% names(x) && all(lengths(x) > 1)
}

# Those rows as a list, named after the arms if they have names.
scale_rows <- function(x) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.matrix(x)) structure(rows(unname(x)), names = rownames(x)) else x
}

names_arms <- function(x, arms) {
  length(arms) > 1 && length(x) == length(arms) && setequal(names(x), arms)
}

# Rates named after the arms are one entry.
missingness_entries <- function(x, arms) {
  if (is.null(x)) return(NULL)
  check_every_arm(x, arms)
  if (names_arms(x, arms) && !is.data.frame(x)) list(x) else entries(x, "missingness")
}

# One arm's rate alone would be read as every arm's.
check_every_arm <- function(rates, arms) {
  if (length(rates) == 1 && any(names(rates) %in% c(arms, "control"))) {
    fail(paste0("`missingness` has a rate for ", names(rates), " alone: give one for each arm."))
  }
  if (is.list(rates)) for (part in rates) check_every_arm(part, arms)
}

# c(0.3, list(sweep = ...)) is a list with a sweep in its second place. c(sweep = 1:2) has lost the
# bounds of its sweep, and would be read as a value per arm.
with_sweeps <- function(x, place) {
  if (any(grepl("^sweep([0-9]+|\\.(from|to|by))$", names(x))) && is.numeric(x)) {
    fail(paste0("In `", place, "`, write a sweep with list(sweep = ...), and not with c()."))
  }
  if (!is.list(x) || !setequal(names(x), c("", "sweep"))) return(x)
  lapply(seq_along(x), function(i) if (nzchar(names(x)[i])) x[i] else x[[i]])
}

rows <- function(x) {
  if (is.matrix(x)) return(lapply(seq_len(nrow(x)), function(i) x[i, ]))
  # data.frame() spreads a matrix over columns: success.1, success.2, or success.placebo, ...
  spread <- "^(success|failure|mean|sd|odds_ratio|values|probabilities|joins)\\..+|^(.+)\\.[0-9]+$"
  settings <- sub(spread, "\\1\\2", names(x))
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
  if (place == "probabilities" && is_rows(x)) {
    x <- scale_rows(x)
    x <- if (length(x) == 1) x[[1]] else unname(if (names_arms(x, arms)) x[arms] else x)
  }
  if (is.data.frame(x) || is.matrix(x)) x <- rows(x)
  x <- with_sweeps(x, place)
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
