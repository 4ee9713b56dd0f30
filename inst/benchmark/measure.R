# Timing and objectives.

now <- function() as.numeric(Sys.time())

# Calls each of `works` up to `options$runs` times, and starts no new run of one that has used
# `options$budget` seconds. They take turns, so that the machine's drift meets all alike.
# Gives for each the median time, the number of runs and the last value.
measure_in_turn <- function(works, options) {
  seconds <- values <- vector("list", length(works))
  for (k in rep(seq_along(works), options$runs)) {
    if (sum(seconds[[k]]) > options$budget) next
    values[k] <- list(NULL)
    gc()
    start <- now()
    values[k] <- list(works[[k]]())
    seconds[[k]] <- c(seconds[[k]], now() - start)
  }
  timing <- function(work, seconds, value) {
    list(seconds = median(seconds), runs = length(seconds), value = value)
  }
  Map(timing, works, seconds, values)
}

measure <- function(work, options) measure_in_turn(list(work), options)[[1]]

# Whether every lambda converged, and the path went as far as its grid asked.
is_certified <- function(timing) {
  all(timing$value$converged) && timing$value$stop_reason %in% c("complete", "saturated")
}

# The call that fits a workload. Its arguments are forced here, outside the clock.
fitting <- function(workload, ...) {
  list(workload, ...)
  function() fit_workload(workload, ...)
}

mean_loss <- function(workload, eta) {
  y <- workload$y
  switch(workload$family,
    gaussian = mean((y - eta)^2) / 2,
    binomial = mean(pmax(eta, 0) + log1p(exp(-abs(eta))) - y * eta),
    poisson = mean(exp(eta) - y * eta),
    cox = -survival::coxph(y ~ offset(eta), timefix = FALSE)$loglik[1] / length(eta)
  )
}

# A and D of a workload's tree: columns in the order of a fit's gamma, rows of A in that of beta.
tree_matrices <- function(workload) {
  tree <- workload_penalty(workload)
  list(A = tree$A[colnames(workload$X), ], D = tree$D)
}

# The objective at each lambda of a path (lambda, a0, and beta or, for a tree, gamma), computed
# without the engine so that every solver is judged alike.
path_objective <- function(workload, path) {
  if (is.null(workload$tree)) {
    beta <- path$beta
    penalized <- workload$D %*% beta
  } else {
    tree <- tree_matrices(workload)
    beta <- tree$A %*% path$gamma
    penalized <- tree$D %*% path$gamma
  }
  eta <- as.matrix(if (is.null(workload$X)) beta else workload$X %*% beta)
  if (!is.null(path$a0)) eta <- sweep(eta, 2, path$a0, "+")
  loss <- apply(eta, 2, mean_loss, workload = workload)
  unname(loss + path$lambda * Matrix::colSums(abs(penalized)))
}

largest_difference <- function(a, b) max(abs(a - b)) / max(abs(b))
