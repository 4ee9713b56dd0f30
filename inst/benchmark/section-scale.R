# The sections on growth: of time with size, of memory, and of speed with threads.

# Each case builds its workload at a multiple of the base size.
scaling_cases <- list(
  counts_length = function(times) counts_workload(1e5 * times),
  trend_length = function(times) trend_workload(5000 * times),
  dense_rows = function(times) fused_workload(2000 * times, 500, "binomial"),
  sparse_rows = function(times) records_workload(13398 * times, 173, 0.0054, c(18, 3))
)

scaling_rows <- function(name, options) {
  at_size <- function(multiple) {
    set.seed(1)
    scaling_cases[[name]](multiple)
  }
  sized <- list(small = at_size(1), large = at_size(10))
  times <- measure_in_turn(lapply(sized, fitting), options)
  certified <- is_certified(times$small) && is_certified(times$large)
  list(c(
    "Case" = name, "n" = format(NROW(sized$small$y), big.mark = ",", scientific = FALSE),
    "At n, s (runs)" = show_time(times$small), "At 10 n, s (runs)" = show_time(times$large),
    "Certified" = yes_no(certified), "Ratio" = show_ratio(times$large, times$small)
  ))
}

scaling_section <- function() {
  list(
    title = "Ten times the length of a signal, or the rows of X", position = 7,
    cases = names(scaling_cases), rows = scaling_rows
  )
}

# Runs in a new process that holds only the inputs, so that its peak is the fit's. Sizes in MB.
fit_and_weigh <- function(file, workloads_script) {
  resident <- function(field) {
    line <- grep(field, readLines("/proc/self/status"), value = TRUE)
    as.numeric(gsub("\\D", "", line)) * 1024 / 1e6
  }
  source(workloads_script)
  loadNamespace("mmdust")
  workload <- readRDS(file)
  gc()
  inputs <- resident("^VmRSS")
  fit <- fit_workload(workload)
  peak <- resident("^VmHWM") - inputs
  # The fit's data are the inputs themselves.
  c(peak = peak, fit = as.numeric(object.size(fit) - object.size(fit$data)) / 1e6)
}

memory_rows <- function(name, options) {
  if (!file.exists("/proc/self/status") || !has_package("callr")) {
    return(list(c("Workload" = name, "Peak, MB" = "needs Linux and the package callr")))
  }
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  saveRDS(workloads()[[name]](), file, compress = FALSE)
  used <- callr::r(fit_and_weigh, list(file, file.path(options$folder, "workloads.R")))
  list(c(
    "Workload" = name, "Returned fit, MB" = rounded(used[["fit"]]),
    "Peak, MB" = rounded(used[["peak"]])
  ))
}

memory_section <- function() {
  list(
    title = "Peak memory beyond the inputs", position = 8,
    cases = grep("^scale_", names(workloads()), value = TRUE), rows = memory_rows
  )
}

threads_rows <- function(name, options) {
  workload <- workloads()[[name]]()
  on <- function(threads) fitting(workload, control = mmdust::mmdust_control(threads = threads))
  times <- measure_in_turn(lapply(1:2, on), options)
  one <- times[[1]]
  two <- times[[2]]
  list(c(
    "Workload" = name, "One, s (runs)" = show_time(one), "Two, s (runs)" = show_time(two),
    "Certified" = yes_no(is_certified(one) && is_certified(two)),
    "Times faster" = show_ratio(one, two),
    "Difference in beta" = show_small(largest_difference(two$value$beta, one$value$beta))
  ))
}

threads_section <- function() {
  list(
    title = "Two threads against one", position = 9,
    cases = c("lasso_tall", "lasso_wide", "lasso_cox", "lasso_gaussian", "tariff", "scale_wide"),
    rows = threads_rows
  )
}
