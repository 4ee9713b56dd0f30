best_score_of <- function(cv) min(cv$cvm, na.rm = TRUE)

# A default grid must do as well as a long and fine one, on the same folds.
expect_reaches_best <- function(case, ratio) {
  expect_no_warning(cv <- withr::with_seed(1, do.call(cv.mmdust, case)))
  long <- suppressWarnings(cv_case(case, foldid = cv$foldid, lambda.min.ratio = ratio))
  expect_lt(best_score_of(cv), 1.05 * best_score_of(long))
  invisible(cv)
}

test_that("a default grid crosses a plateau to the good models", {
  cv <- expect_reaches_best(list(X = NULL, y = co2, D = penalty_trend(468, 2), nfolds = 5), 1e-9)
  expect_lt(best_score_of(cv), 0.2)
  expect_lte(length(cv$lambda), 100)
})

test_that("a strong signal is not taken for saturation, in any family or method", {
  withr::local_seed(1)
  level <- rep(c(1, 1000, 1.2, 1), each = 30)
  signals <- list(gaussian = level + rnorm(120, sd = 0.01), poisson = rpois(120, 1e4 * level))
  for (family in names(signals)) {
    fit <- mmdust(NULL, signals[[family]], penalty_fused(120), family)
    steps <- fitted(fit, s = "bic")
    expect_equal(mean(steps[61:90]) / mean(steps[91:120]), 1.2, tolerance = 0.02)
  }
  X <- matrix(rnorm(300), 100)
  y <- drop(X %*% c(100, 0.5, 0)) + rnorm(100, sd = 0.1)
  for (method in c("exact", "stagewise")) {
    expect_values(max(mmdust(X, y, method = method)$beta[2, ]), 0.5, 0.1)
  }
})

test_that("a column on a far smaller scale still enters, in every family", {
  for (family in all_families) {
    case <- simulate_case(family, n = 200, p = 3)
    case$X <- case$X %*% diag(c(1, 1e-5, 1))
    fit <- fit_case(case, D = rbind(diag(3), c(1, 0, -1)))
    expect_equal(min(fit$deviance), fit_case(case, lambda = 0)$deviance, tolerance = 1e-3)
    expect_identical(fit$stop_reason, "saturated")
    expect_optimal(c(case, list(D = fit$penalty)), fit)
  }
})

test_that("a default grid has at most nlambda values, and spends them where the model changes", {
  for (nlambda in c(1, 2, 3, 20)) {
    fit <- mmdust(NULL, co2, penalty_trend(468, 2), nlambda = nlambda)
    expect_length(fit$lambda, nlambda)
    expect_identical(order(fit$lambda), rev(seq_len(nlambda)))
  }
  expect_gt(max(fit$df), 234)
  # Fewer values rest on the plateau than on a geometric grid.
  expect_lt(mean(fit$df < 20), mean(update(fit, lambda.min.ratio = 1e-7)$df < 20))
})

test_that("the lasso keeps glmnet's spacing and goes at least as far", {
  skip_if_not_installed("glmnet")
  for (family in c("gaussian", "binomial")) {
    for (p in c(6, 100)) {
      case <- simulate_case(family, p = p)
      expected <- glmnet::glmnet(case$X, case$y, family, standardize = FALSE)$lambda
      expect_equal(fit_case(case)$lambda[seq_along(expected)], expected, tolerance = 1e-6)
      expect_equal(fit_case(case, D = 2 * diag(p))$lambda, fit_case(case)$lambda / 2)
    }
  }
})

test_that("a given ratio is kept to the end, in cross-validation too", {
  case <- c(simulate_case(), list(D = difference_matrix(6)))
  for (ratio in c(0.5, 1e-9)) {
    cv <- cv_case(case, lambda.min.ratio = ratio, nlambda = 30, foldid = fixed_folds(case))
    expect_equal(cv$lambda, cv$lambda[1] * ratio^(0:29 / 29))
  }
})

test_that("cross-validation goes on while its best value is at the end", {
  withr::local_seed(1)
  X <- matrix(rnorm(60 * 70), 60)
  case <- list(X = X, y = drop(X[, 1:3] %*% c(10, 1, 0.05)) + rnorm(60, sd = 0.03), nfolds = 4)
  cv <- expect_reaches_best(case, 1e-5)
  expect_lt(cv$lambda.min, 0.01 * cv$lambda[1])
  expect_equal(diff(log(cv$lambda)), rep(log(0.01) / 99, length(cv$lambda) - 1))
  expect_same_curve(cv, cv_case(case, foldid = cv$foldid, lambda = cv$lambda), 1e-5)
  steps <- cv_case(case, foldid = cv$foldid, method = "stagewise")
  expect_lt(steps$lambda.min, 0.005 * steps$lambda[1])
})

test_that("a path whose lambdas keep failing ends, and says why", {
  case <- c(simulate_case("binomial", p = 20), list(D = difference_matrix(20, 2)))
  control <- mmdust_control(max_iter = 1, tol = 1e-14)
  expect_warning(fit <- fit_case(case, control = control), class = "mmdust_unconverged")
  expect_identical(fit$stop_reason, "unconverged")
})
