# The section on formulas: what building the matrices costs, and how a call grows with the rows.

# Policies with a variable for each of six terms, and a formula that needs nothing else.
policy_workload <- function(n) {
  set.seed(1)
  codes <- sprintf("%d%d%d", rep(1:5, each = 40), rep(1:8, each = 5), 1:5)
  cells <- matrix(1:100, 10)
  map <- cbind(c(cells[-10, ], cells[, -10]), c(cells[-1, ], cells[, -1]))
  data <- data.frame(
    age = sample(18:85, n, TRUE), value = rlnorm(n), district = sample.int(100, n, TRUE),
    make = factor(sample.int(20, n, TRUE)), trade = sample(codes, n, TRUE),
    u = rnorm(n), v = rnorm(n), years = runif(n, 0.2, 1)
  )
  effects <- cbind(
    data$age < 26, pmin(data$value, 2), data$district > 60, as.integer(data$make) %% 3,
    startsWith(data$trade, "2"), data$u / 3
  )
  data$claims <- rpois(n, data$years * exp(rowSums(effects) / 4 - 2.5))
  formula <- claims ~ fused(age) + trend(value) + graph(district, map) + clustered(make) +
    tree(trade, trades) + lasso(u, v) + offset(log(years))
  settings <- list(map = map, trades = mmdust::prefix_taxonomy(codes, 1:2))
  environment(formula) <- list2env(settings, parent = globalenv())
  list(formula = formula, data = data)
}

# Runs in a new process that holds only the inputs. Gives the median time of some calls, the share
# outside the engine, and the first call's peak of memory beyond the inputs, in MB.
time_formula <- function(file, runs) {
  resident <- function(field) {
    line <- grep(field, readLines("/proc/self/status"), value = TRUE)
    as.numeric(gsub("\\D", "", line)) * 1024 / 1e6
  }
  now <- function() as.numeric(Sys.time())
  workload <- readRDS(file)
  in_engine <- 0
  solve_path <- asNamespace("mmdust")$solve_path
  utils::assignInNamespace("solve_path", ns = "mmdust", function(...) {
    list(...)
    in_engine <<- in_engine - now()
    on.exit(in_engine <<- in_engine + now())
    solve_path(...)
  })
  gc()
  inputs <- resident("^VmRSS")
  results <- vapply(seq_len(runs), function(run) {
    gc()
    in_engine <<- 0
    start <- now()
    fit <- mmdust::mmdust(workload$formula, workload$data, family = "poisson")
    seconds <- now() - start
    c(
      seconds = seconds, outside = 1 - in_engine / seconds,
      peak = resident("^VmHWM") - inputs, certified = all(fit$converged)
    )
  }, numeric(4))
  replace(results[, order(results["seconds", ])[(runs + 1) %/% 2]], "peak", results["peak", 1])
}

formula_rows <- function(name, options) {
  if (!file.exists("/proc/self/status") || !has_package("callr")) {
    return(list(c("Rows" = "needs Linux and the package callr")))
  }
  file <- tempfile(fileext = ".rds")
  on.exit(unlink(file))
  sizes <- c(2e4, 2e5, 2e6)
  used <- vapply(sizes, function(n) {
    saveRDS(policy_workload(n), file, compress = FALSE)
    callr::r(time_formula, list(file, if (n > 1e6) 1 else min(options$runs, 3)))
  }, numeric(4))
  lapply(seq_along(sizes), function(k) {
    growth <- function(field) if (k > 1) rounded(used[field, k] / used[field, k - 1]) else ""
    c(
      "Rows" = format(sizes[k], big.mark = ",", scientific = FALSE),
      "Call, s" = rounded(used[["seconds", k]]), "Certified" = yes_no(used[["certified", k]] == 1),
      "Share outside the engine" = rounded(used[["outside", k]]),
      "Peak, MB" = rounded(used[["peak", k]]),
      "Time over the row above" = unname(growth("seconds")),
      "Memory over the row above" = unname(growth("peak"))
    )
  })
}

formula_section <- function() {
  list(title = "A formula with six terms", position = 7.5, cases = "policies", rows = formula_rows)
}
