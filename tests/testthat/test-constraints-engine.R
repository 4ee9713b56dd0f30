# The solutions under constraints, against other solvers and the conditions for an optimum.

test_that("limits agree with glmnet, and are met exactly", {
  skip_if_not_installed("glmnet")
  lower <- c(0, -1, -0.2, 0, -Inf, -0.01)
  upper <- c(0.3, Inf, 0.1, 0, 0, 0.01)
  for (family in all_families) {
    for (standardize in c(FALSE, TRUE)) {
      case <- c(simulate_case(family), list(lower.limits = lower, upper.limits = upper))
      case$X <- case$X * rep(c(1, 2, 0.5), each = 160)
      fit <- fit_case(case, standardize = standardize, nlambda = 10)
      theirs <- precise_glmnet(
        case$X, case$y, family = family, lambda = fit$lambda, standardize = standardize,
        lower.limits = lower, upper.limits = upper
      )
      expect_equal(fit$beta, as.matrix(theirs$beta), tolerance = 1e-4, ignore_attr = TRUE)
      last <- unname(fit$beta[, length(fit$lambda)])
      expect_identical(last[c(1, 4)], c(0.3, 0))
      expect_identical(utils::tail(fit$df, 1), sum(last != 0 & last != lower & last != upper))
    }
  }
})

test_that("a monotone signal at lambda zero is the isotonic regression", {
  withr::local_seed(1)
  y <- sin(1:500 / 100) + rnorm(500)
  rising <- isoreg(y)$yf
  for (D in list(penalty_fused(500), penalty_trend(500), NULL)) {
    fit <- mmdust(NULL, y, D, inequality = penalty_fused(500), lambda = c(0.01, 0))
    expect_equal(fit$beta[, 2], rising, tolerance = 1e-9, ignore_attr = TRUE)
    expect_identical(fit$binding[[2]], which(diff(rising) == 0))
    expect_true(all(fit$converged))
  }
})

test_that("all kinds mixed agree with a cone solver", {
  skip_if_not_installed("ECOSolveR")
  for (seed in 1:18) {
    withr::local_seed(seed)
    case <- simulate_case(all_families[seed %% 3 + 1], n = 40, p = 8, seed = seed)
    case <- c(case, list(
      D = random_matrices[[pick(names(random_matrices))]](8), standardize = chance(0.5),
      lower.limits = -runif(8), upper.limits = c(0.3, rep(Inf, 7)),
      equality = random_equality(8)[1, ], inequality = random_inequality(8)
    ))
    if (seed %% 2 == 0) case$inequality <- -difference_matrix(8, pick(1:2))[1:4, ]
    fit <- fit_case(case, lambda = c(0.1, 0.01, 0))
    theirs <- vapply(fit$lambda, ecos_constrained_objective, 0, case = case)
    expect_equal(plain_objective(case, fit), theirs, tolerance = 1e-6)
  }
})

test_that("random constrained fits are optimal, and only problems without an optimum are refused", {
  skip_if_not_installed("ECOSolveR")
  seeds <- 1:150
  verdicts <- vapply(lapply(seeds, random_constrained_case), judge_constrained_case, "")
  expect_length(seeds[!verdicts %in% sound_verdicts], 0)
  expect_gt(mean(verdicts == "optimal"), 0.9)
})

test_that("the judge sees a wrong multiplier and a broken constraint", {
  skip_if_not_installed("ECOSolveR")
  case <- c(simulate_case(), list(equality = rep(1, 6), upper.limits = 0.3))
  fit <- try_case(case)
  expect_identical(judge_constrained_case(case, fit), "optimal")
  tighter <- replace(case, "upper.limits", 0.2)
  expect_identical(judge_constrained_case(tighter, fit), "false convergence")
  fit$multipliers$equality[4] <- fit$multipliers$equality[4] + 1e-4
  expect_identical(judge_constrained_case(case, fit), "false convergence")
})

test_that("the grid starts at the true top, and warm and cold solves agree", {
  for (seed in 201:240) {
    case <- random_constrained_case(seed)
    fit <- try_case(case)
    if (inherits(fit, "error") || length(fit$lambda) < 3) next
    near <- try_case(case, lambda = fit$lambda[1] * c(1, 0.99))
    expect_identical(lengths(near$active) > 0, c(FALSE, TRUE))
    between <- sqrt(fit$lambda[2] * fit$lambda[3])
    expect_equal(fit_at(fit, between)$objective, try_case(case, lambda = between)$objective)
  }
})

test_that("the top is zero where the constraints alone hold every coefficient", {
  case <- simulate_case()
  slopes <- c(cov(case$X, case$y)) * 79 / 80
  fit <- fit_case(case, inequality = diag(-sign(slopes)))
  expect_identical(c(fit$lambda, fit$beta), numeric(7))
  expect_equal(c(fit$multipliers$inequality), abs(slopes))
})

test_that("a constraint gives a separable problem a finite optimum, if it is in the way", {
  case <- simulate_case("binomial")
  case$y <- as.numeric(case$X[, 1] > 0)
  case$X <- case$X[, 1:2]
  case$D <- rbind(c(0, 1))
  for (limit in c(2, 60)) {
    fit <- fit_case(case, upper.limits = c(limit, Inf), lambda = c(1, 0))
    expect_identical(unname(fit$beta[1, ]), c(limit, limit))
    expect_true(all(fit$converged))
  }
  expect_true(all(fit_case(case, equality = c(1, 1), lambda = c(1, 0))$converged))
  expect_true(all(fit_case(case, inequality = c(-1, 1), lambda = c(1, 0))$converged))
  expect_error(fit_case(case, lower.limits = -2), class = "mmdust_unbounded")
  expect_error(fit_case(case, inequality = c(1, 1)), class = "mmdust_unbounded")
})

test_that("every further family keeps its constraints", {
  for (seed in 1:40) {
    case <- random_constrained_case(seed, random_family_case)
    fit <- try_case(case)
    if (inherits(fit, "error")) next
    expect_true(all(fit$converged))
    betas <- do.call(cbind, if (is.list(fit$beta)) fit$beta else list(fit$beta))
    expect_lt(max(apply(betas, 2, constraint_errors, case = case)), 1e-9)
  }
})

test_that("a wide lasso, which is solved on a few columns at a time, keeps its constraints", {
  case <- simulate_case("binomial", n = 40, p = 2100)
  kinds <- list(
    list(lower.limits = 0, upper.limits = 0.2), list(equality = rep(1, 2100), lower.limits = -0.1),
    list(inequality = -diag(2100)[1:3, ] + 0.01, standardize = TRUE)
  )
  for (kind in kinds) {
    fit <- fit_case(c(case, kind), nlambda = 4, lambda.min.ratio = 0.2)
    expect_true(all(fit$converged))
    expect_lt(max(constrained_optimality(c(case, kind), fit)), 1e-6)
    near <- fit_case(c(case, kind), lambda = fit$lambda[1] * c(1, 0.999))
    expect_identical(lengths(near$active) > 0, c(FALSE, TRUE))
  }
})

test_that("rows that only rounding sets apart do not push a shape along what the loss cannot see", {
  withr::local_seed(1)
  shaped <- GAG ~ trend(Age, shape = c("decreasing", "convex"))
  expect_no_warning(cv <- cv.mmdust(shaped, MASS::GAGurine, family = Gamma("log")))
  expect_false(anyNA(cv$cvm))
})

test_that("a tree on columns far apart in scale is not certified with a closed row off zero", {
  skip_if_not_installed("ECOSolveR")
  expect_true(judge_constrained_case(random_constrained_case(3309)) %in% c("optimal", "flagged"))
})
