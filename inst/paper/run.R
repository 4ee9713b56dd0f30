# Repeats the studies of Chen and Chen with the installed package, and prints Markdown tables.
#
# Usage: Rscript inst/paper/run.R [options] [study ...]
#   study               Any of snr, leaves, lag, reviews and records. The default is all of them.
#   --runs=100          Repetitions of the Cox studies. The applications always have 10 folds.
#   --baseline-runs=3   Repetitions, or folds, for the methods that cross-validate.

studies <- function() {
  list(
    snr = snr_study, leaves = leaves_study, lag = lag_study,
    reviews = reviews_study, records = records_study
  )
}

read_arguments <- function(arguments) {
  is_count <- grepl("^--(baseline-)?runs=[1-9][0-9]*$", arguments)
  unknown <- setdiff(arguments[!is_count], names(studies()))
  if (length(unknown)) {
    stop("Cannot read ", toString(unknown), "; the top of run.R lists the choices.", call. = FALSE)
  }
  counts <- c(runs = 100, `baseline-runs` = 3)
  given <- arguments[is_count]
  counts[gsub("^--|=.*", "", given)] <- as.numeric(sub(".*=", "", given))
  list(
    studies = if (all(is_count)) names(studies()) else arguments[!is_count],
    runs = counts[["runs"]], baseline_runs = counts[["baseline-runs"]]
  )
}

folder <- dirname(normalizePath(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))))
scripts <- c(
  file.path("..", "benchmark", c("workloads.R", "tables.R")),
  setdiff(list.files(folder, "\\.R$"), "run.R")
)
for (script in scripts) source(file.path(folder, script))
settings <- read_arguments(commandArgs(TRUE))
# Loading a package is not part of any method's time.
invisible(lapply(c("mmdust", "survival"), loadNamespace))
cat("Means, with standard errors in brackets. Times are processor seconds for one run.\n")
for (study in studies()[settings$studies]) study(settings)
