fit_path <- function(case, ...) fit_case(case, nlambda = 6, lambda.min.ratio = 1e-3, ...)

for (family in all_families) {
  case <- simulate_case(family)
  fused <- c(case, D = list(rbind(difference_matrix(6), diag(6))))

  test_that(paste("one column, one lambda and one new row work:", family), {
    single <- simulate_case(family, p = 1)
    fit <- expect_optimal(single, fit_case(single, lambda = 0.05))
    expect_same_path(fit_case(single, X = single$X[, 1], lambda = 0.05), fit)
    expect_identical(dim(coef(fit, s = "bic")), c(1L + (family != "cox"), 1L))
    expect_equal(predict(fit, 2), cbind(sum(fit$a0, 2 * fit$beta)))
    expect_values(predict(fit, single$X[, 1]), predict(fit))
  })

  test_that(paste("a D that penalizes nothing gives the unpenalized fit:", family), {
    expected <- coef(unpenalized_fit(case))
    for (D in list(matrix(0, 0, 6), matrix(0, 2, 6))) {
      fit <- fit_case(case, D = D)
      expect_values(coef(fit)[, 1], expected, tolerance = 1e-5)
      expect_values(coef(fit, s = 0.3), expected, tolerance = 1e-5)
      expect_true(all(fit$df == 6))
    }
  })

  test_that(paste("constant and zero columns change nothing:", family), {
    for (standardize in c(FALSE, TRUE)) {
      plain <- fit_path(case, standardize = standardize)
      padded <- fit_path(case, X = cbind(case$X, zero = 0, tenth = 0.1), standardize = standardize)
      expect_values(padded$beta, rbind(plain$beta, 0, 0))
      expect_equal(padded[c("a0", "df")], plain[c("a0", "df")], tolerance = 1e-6)
    }
    fused$X[, c(2, 5)] <- rep(c(0, 3), each = 80)
    expect_optimal(fused, fit_path(fused))
  })

  test_that(paste("duplicate and nearly duplicate columns share one effect:", family), {
    plain <- fit_path(case)
    for (gap in c(0, 1e-9, 1e-5)) {
      twin <- replace(case, "X", list(cbind(case$X, twin = case$X[, 1] + gap * sin(1:80))))
      fit <- expect_optimal(twin, fit_case(twin, lambda = plain$lambda))
      expect_equal(colSums(fit$beta[c(1, 7), ]), plain$beta[1, ], tolerance = 1e-4)
    }
  })

  test_that(paste("the scale of X and of D only rescales the path:", family), {
    plain <- fit_path(fused)
    for (scale in c(1e-8, 1e8)) {
      in_x <- fit_path(fused, X = fused$X * scale)
      expect_equal(in_x$lambda / scale, plain$lambda, tolerance = 1e-6)
      expect_equal(in_x$beta * scale, plain$beta, tolerance = 1e-5)
      in_d <- fit_path(fused, D = fused$D * scale)
      expect_equal(in_d$lambda * scale, plain$lambda, tolerance = 1e-6)
      expect_equal(in_d$beta, plain$beta, tolerance = 1e-5)
    }
  })

  test_that(paste("columns on very different scales work:", family), {
    scales <- c(1e-8, 1, 1e8, 1, 1e8, 1e-8)
    X <- sweep(case$X, 2, scales, "*")
    plain <- fit_path(case)
    weighted <- fit_path(case, X = X, D = diag(scales))
    expect_equal(weighted$beta * scales, plain$beta, tolerance = 1e-5)
    expect_equal(
      fit_path(case, X = X, standardize = TRUE)$beta * scales,
      fit_path(case, standardize = TRUE)$beta,
      tolerance = 1e-5
    )
  })

  test_that(paste("a mean of 1e6 only moves the intercept:", family), {
    plain <- fit_path(fused)
    for (X in list(fused$X + 1e6, as_sparse(fused$X + 1e6, "X"))) {
      shifted <- fit_path(fused, X = X)
      expect_true(all(shifted$converged))
      expect_equal(shifted$beta, plain$beta, tolerance = 1e-5)
      expect_equal(residuals(shifted), residuals(plain), tolerance = 1e-5)
    }
  })
}

test_that("a gaussian response may have any mean and scale", {
  case <- simulate_case()
  plain <- fit_path(case)
  expect_equal(fit_path(case, y = case$y + 1e6)$beta, plain$beta, tolerance = 1e-6)
  for (scale in c(1e-8, 1e8)) {
    expect_equal(fit_path(case, y = case$y * scale)$beta / scale, plain$beta, tolerance = 1e-6)
  }
})

test_that("a constant response is fitted by the intercept", {
  X <- simulate_case()$X
  links <- c(gaussian = 0.3, binomial = qlogis(0.3), poisson = log(0.3))
  for (family in names(links)) {
    expect_silent(fit <- mmdust(X, rep(0.3, 80), family = family))
    expect_values(coef(fit, s = "aic"), c(links[[family]], numeric(6)))
    expect_true(all(fit$beta == 0 & is.finite(fit$lambda)))
    expect_identical(fit$dev.ratio, numeric(length(fit$lambda)))
  }
  expect_values(coef(mmdust(NULL, rep(2, 5), difference_matrix(5)), s = 1), rep(2, 5))
})

test_that("one observation is enough", {
  expect_values(coef(mmdust(cbind(1, 2), 5), s = 0.1), c(5, 0, 0))
  expect_values(coef(mmdust(NULL, 5, lambda = 1)), 4)
})

test_that("long runs of zero counts have a finite optimum at every positive lambda", {
  y <- c(numeric(150), 4, 7, 5, 6, numeric(100), 1, numeric(45))
  for (order in 1:2) {
    case <- list(X = NULL, y = y, family = "poisson", D = difference_matrix(300, order))
    expect_optimal(case, fit_path(case))
  }
})

test_that("no finite optimum is said in words", {
  x <- cbind(free = 1:20, noise = sin(1:20))
  refuse <- function(y, family, ...) {
    expect_explained(mmdust(x, y, rbind(0:1), family), "no finite", ..., class = "mmdust_unbounded")
  }
  refuse(1:20 > 10, "binomial", "classes are separated", "null space of `D`", "`ridge`")
  refuse(survival::Surv(20:1), "cox", "monotone")
  refuse(c(numeric(19), 3), "poisson", "zero counts")
  refuse(factor(rep("a", 20), c("a", "b")), "binomial", "class \"a\"")
  refuse(numeric(20), "poisson", "every `y` is zero")
  ridged <- list(X = x, y = 1:20 > 10, D = rbind(0:1), family = "binomial", ridge = 0.1)
  expect_optimal(ridged, fit_path(ridged))
})

test_that("separation at lambda = 0 returns the good part of the path", {
  case <- list(X = cbind(1:20, sin(1:20)), y = 1:20 > 10, family = "binomial")
  expect_warning(
    fit <- fit_case(case, lambda = c(0.1, 0.01, 0)), "ends at lambda = 0.01",
    class = "mmdust_unbounded"
  )
  expect_identical(fit$lambda, c(0.1, 0.01))
  expect_optimal(case, fit)
  for (s in list(0, c(0.001, 0))) {
    expect_explained(coef(fit, s = s), "separated", class = "mmdust_unbounded")
  }
})

test_that("the stagewise method copes with the same problems", {
  for (family in all_families) {
    case <- c(simulate_case(family), method = "stagewise")
    best <- max(fit_case(case, method = "exact", lambda = 0)$dev.ratio)
    changes <- list(
      list(D = matrix(0, 0, 6)), list(X = cbind(case$X, 0, 1, case$X[, 1])), list(X = case$X + 1e6),
      list(X = case$X * 1e8), list(D = diag(6) * 1e8), list(lambda = 0)
    )
    for (change in changes) {
      fit <- do.call(fit_case, c(list(case), change))
      expect_equal(max(fit$dev.ratio), best, tolerance = 1e-3)
    }
  }
  expect_explained(
    mmdust(cbind(1:20, sin(1:20)), 1:20 > 10, rbind(0:1), "binomial", method = "stagewise"),
    "separated",
    class = "mmdust_unbounded"
  )
})

test_that("numbers whose squares leave double precision are refused", {
  case <- simulate_case()
  for (scale in c(1e-200, 1e200)) {
    expect_explained(fit_case(case, X = case$X * scale), "`X`", "double precision")
    expect_explained(fit_case(case, y = case$y * scale), "`y`", "double precision")
  }
})

test_that("a huge constant offset only moves the intercept", {
  for (family in all_families) {
    case <- simulate_case(family)
    plain <- fit_path(case)
    for (shift in c(-800, 800)) {
      shifted <- fit_path(case, offset = rep(shift, 80))
      expect_equal(shifted$beta, plain$beta, tolerance = 1e-5)
      expect_equal(predict(shifted), predict(plain) + shift * (family == "cox"), tolerance = 1e-5)
    }
  }
})

test_that("a Cox model with one coefficient for each subject converges", {
  for (seed in 1:3) {
    y <- simulate_case("cox", n = 60, seed = seed)$y
    case <- list(X = NULL, y = y, family = "cox", D = difference_matrix(60))
    expect_optimal(case, fit_case(case, nlambda = 30))
  }
})

test_that("one wild value in X costs few steps, and leaves the fit of the other rows", {
  case <- simulate_case("binomial", 300, 5)
  others <- coef(glm(case$y ~ case$X, binomial))
  wild <- rbind(case$X, c(1e6 * sign(others[2]), 0, 0, 0, 0))
  fit <- mmdust(wild, c(case$y, 1), family = "binomial", lambda = c(0.01, 1e-9))
  expect_true(all(fit$converged))
  expect_lt(fit$npasses, 200)
  expect_equal(c(fit$a0[2], fit$beta[, 2]), others, tolerance = 1e-5, ignore_attr = TRUE)
})

test_that("Huber's loss is certified on a response far from zero", {
  case <- simulate_case("gaussian", 300, 5)
  fit <- mmdust(case$X, case$y + 1e7, family = family_huber(1), nlambda = 10)
  near <- mmdust(case$X, case$y, family = family_huber(1), lambda = fit$lambda)
  expect_true(all(fit$converged))
  expect_equal(fit$beta, near$beta, tolerance = 1e-5)
})
