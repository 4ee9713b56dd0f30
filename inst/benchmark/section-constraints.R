# Fits under constraints, beside the same fits without them.

# Compositions of `p` parts under a taxonomy, whose logarithms have effects that sum to zero.
composition_workload <- function(n, p) {
  X <- correlated(n, p)
  X <- X - log(rowSums(exp(X)))
  truth <- c(rep(c(0.1, -0.1), each = 20), 0.5, -0.5, numeric(p - 42))
  tree <- taxonomy(colnames(X), c(100, 20, 5))
  list(X = X, y = respond(X %*% truth, "gaussian"), family = "gaussian", tree = tree, ratio = 1e-2)
}

# Each gives a workload and its constraints.
constrained_workloads <- function() {
  known <- function(name) workloads()[[name]]()
  rising <- function(workload) list(workload, inequality = differences(ncol(workload$D)))
  summing <- function(workload) list(workload, equality = rep(1, ncol(workload$X)))
  boxed <- function(name) list(known(name), lower.limits = -0.1, upper.limits = 0.1)
  list(
    positive_lasso_wide = function() list(known("lasso_wide"), lower.limits = 0),
    boxed_lasso_wide = function() boxed("lasso_wide"),
    boxed_lasso_tall = function() boxed("lasso_tall"),
    boxed_fused_gaussian = function() boxed("fused_gaussian"),
    zero_sum_lasso = function() summing(lasso_workload(200, 1000, "gaussian")),
    zero_sum_tree = function() summing(composition_workload(200, 1000)),
    monotone_fused = function() {
      truth <- rep(seq(-0.3, 0.3, length.out = 10), each = 30)
      rising(regression_workload(correlated(1000, 300), truth, "binomial", D = differences(300)))
    },
    monotone_signal = function() {
      y <- sort(rnorm(50))[sort(sample.int(50, 1e5, replace = TRUE))] + rnorm(1e5)
      rising(list(y = y, family = "gaussian", D = differences(1e5), ratio = 1e-4))
    }
  )
}

constraints_row <- function(name, options) {
  set.seed(1)
  arguments <- constrained_workloads()[[name]]()
  works <- list(bound = do.call(fitting, arguments), free = fitting(arguments[[1]]))
  times <- measure_in_turn(works, options)
  c(
    "Workload" = name, "Constrained, s (runs)" = show_time(times$bound),
    "Certified" = yes_no(is_certified(times$bound)), "Free, s (runs)" = show_time(times$free),
    "Ratio" = show_ratio(times$bound, times$free)
  )
}

constraints_section <- function() {
  list(
    title = "Under constraints, beside the same fit without them", position = 4,
    cases = names(constrained_workloads()),
    rows = function(name, options) list(constraints_row(name, options))
  )
}
