# The structures that the engine finds in a plain matrix, at sizes beyond the random problems.

regression_case <- function(D, family = "gaussian", n = 60) {
  X <- matrix(rnorm(n * ncol(D)), n)
  eta <- drop(X %*% sample(c(-1, 0, 0, 1), ncol(D), replace = TRUE)) / sqrt(ncol(D))
  list(X = X, y = simulate_response(2 * eta, family), family = family, D = D)
}

shuffle_matrix <- function(D) D[sample.int(nrow(D)), sample.int(ncol(D))]

# A negligible copy of a row makes D no chain, so that it is solved by rounds.
fit_by_rounds <- function(case, lambda) {
  fit_case(case, D = rbind(case$D, 1e-12 * case$D[1, ]), lambda = lambda)
}

test_that("a signal on chains is solved as the rounds solve it", {
  withr::local_seed(1)
  n <- 400
  eta <- rep(rnorm(8), each = n / 8)
  for (family in c("gaussian", "poisson", "binomial")) {
    for (variant in 1:4) {
      D <- penalty_fused(n, groups = rep(1:2, c(150, n - 150)))
      case <- list(
        X = NULL, y = simulate_response(eta, family), family = family,
        D = shuffle_matrix(if (variant == 2) D * runif(nrow(D), -2, 2) else D),
        weights = if (variant > 1) sample(0:3, n, replace = TRUE),
        offset = if (variant == 3) rnorm(n), ridge = if (variant == 4) 1e-3 else 0
      )
      fit <- fit_case(case, nlambda = 10, lambda.min.ratio = 1e-2)
      expect_optimal(case, fit)
      rounds <- fit_by_rounds(case, fit$lambda)
      expect_equal(fit$objective, rounds$objective, tolerance = 1e-9)
      if (variant == 1) expect_identical(fit$df, rounds$df)
    }
  }
})

test_that("a small lambda on a chain takes one pass, and a large mean costs no accuracy", {
  withr::local_seed(2)
  y <- rep(rnorm(20), each = 500) + rnorm(1e4)
  fits <- lapply(c(0, 1e6), function(mean) {
    mmdust(NULL, y + mean, penalty_fused(1e4), lambda = 1e-4)
  })
  expect_identical(vapply(fits, `[[`, 1, "npasses"), c(1, 1))
  expect_optimal(list(X = NULL, y = y, D = penalty_fused(1e4)), fits[[1]])
  expect_equal(fits[[2]]$beta - 1e6, fits[[1]]$beta, tolerance = 1e-8)
})

test_that("all pairs on a signal give the isotonic regression of the shrunken order statistics", {
  withr::local_seed(3)
  y <- rnorm(80)
  fit <- mmdust(NULL, y, penalty_clustered(80)[sample.int(3160), ], nlambda = 8)
  for (k in seq_along(fit$lambda)) {
    pooled <- isoreg(sort(y) - 80 * fit$lambda[k] * (2 * (1:80) - 81))$yf
    expect_equal(unname(fit$beta[order(y), k]), pooled, tolerance = 1e-7)
  }
})

test_that("scaled rows on X are plain rows on a scaled X", {
  withr::local_seed(4)
  edges <- rbind(random_edges(100, 250), diag(100))
  factors <- rnorm(100)
  case <- regression_case(random_columns(edges, factors), "binomial")
  fit <- fit_case(case, nlambda = 10, lambda.min.ratio = 0.05)
  plain <- fit_case(case, X = random_columns(case$X, 1 / factors), D = edges, lambda = fit$lambda)
  expect_optimal(case, fit)
  expect_equal(fit$objective, plain$objective, tolerance = 1e-9)
})

test_that("blocks of a signal are fitted as if alone", {
  withr::local_seed(5)
  blocks <- list(
    penalty_trend(60), penalty_grid(c(6, 10)), penalty_clustered(60) / 20,
    abs(penalty_grid(c(6, 10)))[-1, ], rbind(penalty_lasso(60), 5)
  )
  y <- matrix(rnorm(300) + sin(1:300 / 5), 60)
  lambda <- 10^seq(-1, -4, length.out = 7)
  joint <- mmdust(NULL, c(y), Matrix::bdiag(blocks), lambda = lambda)
  alone <- lapply(1:5, function(k) mmdust(NULL, y[, k], blocks[[k]], lambda = 5 * lambda))
  expect_equal(joint$beta, do.call(rbind, lapply(alone, `[[`, "beta")),
    tolerance = 1e-6, ignore_attr = TRUE
  )
  expect_identical(joint$df, Reduce(`+`, lapply(alone, `[[`, "df")))
})

test_that("coupling rows are solved beside a lasso, a tree and a trend", {
  withr::local_seed(6)
  p <- 120
  parent <- vapply(seq_len(p - 1), sample.int, 1L, size = 1)
  tree <- rbind(diag(p)[-1, ] - diag(p)[parent, ], diag(p)[-parent, ])
  sums <- function(count) 1 * outer(seq_len(count), sample.int(count, p, replace = TRUE), "==")
  penalties <- list(
    rbind(diag(p), 100), rbind(diag(p), matrix(rnorm(12 * p), 12)), rbind(tree, 100 * sums(20)),
    rbind(as.matrix(penalty_trend(p)), 10), rbind(tree, 1, 2)
  )
  for (D in penalties) {
    case <- regression_case(D, "poisson")
    expect_optimal(case, fit_case(case, nlambda = 12, lambda.min.ratio = 0.02))
  }
})

test_that("a large clique, which takes proximal steps, is solved for any design and family", {
  withr::local_seed(1)
  p <- 36
  D <- as.matrix(penalty_clustered(p))
  cases <- list(
    c(simulate_case("gaussian", 100, p), list(D = D)),
    c(simulate_case("cox", 100, p), list(D = rbind(D, diag(runif(p, 0, p))), ridge = 0.01)),
    c(simulate_case("binomial", 25, p), list(D = D)),
    list(X = NULL, y = rpois(p, 5) + 1, family = "poisson", D = D, weights = runif(p))
  )
  cases[[3]]$X <- cases[[3]]$X * rep(10^runif(p, -1, 1), each = 25)
  for (case in cases) expect_optimal(case, fit_case(case, nlambda = 12))
})
