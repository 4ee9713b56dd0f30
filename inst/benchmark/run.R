# Benchmarks the installed package and prints Markdown tables.
#
# Usage: Rscript inst/benchmark/run.R [options] [pattern ...]
#   pattern           Runs the cases whose name, "section/case", matches any pattern.
#   --list            Names the chosen cases and runs none.
#   --no-slow-peers   Skips every peer but glmnet, and glmnet on scale_records.
#   --runs=7          The most runs of one call; the tables give their median.
#   --budget=8        Seconds of one call's runs after which no further run starts.

parse_options <- function(arguments) {
  flags <- arguments[startsWith(arguments, "--")]
  unknown <- flags[!grepl("^--(list|no-slow-peers|(runs|budget)=[1-9][0-9]*)$", flags)]
  if (length(unknown)) {
    stop("Cannot read ", toString(unknown), "; the top of run.R lists the options.", call. = FALSE)
  }
  number <- function(name, default) {
    given <- sub(".*=", "", flags[startsWith(flags, paste0("--", name, "="))])
    as.numeric(c(given, default)[1])
  }
  list(
    pattern = paste(setdiff(arguments, flags), collapse = "|"),
    list = "--list" %in% flags, slow_peers = !"--no-slow-peers" %in% flags,
    runs = number("runs", 7), budget = number("budget", 8)
  )
}

# Each section has a title, the names of its cases, and a function that gives one case's rows.
choose_sections <- function(pattern) {
  sections <- list(
    speed = speed_section(), peers = peers_section(), scaling = scaling_section(),
    memory = memory_section(), plain = plain_section(), threads = threads_section(),
    cv = cv_section(), stagewise = stagewise_section(), families = families_section()
  )
  for (name in names(sections)) {
    cases <- sections[[name]]$cases
    sections[[name]]$cases <- cases[grepl(pattern, paste0(name, "/", cases))]
  }
  Filter(function(section) length(section$cases) > 0, sections)
}

processor_name <- function() {
  lines <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo") else character()
  c(sub(".*: ", "", grep("^model name", lines, value = TRUE)), R.version$arch)[1]
}

print_setting <- function() {
  packages <- c("mmdust", "glmnet", "genlasso", "rare", "glmgen", "flsa")
  installed <- Filter(has_package, packages)
  versions <- vapply(installed, function(name) utils::packageDescription(name)$Version, "")
  absent <- setdiff(packages, installed)
  blas <- sub(".*/([^/]*/[^/]*)$", "\\1", extSoftVersion()[["BLAS"]])
  writeLines(c(
    sprintf("- %s, %d cores; R %s.", processor_name(), parallel::detectCores(), getRversion()),
    sprintf("- BLAS: %s, with threads: %s.", blas, Sys.getenv("OMP_NUM_THREADS", "its default")),
    sprintf("- Packages: %s.", toString(paste(installed, versions))),
    if (length(absent)) sprintf("- Not installed: %s.", toString(absent)),
    if ("rare" %in% absent) "- The reviews workloads are left out, since rare holds their data.",
    "- Times are medians of the whole call. Certified: all 100 lambdas converged.",
    "- An objective gap is the range over lambda of their objective over ours, less 1."
  ))
}

# Returns whether every case ran. One that fails is reported, and the others go on.
run_section <- function(section, options) {
  results <- lapply(section$cases, function(case) {
    tryCatch(section$rows(case, options), error = identity)
  })
  failed <- vapply(results, inherits, NA, "error")
  cat("\n### ", section$title, "\n\n", sep = "")
  if (!all(failed)) print_table(unlist(results[!failed], recursive = FALSE))
  reasons <- vapply(results[failed], conditionMessage, "")
  cat(sprintf("\n**%s failed:** %s\n", section$cases[failed], reasons), sep = "")
  !any(failed)
}

main <- function(options) {
  sections <- choose_sections(options$pattern)
  if (!length(sections)) stop("No case matches; --list names them all.", call. = FALSE)
  if (options$list) {
    for (name in names(sections)) writeLines(paste0(name, "/", sections[[name]]$cases))
    return(TRUE)
  }
  # Loading a package is not part of any call's time.
  lapply(Filter(has_package, c("mmdust", "survival", "glmnet")), loadNamespace)
  print_setting()
  all(vapply(sections, run_section, NA, options))
}

folder <- dirname(normalizePath(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))))
for (script in setdiff(list.files(folder, "\\.R$"), "run.R")) source(file.path(folder, script))
quit(status = as.integer(!main(c(parse_options(commandArgs(TRUE)), folder = folder))))
