# The sections that set mmdust beside other packages.

# Our time over that of glmnet's plain lasso on the same X and y, at most.
glmnet_targets <- c(
  lasso_tall = 1, lasso_wide = 1, lasso_cox = 0.5, lasso_gaussian = 0.5,
  fused_gaussian = 3, fused_binomial = 1.5, fused_cox = 1,
  reviews_gaussian = 4, reviews_binomial = 8, tree_cox = 0.25, records = 4,
  scale_wide = 5, scale_records = 2
)

beside_glmnet <- function(name, workload, ours, theirs) {
  ratio <- ours$seconds / theirs$seconds
  target <- unname(glmnet_targets[name])
  met <- is_certified(ours) && ratio <= target
  same_problem <- startsWith(name, "lasso_")
  c(
    "glmnet, s (runs)" = show_time(theirs),
    "Its lambdas" = length(theirs$value$lambda),
    "Its objective gap" = if (same_problem) objective_gap(workload, theirs$value, ours$value),
    "Ratio" = rounded(ratio),
    if (!is.na(target)) c("At most" = target, "Target" = verdict(met))
  )
}

speed_row <- function(name, options) {
  workload <- workloads()[[name]]()
  compare <- !is.null(workload$X) && has_package("glmnet") &&
    (options$slow_peers || name != "scale_records")
  lasso <- if (compare) function() glmnet_lasso(workload, NULL)
  times <- measure_in_turn(c(ours = fitting(workload), theirs = lasso), options)
  c(
    "Workload" = name, "mmdust, s (runs)" = show_time(times$ours),
    "Certified" = yes_no(is_certified(times$ours)),
    if (compare) beside_glmnet(name, workload, times$ours, times$theirs)
  )
}

speed_section <- function() {
  list(
    title = "Time of a path, beside glmnet's plain lasso on the same X and y",
    cases = names(workloads()),
    rows = function(name, options) list(speed_row(name, options))
  )
}

peer_cells <- function(peer, workload, ours, options) {
  if (!has_package(peer$package)) {
    return(c("Peer, s (runs)" = "not installed"))
  }
  if (!options$slow_peers) {
    return(c("Peer, s (runs)" = "skipped"))
  }
  loadNamespace(peer$package)
  theirs <- measure(function() peer$solve(workload, ours$value$lambda), options)
  gain <- theirs$seconds / ours$seconds
  c(
    "Peer, s (runs)" = show_time(theirs),
    "Its objective gap" = objective_gap(workload, theirs$value, ours$value),
    "Times faster" = rounded(gain), "At least" = peer$target,
    "Target" = verdict(is_certified(ours) && gain >= peer$target)
  )
}

peer_rows <- function(name, options) {
  workload <- workloads()[[name]]()
  ours <- measure(fitting(workload), options)
  lapply(peers()[[name]], function(peer) {
    c(
      "Workload" = name, "mmdust, s (runs)" = show_time(ours), "Peer" = peer$package,
      peer_cells(peer, workload, ours, options)
    )
  })
}

peers_section <- function() {
  list(
    title = "Beside other solvers of the same objective, on the same grid",
    cases = intersect(names(peers()), names(workloads())),
    rows = peer_rows
  )
}
