test_that("the lasso agrees with glmnet in every family", {
  skip_if_not_installed("glmnet")
  lambda <- c(0.2, 0.08, 0.03, 0.005)
  for (family in all_families) {
    plain <- simulate_case(family, n = 120, p = 10)
    plain$X <- sweep(plain$X, 2, seq(0.5, 3, length.out = 10), "*") + 1
    for (case in list(plain, with_weights_and_offset(plain))) {
      for (standardize in c(FALSE, TRUE)) {
        fit <- fit_case(case, lambda = lambda, standardize = standardize, ties = "breslow")
        peer <- precise_glmnet(
          case$X, case$y, family, case$weights, case$offset,
          lambda = lambda, standardize = standardize
        )
        expect_values(coef(fit), as.matrix(coef(peer)), tolerance = 1e-4)
        expect_identical(fit$df, as.integer(peer$df))
        expect_equal(fit$dev.ratio, peer$dev.ratio, tolerance = 1e-4)
      }
    }
  }
})

test_that("the ridge term is glmnet's elastic net", {
  skip_if_not_installed("glmnet")
  case <- simulate_case("binomial")
  case$X <- sweep(case$X, 2, 1:6, "*")
  for (standardize in c(FALSE, TRUE)) {
    fit <- fit_case(case, lambda = 0.03, ridge = 0.07, standardize = standardize)
    peer <- precise_glmnet(
      case$X, case$y, "binomial",
      alpha = 0.3, lambda = 0.1, standardize = standardize
    )
    expect_values(coef(fit), as.matrix(coef(peer)), tolerance = 1e-5)
  }
})

cases <- classical_cases()
for (name in names(cases)) {
  test_that(paste("lambda = 0 agrees with glm or coxph:", name), {
    case <- cases[[name]]
    cox <- case$family == "cox"
    peer <- unpenalized_fit(case)
    fit <- fit_case(case, D = difference_matrix(6), lambda = 0, control = list(tol = 1e-10))
    expect_values(coef(fit), coef(peer))
    expect_values(logLik(fit), logLik(peer))
    expect_equal(attr(logLik(fit), "df"), attr(logLik(peer), "df"))
    expect_equal(c(AIC(fit), BIC(fit), nobs(fit)), c(AIC(peer), BIC(peer), nobs(peer)))
    expect_values(residuals(fit), residuals(peer))
    for (type in c("deviance", if (!cox) c("pearson", "working", "response"))) {
      expect_values(residuals(fit, type = type), residuals(peer, type = type))
    }
    if (cox) {
      expect_equal(fit$nulldev - deviance(fit), 2 * diff(peer$loglik))
    } else {
      expect_values(fitted(fit), fitted(peer))
      expect_equal(c(deviance(fit), fit$nulldev), c(deviance(peer), peer$null.deviance))
    }
  })
}

test_that("the plain Cox loss of these tests is that of coxph", {
  for (case in Filter(function(case) case$family == "cox", cases)) {
    peer <- unpenalized_fit(case)
    case <- complete_case(case)
    loss <- plain_loss(case, drop(case$X %*% coef(peer)) + case$offset)
    expect_equal(loss$value, -peer$loglik[2])
    expect_values(loss$slope, -case$weights * residuals(peer))
  }
})

test_that("the objective agrees with a cone solver for random D", {
  skip_if_not_installed("ECOSolveR")
  withr::local_seed(5)
  random <- function(rows, cols) matrix(rnorm(rows * cols), rows)
  for (family in c("gaussian", "binomial", "poisson")) {
    penalties <- list(
      wide = random(4, 7), tall = random(12, 7), low_rank = random(9, 3) %*% random(3, 7),
      sparse = random(10, 7) * rbinom(70, 1, 0.3),
      repeats = rbind(difference_matrix(7)[c(1:5, 2, 2), ], 0)
    )
    for (k in seq_along(penalties)) {
      case <- with_weights_and_offset(simulate_case(family, n = 40, p = 7, seed = k))
      case[c("D", "intercept")] <- list(penalties[[k]], k != 2)
      fit <- fit_case(case, nlambda = 4, lambda.min.ratio = 0.01)
      optimum <- vapply(fit$lambda, ecos_objective, numeric(1), case = case)
      expect_lt(max(abs(plain_objective(case, fit) / optimum - 1)), 1e-6)
      expect_optimal(case, fit)
    }
  }
})

test_that("the automatic grid starts within 1% of the top lambda", {
  penalties <- list(
    lasso = diag(6), fused = difference_matrix(6), sparse_fused = penalty_fused(6, sparsity = 1),
    pairs = penalty_clustered(6), tall = withr::with_seed(6, matrix(rnorm(90), 15))
  )
  for (family in all_families) {
    for (D in penalties) {
      case <- c(simulate_case(family), D = list(D))
      top <- fit_case(case, nlambda = 1)$lambda
      around <- expect_optimal(case, fit_case(case, lambda = top * c(1.01, 0.99)))
      size <- colSums(abs(as.matrix(D %*% around$beta)))
      expect_lt(size[1], 1e-12)
      expect_gt(size[2], 1e-6)
    }
  }
})

test_that("the top lambda of the lasso is the largest gradient at the null model", {
  case <- simulate_case("binomial")
  gradient <- crossprod(case$X, case$y - mean(case$y)) / 80
  expect_equal(fit_case(case, nlambda = 1)$lambda, max(abs(gradient)), tolerance = 1e-6)
})

test_that("the optimality conditions of these tests notice a fit that is off", {
  case <- simulate_case("poisson")
  fit <- fit_case(case, lambda = 0.1)
  spoil <- function(field, change) optimality(case, replace(fit, field, list(change(fit[[field]]))))
  expect_gt(spoil("beta", function(beta) beta * 1.001)[, "stationarity"], 1e-5)
  expect_gt(spoil("a0", function(a0) a0 + 0.001)[, "intercept"], 1e-5)
  expect_gt(spoil("u", function(u) u * 0.999)[, "slack"], 1e-5)
  expect_gt(spoil("u", function(u) u * 1.001)[, "box"], 1e-5)
})
