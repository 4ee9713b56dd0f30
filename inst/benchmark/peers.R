# Other solvers. Each takes a workload and our lambdas, and returns a path as path_objective()
# wants it. All but glmnet and rare sum the loss that we average, so their lambda is n times ours.

# glmnet has its default tolerance. It picks its own grid, and may end that grid early.
glmnet_lasso <- function(workload) {
  fit_with <- function(...) {
    suppressWarnings(
      glmnet::glmnet(workload$X, workload$y, workload$family, standardize = FALSE, ...)
    )
  }
  fit <- if (is.null(workload$ratio)) fit_with() else fit_with(lambda.min.ratio = workload$ratio)
  list(lambda = fit$lambda, a0 = fit$a0, beta = fit$beta)
}

genlasso_beta <- function(fit, lambda) {
  found <- coef(fit, lambda = lambda)
  found$beta[, match(lambda, found$lambda)]
}

# genlasso has no intercept; centring X and y is the same problem. Its general genlasso() is
# quicker here than fusedlasso1d(), but misses the optimum by up to 1%.
genlasso_fused <- function(workload, lambda) {
  X <- scale(workload$X, scale = FALSE)
  y <- workload$y
  summed <- length(y) * lambda
  fit <- genlasso::fusedlasso1d(y - mean(y), X = X, gamma = 1, minlam = min(summed), maxsteps = 1e6)
  beta <- genlasso_beta(fit, summed)
  list(lambda = lambda, a0 = mean(y) - drop(colMeans(workload$X) %*% beta), beta = beta)
}

genlasso_trend <- function(workload, lambda) {
  summed <- length(workload$y) * lambda
  fit <- genlasso::trendfilter(workload$y, ord = 1, minlam = min(summed), maxsteps = 1e6)
  list(lambda = lambda, beta = genlasso_beta(fit, summed))
}

glmgen_trend <- function(workload, lambda) {
  y <- workload$y
  fit <- glmgen::trendfilter(seq_along(y), y, k = 1, lambda = length(y) * lambda)
  list(lambda = lambda, beta = fit$beta)
}

# flsa returns an array of lambda by row by column, with lambda rising.
flsa_image <- function(workload, lambda) {
  n <- length(workload$y)
  images <- flsa::flsa(matrix(workload$y, sqrt(n)), lambda2 = n * lambda)
  list(lambda = lambda, beta = t(matrix(images, ncol = n))[, rank(lambda)])
}

# rare matches leaves to columns by position, so it is given the A that matches them by name.
rare_tree <- function(workload, lambda) {
  utils::capture.output(
    fit <- rare::rarefit(
      workload$y, workload$X,
      A = tree_matrices(workload)$A, lambda = lambda, alpha = 0.5
    )
  )
  list(lambda = lambda, a0 = fit$beta0[[1]], gamma = fit$gamma[[1]])
}

# tvdenoising takes one lambda at a time.
tvdenoising_chain <- function(workload, lambda) {
  y <- workload$y
  solve <- function(at) tvdenoising::tvdenoising(y, length(y) * at)
  list(lambda = lambda, beta = vapply(lambda, solve, y))
}

# The peers of each workload.
peers <- function() {
  peer <- function(package, solve, is_slow = TRUE) {
    list(package = package, solve = solve, is_slow = is_slow)
  }
  on_chain <- list(peer("tvdenoising", tvdenoising_chain, is_slow = FALSE))
  list(
    fused_gaussian = list(peer("genlasso", genlasso_fused)),
    reviews_gaussian = list(peer("rare", rare_tree)),
    trend = list(peer("glmgen", glmgen_trend), peer("genlasso", genlasso_trend)),
    image = list(peer("flsa", flsa_image)),
    chain = on_chain, chain_one_lambda = on_chain
  )
}

# The range over lambda of a peer's objective relative to ours: positive where ours is lower.
objective_gap <- function(workload, path, fit) {
  if (!identical(path$lambda, fit$lambda)) fit <- fit_workload(workload, lambda = path$lambda)
  gap <- path_objective(workload, path) / path_objective(workload, fit) - 1
  paste(show_small(range(gap)), collapse = " to ")
}
