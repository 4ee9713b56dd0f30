# The sections that set mmdust beside glmnet's plain lasso on the same X and y.

glmnet_row <- function(name, options, default_grid) {
  workload <- workloads()[[name]]()
  if (default_grid) workload$ratio <- NULL
  compare <- has_package("glmnet") && (options$slow_peers || name != "scale_records")
  lasso <- if (compare) function() glmnet_lasso(workload)
  times <- measure_in_turn(c(ours = fitting(workload), theirs = lasso), options)
  ours <- times$ours
  theirs <- times$theirs
  c(
    "Workload" = name, "mmdust, s (runs)" = show_time(ours),
    "Lambdas" = if (default_grid) length(ours$value$lambda),
    "Certified" = yes_no(is_certified(ours)),
    if (compare) {
      c(
        "glmnet, s (runs)" = show_time(theirs), "Its lambdas" = length(theirs$value$lambda),
        "Its objective gap" = if (default_grid) lasso_gap(name, workload, theirs, ours),
        "Ratio" = show_ratio(ours, theirs)
      )
    }
  )
}

# Only in the `lasso_` workloads do both solve the same problem.
lasso_gap <- function(name, workload, theirs, ours) {
  if (startsWith(name, "lasso_")) objective_gap(workload, theirs$value, ours$value) else ""
}

defaults_section <- function() {
  cases <- c(
    "lasso_tall", "lasso_wide", "lasso_cox", "lasso_gaussian", "fused_gaussian", "fused_binomial",
    "fused_cox", "reviews_gaussian", "reviews_binomial", "tree_cox", "records"
  )
  list(
    title = "Beside glmnet, each with its default grid", position = 1,
    cases = intersect(cases, names(workloads())),
    rows = function(name, options) list(glmnet_row(name, options, default_grid = TRUE))
  )
}

structures_section <- function() {
  list(
    title = "Beside glmnet, down to the same ratio", position = 2,
    cases = c(
      "network_scaled", "network_signed", "lasso_plus_row", "clustered", "clustered_large",
      "tariff", "general", "scale_wide", "scale_records"
    ),
    rows = function(name, options) list(glmnet_row(name, options, default_grid = FALSE))
  )
}
