test_that("a missing point of a signal is a point of weight zero, in every family", {
  withr::local_seed(1)
  gaps <- c(1, 20:24, 41)
  seen <- replace(rep(1, 60), gaps, 0)
  for (family in c("gaussian", "binomial", "poisson")) {
    y <- simulate_response(sin(1:60 / 9), family)
    for (method in c("exact", "stagewise")) {
      case <- list(X = NULL, y = y, D = penalty_fused(60), family = family, method = method)
      fit <- suppressWarnings(fit_case(case, y = replace(y, gaps, NA)))
      expect_same_path(fit, suppressWarnings(fit_case(case, weights = seen)))
      expect_identical(which(is.na(residuals(fit)[, 1])), as.integer(gaps))
    }
    expect_identical(nobs(fit), 53L)
    expect_true(all(is.finite(c(fitted(fit), logLik(fit)))))
  }
})

test_that("gaps go through cross-validation, and are never drawn as data", {
  D <- penalty_trend(120)
  cv <- cv.mmdust(NULL, presidents, D)
  filled <- replace(c(presidents), is.na(presidents), 1e3)
  expect_same_curve(cv, cv.mmdust(NULL, filled, D, weights = 1 - is.na(presidents)))
  withr::local_pdf(NULL)
  plot(mmdust(NULL, filled, D, weights = 1 - is.na(presidents)), "profile", s = cv$lambda.min)
  expect_lt(par("usr")[4], 100)
  image <- replace(volcano[1:12, 1:9], 40, NA)
  fit <- mmdust(NULL, image, penalty_grid(c(12, 9)), lambda = 1e-3)
  expect_equal(fit$beta[40], volcano[1:12, 1:9][40], tolerance = 0.01)
})

test_that("a row of weight zero may hold anything", {
  for (family in all_families) {
    case <- with_weights_and_offset(simulate_case(family))
    if (family == "cox") case$strata <- rep(c("a", "b"), 40)
    expected <- fit_case(case_rows(case, -(1:3)), lambda = cv_grid)
    case$weights[1:3] <- 0
    case$X[1:3, 2] <- c(NA, -Inf, 1e300)
    case$offset[1:3] <- c(-Inf, NA, 1e300)
    case$y[1:2] <- if (family == "cox") NA else c(NA, -7)
    if (family == "cox") case$strata[1] <- NA
    for (X in list(case$X, as_sparse(case$X, "X"))) {
      expect_no_warning(fit <- fit_case(case, X = X, lambda = cv_grid))
      expect_same_path(fit, expected)
      expect_equal(AIC(fit), AIC(expected))
      expect_equal(fitted(fit)[-(1:3), ], fitted(expected), tolerance = 1e-6)
      expect_equal(residuals(fit)[-(1:3), ], residuals(expected), tolerance = 1e-6)
      foldid <- fixed_folds(case)
      expect_same_curve(
        cv_case(case, X = X, lambda = cv_grid, foldid = foldid),
        cv_case(case_rows(case, -(1:3)), lambda = cv_grid, foldid = foldid[-(1:3)])
      )
    }
  }
})

test_that("a missing value in a row with weight is still refused", {
  expect_explained(mmdust(cbind(1:4), c(1, NA, 2, NA), weights = c(1, 0, 1, 1)), "position 4")
  expect_explained(mmdust(NULL, c(1, Inf, 2), penalty_fused(3)), "infinite", "position 2")
  expect_explained(mmdust(NULL, rep(NA_real_, 3), penalty_fused(3)), "positive weight")
})

test_that("Cox times that differ only by rounding are tied, as by coxph", {
  withr::local_seed(1)
  x <- cbind(a = rnorm(120))
  entry <- round(runif(120, 40, 42), 1)
  length <- ceiling(5 * rexp(120, exp(0.7 * x))) / 10
  status <- rbinom(120, 1, 0.7)
  responses <- list(
    list(survival::Surv(entry + length - entry, status), survival::Surv(length, status)),
    lapply(c(20, 1), function(digits) survival::Surv(entry, round(entry + length, digits), status))
  )
  for (y in responses) {
    fit <- mmdust(x, y[[1]], family = "cox", lambda = 0)
    reference <- survival::coxph(y[[1]] ~ x)
    expect_values(coef(fit), coef(reference))
    expect_values(logLik(fit), logLik(reference))
    expect_values(survfit(fit, s = 0)$surv, survfit(reference)$surv)
    curves <- lapply(y, function(y) {
      cv_case(list(X = x, y = y, family = "cox"), lambda = cv_grid, foldid = rep(1:4, 30))
    })
    expect_same_curve(curves[[1]], curves[[2]])
  }
  tiny <- mmdust(x, survival::Surv(length * 1e-12, status), family = "cox", lambda = 0)
  expect_values(coef(tiny), coef(survival::coxph(survival::Surv(length, status) ~ x)))
  brief <- survival::Surv(c(0, 0, 0.3), c(1, 2, 0.1 + 0.2), c(1, 1, 1))
  expect_explained(mmdust(cbind(1:3), brief, family = "cox"), "only by rounding at row 3")
})
