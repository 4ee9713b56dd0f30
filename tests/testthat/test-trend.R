wave <- function(n) 3 * sin(12 * seq_len(n) / n)

test_that("a trend filter takes about one step a lambda, however long the signal", {
  withr::local_seed(1)
  for (n in c(500, 8000)) {
    for (order in 1:2) {
      y <- simulate_response(wave(n), "gaussian")
      case <- list(X = NULL, y = y, D = penalty_trend(n, order))
      fit <- fit_case(case, nlambda = 30, lambda.min.ratio = 1e-4)
      expect_true(all(fit$converged))
      expect_lte(fit$npasses, 60)
    }
  }
})

test_that("a cubic trend on a long signal converges at every lambda", {
  withr::local_seed(1)
  fit <- mmdust(NULL, simulate_response(wave(1e4), "gaussian"), penalty_trend(1e4, order = 3))
  expect_true(all(fit$converged))
})

test_that("trends are optimal with uneven spacing, weighted or missing rows and missing points", {
  withr::local_seed(2)
  n <- 150
  for (family in c("gaussian", "binomial", "poisson")) {
    for (order in 1:3) {
      D <- penalty_trend(n, order, x = cumsum(runif(n, 0.5, 1.5)))
      D <- runif(nrow(D), 0.2, 2) * sample(c(-1, 1), nrow(D), replace = TRUE) * D
      case <- list(
        X = NULL, y = simulate_response(wave(n) / 3, family),
        D = D[sample(setdiff(seq_len(nrow(D)), 70)), ],
        family = family, weights = rexp(n) * rbinom(n, 1, 0.9)
      )
      expect_optimal(case, fit_case(case, nlambda = 10, lambda.min.ratio = 1e-3))
    }
  }
})

test_that("a band whose recurrence explodes or oscillates is solved too", {
  withr::local_seed(3)
  n <- 2000
  for (middle in c(-30, -3, -1.9)) {
    D <- Matrix::bandSparse(n - 2, n, 0:2, lapply(c(1, middle, 1), rep, n - 2))
    case <- list(X = NULL, y = simulate_response(wave(n), "gaussian"), D = D)
    expect_optimal(case, fit_case(case, nlambda = 10, lambda.min.ratio = 1e-2))
  }
})

test_that("the rank of a surface's closed rows is found in any order of rows and columns", {
  withr::local_seed(4)
  side <- 40
  bends <- penalty_trend(side)
  along <- Matrix::Diagonal(side)
  D <- rbind(Matrix::kronecker(along, bends), Matrix::kronecker(bends, along))
  y <- simulate_response(c(5 * outer(sin(1:side / 5), cos(1:side / 6))), "gaussian")
  fit <- mmdust(NULL, y, D, nlambda = 6, lambda.min.ratio = 0.5)
  columns <- sample(ncol(D))
  shuffled <- mmdust(NULL, y[columns], D[sample(nrow(D)), columns], lambda = fit$lambda)
  expect_true(all(fit$converged, shuffled$converged))
  expect_identical(shuffled$df, fit$df)
  expect_equal(shuffled$beta, fit$beta[columns, ], tolerance = 1e-6, ignore_attr = TRUE)
})

test_that("orders 1 to 3 on random positions are certified, and are a polynomial at the top", {
  withr::local_seed(5)
  x <- sort(runif(3000))
  y <- sin(6 * x) + rnorm(3000, sd = 0.3)
  for (order in 1:3) {
    case <- trend_case(x, order, y, lambda.min.ratio = 1e-6)
    fit <- fit_case(case, nlambda = 4)
    expect_identical(judge_trend(case, fit), "optimal")
    expect_lt(max(abs(fit$beta[, 1] - fitted(lm(y ~ poly(x, order))))), 1e-9)
  }
})

test_that("the judge of trends sees a fit that is slightly off", {
  withr::local_seed(6)
  case <- trend_case(1:200, 2, wave(200) + rnorm(200), lambda.min.ratio = 1e-3)
  fit <- fit_case(case, nlambda = 3)
  expect_identical(judge_trend(case, fit), "optimal")
  fit$beta[, 2] <- fit$beta[, 2] * (1 + 1e-4)
  expect_identical(judge_trend(case, fit), "false convergence")
})

test_that("a trend is found in shuffled columns, and costs as few steps", {
  withr::local_seed(7)
  x <- sort(runif(2000))
  y <- sin(6 * x) + rnorm(2000, sd = 0.3)
  columns <- sample(2000)
  case <- trend_case(x, 3, y[columns], columns = columns, lambda.min.ratio = 1e-4)
  fit <- fit_case(case, nlambda = 20)
  expect_identical(judge_trend(case, fit), "optimal")
  expect_lte(fit$npasses, 50)
})

test_that("a long trend under a shape or limits is optimal, in a few steps a lambda", {
  withr::local_seed(8)
  n <- 2000
  y <- 12 * (1:n / n - 0.4)^2 - 1 + rnorm(n)
  bends <- penalty_trend(n)
  cases <- list(
    list(D = bends, inequality = bends), list(D = bends, inequality = penalty_fused(n)),
    list(D = bends, lower.limits = 0), list(D = bends, lower.limits = -0.5, upper.limits = 2),
    list(D = penalty_trend(n, 2), inequality = bends),
    list(D = penalty_fused(n), inequality = bends)
  )
  for (case in lapply(cases, c, list(X = NULL, y = y))) {
    fit <- fit_case(case, nlambda = 12, lambda.min.ratio = 0.02)
    expect_identical(judge_constrained_case(case, fit), "optimal")
    expect_lte(fit$npasses, 80)
  }
})

test_that("a fit that is far out is certified only at its optimum", {
  # The optimum, where eta reaches -2e6, is from a barrier method in 400-bit arithmetic.
  fit <- try_case(random_trend(6500))
  expect_true(fit$converged[7])
  expect_equal(fit$objective[7], 0.3922761738, tolerance = 1e-7)
})

test_that("a row that rounding makes dependent is not certified as closed", {
  # Positions 1e-9 apart, with each row twice. The optima are from the same barrier method.
  fit <- try_case(random_trend(1510))
  optima <- c(0.1358806293, 0.0805591428, 0.0429368214, 0.0302971281)
  expect_false(any(fit$converged[3:6] & abs(fit$objective[3:6] / optima - 1) > 1e-6))
})
