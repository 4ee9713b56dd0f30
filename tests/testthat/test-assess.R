test_that("held-out measures are those of their definitions", {
  for (family in c("gaussian", "binomial", "poisson")) {
    case <- with_weights_and_offset(simulate_case(family, n = 160))
    test <- case_rows(case, 81:160)
    fit <- fit_case(case_rows(case, 1:80), lambda = c(0.1, 0.01))
    scores <- assess(fit, test$X, test$y, newoffset = test$offset, weights = test$weights)
    mu <- predict(fit, test$X, type = "response", newoffset = test$offset)
    average <- function(loss) apply(mu, 2, function(mu) weighted.mean(loss(mu), test$weights))
    expect_equal(scores$lambda, fit$lambda)
    expect_equal(scores$deviance, average(function(mu) get(family)()$dev.resids(test$y, mu, 1)))
    expect_equal(scores$mse, average(function(mu) (test$y - mu)^2))
    expect_equal(scores$mae, average(function(mu) abs(test$y - mu)))
    if (family == "binomial") {
      expect_equal(scores$class, average(function(mu) (mu > 0.5) != test$y))
      pairs <- survival::concordance(test$y ~ mu[, 2], weights = test$weights)
      expect_equal(scores$auc[2], pairs$concordance)
    }
  }
})

test_that("a Cox fit is scored by concordance and by the held-out partial likelihood", {
  frame <- simulate_frame("cox")
  strata <- survival::strata
  fit <- mmdust(y ~ fused(age) + u + strata(sex), frame[1:150, ], family = "cox", lambda = 0.01)
  test <- frame[151:300, ]
  test$eta <- c(predict(fit, newdata = test))
  scores <- assess(fit, newdata = test)
  pairs <- survival::concordance(y ~ eta + strata(sex), test, reverse = TRUE)
  expect_equal(scores$C, pairs$concordance)
  loglik <- survival::coxph(y ~ offset(eta) + strata(sex), test)$loglik
  expect_equal(scores$deviance, -2 * loglik / sum(test$y[, "status"]))
})

test_that("held-out classes are matched by name, and may all be the same", {
  train <- seq(1, 150, by = 2)
  fit <- mmdust(Species ~ lasso(.), iris[train, ], family = "multinomial", lambda = 0.05)
  test <- iris[-train, ]
  wrong <- predict(fit, newdata = test, type = "class") != test$Species
  test$Species <- factor(test$Species, rev(levels(test$Species)))
  expect_equal(assess(fit, newdata = test)$class, mean(wrong))
  expect_equal(assess(fit, newdata = test[51:75, ])$class, mean(wrong[51:75]))

  pima <- mmdust(type ~ lasso(.), MASS::Pima.tr, family = "binomial", lambda = 0.05)
  cases <- droplevels(MASS::Pima.te[MASS::Pima.te$type == "Yes", ])
  scores <- assess(pima, newdata = cases)
  expect_equal(scores$class, mean(predict(pima, newdata = cases) <= 0))
  expect_identical(scores$auc, NA_real_)
  expect_explained(assess(pima, newdata = transform(cases, type = "yes")), "\"yes\"")
})

test_that("assess() says what it lacks", {
  case <- simulate_case()
  fit <- fit_case(case, nlambda = 3)
  expect_explained(assess(fit), "`newx`")
  expect_explained(assess(fit, case$X), "`newy`")
  expect_explained(assess(fit, case$X, case$y[-1]), "`newy`")
  expect_explained(assess(lm(mpg ~ wt, mtcars)), "`fit`")
})

test_that("keep = TRUE keeps each row's prediction from the fit that did not see it", {
  foldid <- rep(1:4, 20)
  for (family in c("binomial", "cox")) {
    case <- with_weights_and_offset(simulate_case(family))
    cv <- do.call(cv.mmdust, c(case, list(foldid = foldid, nlambda = 6, keep = TRUE)))
    fold <- fit_case(case_rows(case, foldid != 2), lambda = cv$lambda)
    held <- case_rows(case, foldid == 2)
    expected <- predict(fold, held$X, newoffset = held$offset)
    expect_values(cv$fit.preval[foldid == 2, ], expected, 1e-4)
  }
  expect_null(do.call(cv.mmdust, c(case, list(foldid = foldid, nlambda = 3)))$fit.preval)
})

test_that("survival at given times is that of coxph, stratum by stratum", {
  frame <- simulate_frame("cox", ticks = 10)
  strata <- survival::strata
  fit <- mmdust(y ~ lasso(u, v) + strata(sex), frame, family = "cox", weights = w, lambda = 0)
  expected <- survival::coxph(y ~ u + v + strata(sex), frame, weights = w)
  times <- c(0.05, 1, 0.35, 100)
  curves <- survival::survfit(expected, frame[1:6, ], se.fit = FALSE)
  at_times <- t(vapply(1:6, function(k) {
    summary(curves[k], times = sort(times), extend = TRUE)$surv[rank(times)]
  }, times))
  rows <- replace(frame[1:7, ], "sex", list(replace(frame$sex[1:7], 7, NA)))
  survival <- predict(fit, newdata = rows, type = "survival", times = times)
  expect_values(survival, rbind(at_times, NA), 1e-5)

  X <- frame[c("u", "v")]
  plain <- mmdust(X, frame$y, family = "cox", weights = frame$w, strata = frame$sex, lambda = 1:0)
  both <- predict(plain, X[1:6, ], type = "survival", times = times, newstrata = frame$sex[1:6])
  expect_values(both[, , 2], at_times, 1e-5)
  expect_explained(predict(plain, X, type = "survival", times = 1), "`newstrata`")
  expect_explained(predict(fit, type = "survival"), "`times`")
})
