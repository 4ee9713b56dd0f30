# Properties of the exact method on random problems; inst/stress runs the first at length.

# Calls `check(case, fit)` on each seed's case that has a path, and expects most to have one.
for_random_fits <- function(seeds, check, ...) {
  fitted <- 0
  for (seed in seeds) {
    case <- random_case(seed, ...)
    fit <- try_case(case)
    if (inherits(fit, "error")) next
    check(case, fit)
    fitted <- fitted + 1
  }
  testthat::expect_gt(fitted, 0.7 * length(seeds))
}

# Coefficients need not be unique, so two fits are compared by their objectives, recomputed.
expect_same_optimum <- function(case, fit, other) {
  testthat::expect_true(all(other$converged))
  ours <- plain_objective(case, fit)
  testthat::expect_lte(max(abs(plain_objective(case, other) - ours)), 1e-6 * max(abs(ours), 1e-20))
}

expect_sound <- function(seeds, kinds) {
  verdicts <- vapply(seeds, function(seed) judge_case(random_case(seed, kinds)), "")
  testthat::expect_length(seeds[!verdicts %in% sound_verdicts], 0)
  testthat::expect_gt(mean(verdicts == "optimal"), 0.9)
}

test_that("fits meet the optimality conditions, and only problems without an optimum are refused", {
  skip_if_not_installed("ECOSolveR")
  # The second seeds are rare cases: scales of X far apart under dependent rows, a top lambda far
  # below the gradient, a ridge on a zero column, a saturating Cox model with late entry, and
  # separation along several directions at once.
  seeds <- c(1:150, 768, 815, 970, 1155, 2281, 2688, 419, 2284, 5114)
  expect_sound(seeds, plain_kinds)
  expect_sound(1:150, structured_kinds)
  # A null fit that proves too rough once the top lambda is known.
  expect_sound(c(8, 156), "scaled")
})

test_that("the judge sees a wrong fit", {
  skip_if_not_installed("ECOSolveR")
  case <- c(simulate_case("binomial"), list(D = difference_matrix(6)))
  fit <- try_case(case)
  expect_identical(judge_case(case, fit), "optimal")
  fit$beta[1, 5] <- fit$beta[1, 5] + 1e-3
  expect_identical(judge_case(case, fit), "false convergence")
  separated <- replace(case, "y", list(as.numeric(rowSums(case$X) > 0)))
  expect_identical(judge_case(separated), "no optimum")
  expect_identical(judge_case(case, try_case(separated)), "false refusal")
})

test_that("sparse X gives what dense X does", {
  for_random_fits(201:260, function(case, fit) {
    if (is.null(case$X)) case$intercept <- FALSE
    X <- if (is.null(case$X)) diag(length(case$y)) else case$X
    sparse <- try_case(case, X = Matrix::Matrix(X, sparse = TRUE), lambda = fit$lambda)
    expect_same_optimum(case, fit, sparse)
  })
})

test_that("a warm path equals cold single fits", {
  for_random_fits(301:340, function(case, fit) {
    for (k in intersect(c(3, 6), seq_along(fit$lambda))) {
      expect_same_optimum(case, fit_columns(fit, k), try_case(case, lambda = fit$lambda[k]))
    }
  })
})

test_that("each fast path equals the general one", {
  for_random_fits(
    401:520,
    kinds = c("lasso", "chain", "forest", "graph", structured_kinds), function(case, fit) {
      general <- try_case(case, D = without_structure(case$D), lambda = fit$lambda)
      expect_same_optimum(case, fit, general)
    }
  )
})

test_that("the top lambda is where the first row opens, for any D", {
  for_random_fits(501:560, function(case, fit) {
    if (fit$lambda[1] == 0) return()
    near <- try_case(case, lambda = fit$lambda[1] * c(1, 0.99))
    expect_identical(lengths(near$active) > 0, c(FALSE, TRUE))
  })
})

test_that("a face too large to factorize is still solved", {
  withr::local_seed(1)
  X <- Matrix::rsparsematrix(8000, 5000, nnz = 60000)
  y <- simulate_response(as.numeric(X %*% rnorm(5000, sd = 0.3)), "poisson")
  fit <- mmdust(X, y, family = "poisson", ridge = 1e-4, nlambda = 4, lambda.min.ratio = 1e-4)
  expect_gt(max(fit$df), 4096)
  expect_true(all(fit$converged))
  residual <- exp(fit$a0[4] + as.numeric(X %*% fit$beta[, 4])) - y
  gradient <- as.numeric(Matrix::crossprod(X, residual)) / 8000 + 1e-4 * fit$beta[, 4]
  active <- fit$beta[, 4] != 0
  expect_equal(gradient[active], -fit$lambda[4] * sign(fit$beta[active, 4]), tolerance = 1e-5,
    ignore_attr = TRUE
  )
  expect_lte(max(abs(gradient)), fit$lambda[4] * (1 + 1e-5))
})

test_that("columns scaled by 1e-8 and 1e8 at once are solved under any D", {
  for (seed in 601:630) {
    case <- random_case(seed, kinds = c("graph", "banded", "dense", "deficient"))
    if (is.null(case$X)) next
    case$X <- sweep(case$X, 2, rep_len(c(1e-8, 1, 1e8, 1), ncol(case$X)), "*")
    fit <- try_case(case, lambda.min.ratio = 1e-4)
    if (!inherits(fit, "error")) expect_optimal(case, fit)
  }
})

test_that("at lambda = 0 a ridge on a zero column converges, and near copies are no separation", {
  case <- c(simulate_case("binomial"), list(D = difference_matrix(6, 2), ridge = 0.1))
  case$X[, 3] <- 0
  expect_optimal(case, fit_case(case, lambda = 0))
  for (distance in 10^-(4:8)) {
    case <- c(simulate_case("binomial"), list(D = diag(6)[3:6, ]))
    case$X[, 2] <- case$X[, 1] + distance * case$X[, 2]
    expect_optimal(case, fit_case(case, nlambda = 3))
  }
})

test_that("long runs of high differences are solved, alone and among dependent rows", {
  withr::local_seed(1)
  y <- pmax(3 * sin(12 * (1:400) / 400), 0) + rnorm(400)
  side <- Matrix::Diagonal(20)
  penalties <- list(
    penalty_trend(400, order = 3), penalty_trend(400, order = 2, x = sort(runif(400))),
    penalty_trend(400, order = 2, sparsity = 1e-3),
    rbind(Matrix::kronecker(side, penalty_trend(20)), Matrix::kronecker(penalty_trend(20), side))
  )
  for (D in penalties) {
    case <- list(X = NULL, y = y, D = D)
    expect_optimal(case, fit_case(case, nlambda = 12, lambda.min.ratio = 1e-3))
  }
})

test_that("long thin graphs with cycles are solved", {
  withr::local_seed(1)
  n <- 5000
  y <- 3 * sin(12 * (1:n) / n) + rnorm(n)
  ring <- cbind(1:n, c(2:n, 1))
  ladder <- rbind(cbind(1:(n - 1), 2:n), cbind(1:(n - 2), 3:n))
  for (edges in list(ring, ladder)) {
    case <- list(X = NULL, y = y, D = penalty_graph(edges, n))
    expect_optimal(case, fit_case(case, nlambda = 8, lambda.min.ratio = 1e-3))
  }
})
