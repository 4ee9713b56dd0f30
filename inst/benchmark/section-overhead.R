# The sections that set one way of calling mmdust beside another.

# The builder's version of each workload's D, from the number of columns.
penalty_builders <- list(
  lasso_tall = function(p) mmdust::penalty_lasso(p),
  fused_binomial = function(p) mmdust::penalty_fused(p, sparsity = 1),
  trend = function(p) mmdust::penalty_trend(p, order = 1),
  image = function(p) mmdust::penalty_grid(rep(sqrt(p), 2))
)

plain_rows <- function(name, options) {
  workload <- workloads()[[name]]()
  p <- ncol(workload$D)
  # Beyond that size, reading a dense matrix takes longer than the fit.
  dense <- p <= 1000
  penalties <- list(if (dense) as.matrix(workload$D) else workload$D, penalty_builders[[name]](p))
  times <- measure_in_turn(lapply(penalties, function(D) fitting(workload, D = D)), options)
  plain <- times[[1]]
  built <- times[[2]]
  list(c(
    "Workload" = name, "Plain matrix" = if (dense) "dense" else "sparse",
    "Plain, s (runs)" = show_time(plain), "Builder, s (runs)" = show_time(built),
    "Difference in beta" = show_small(largest_difference(plain$value$beta, built$value$beta)),
    "Ratio" = show_ratio(plain, built)
  ))
}

plain_section <- function() {
  list(
    title = "A plain matrix against the builder's output", position = 10,
    cases = names(penalty_builders), rows = plain_rows
  )
}

stagewise_rows <- function(name, options) {
  helper <- file.path(options$folder, "..", "..", "tests", "testthat", "helper-stagewise.R")
  if (!file.exists(helper)) {
    return(list(c("Workload" = name, "Steps" = "needs the tests of a checkout")))
  }
  source(helper, local = TRUE)
  workload <- workloads()[[name]]()
  tree <- tree_matrices(workload)
  control <- mmdust::mmdust_control(eps = 0.05, n_major = 1, n_dual = 15)
  ours <- measure(options = options, function() {
    # The paper's few dual steps are known to lag behind the exact path.
    suppressWarnings(
      fit_workload(workload, method = "stagewise", control = control),
      classes = "mmdust_stalled"
    )
  })
  plain <- measure(options = options, function() {
    stagewise_reference(
      workload$X, workload$y, tree$D, workload$family,
      A = tree$A, eps = control$eps, n_major = control$n_major, n_dual = control$n_dual,
      lambda.min.ratio = workload$ratio
    )
  })
  kept <- vapply(ours$value$lambda, function(at) which.min(abs(plain$value$lambda - at)), 1L)
  difference <- largest_difference(ours$value$beta, plain$value$beta[, kept])
  list(c(
    "Workload" = name, "Steps" = length(plain$value$lambda),
    "mmdust, s (runs)" = show_time(ours), "Plain R, s (runs)" = show_time(plain),
    "Difference in beta" = show_small(difference),
    "Ratio" = show_ratio(ours, plain)
  ))
}

stagewise_section <- function() {
  list(
    title = "The stagewise method against its transcription in plain R", position = 11,
    cases = "tree_cox", rows = stagewise_rows
  )
}
