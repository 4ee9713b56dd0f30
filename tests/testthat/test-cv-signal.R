signal_foldid <- function(D, nfolds = 10, weights = NULL) {
  draw_folds(prepare_problem(NULL, numeric(ncol(D)), D, weights = weights), nfolds)
}

test_that("folds keep the neighbours of any image or shuffled line apart, and are balanced", {
  shuffled <- penalty_fused(200)[, withr::with_seed(1, sample(200))]
  penalties <- list(
    penalty_grid(c(10, 12)), penalty_grid(c(20, 10)), penalty_grid(c(5, 4, 6)), shuffled
  )
  for (D in penalties) {
    for (nfolds in c(5, 10)) {
      foldid <- signal_foldid(D, nfolds)
      expect_true(all(as.vector(D %*% foldid) != 0))
      expect_lte(diff(range(table(foldid))), 2)
    }
  }
  rows <- matrix(signal_foldid(penalty_grid(c(10, 20))), 10)
  expect_lte(max(apply(rows, 1, function(row) max(table(row)))), 4)
})

test_that("each series of a panel is spread over all the folds", {
  series <- rep(1:10, 20)
  D <- penalty_graph(cbind(1:190, 11:200))
  expect_true(all(table(series, signal_foldid(D)) == 2))
  y <- withr::with_seed(1, 20 + series + rep(c(0, 2), each = 100) + rnorm(200, sd = 0.3))
  expect_lt(min(cv.mmdust(NULL, y, D)$cvm), 3 * 0.3^2)
})

test_that("a point that nothing fills in is not scored, in any family", {
  withr::local_seed(1)
  D <- penalty_graph(cbind(1:59, 2:60), features = 61)
  level <- c(rep(c(20, 40), each = 30), 500)
  signals <- list(gaussian = level + rnorm(61), poisson = rpois(61, level))
  for (family in names(signals)) {
    score <- function(y) cv_case(list(X = NULL, y = y, D = D, family = family), lambda = cv_grid)
    cv <- score(signals[[family]])
    expect_identical(cv$left_out, 61L)
    expect_equal(cv$cvm, score(replace(signals[[family]], 61, 3))$cvm)
  }
  expect_output(print(cv), "nothing fills them in: points 61")
})

test_that("a part of a trend that a fold leaves too few points of is not scored", {
  D <- Matrix::bdiag(penalty_trend(30), penalty_trend(3))
  foldid <- c(rep(1:3, 10), 1, 1, 2)
  cv <- cv_case(list(X = NULL, y = sin(1:33), D = D), foldid = foldid, lambda = cv_grid)
  expect_identical(cv$left_out, 31:32)
  expect_explained(cv.mmdust(NULL, sin(1:33)), "neighbours in `D`", "fuses")
})

test_that("a point at a jump is predicted halfway, and any other by its fitted value", {
  D <- penalty_graph(cbind(c(1:7, 2), c(2:8, 5), c(rep(1, 7), 3)))
  y <- c(0, 9, 1, 1, 5, 5, 7, 9)
  problem <- prepare_problem(NULL, y, D, weights = replace(rep(1, 8), c(2, 7), 0))
  beta <- fit_problem(problem, c(10, 1e-3))$beta
  expect_equal(filled_values(problem, beta, c(2L, 7L)), rbind(beta[2, ], colMeans(beta[c(6, 8), ])))
})
