case <- simulate_case(n = 20, p = 3)

test_that("a bad setting is refused by name, with the value given", {
  expect_explained(fit_case(case, nlambda = 2.5), "`nlambda` must be a whole number", "not 2.5")
  expect_explained(fit_case(case, nlambda = 0), "`nlambda`", "at least 1")
  expect_explained(fit_case(case, lambda.min.ratio = 1), "`lambda.min.ratio`", "0 and below 1")
  expect_explained(fit_case(case, ridge = -1), "`ridge` must be a number of at least 0, not -1")
  expect_explained(fit_case(case, ridge = c(1, 2)), "`ridge`", "vector of length 2")
  expect_explained(fit_case(case, intercept = NA), "`intercept` must be TRUE or FALSE, not NA")
  expect_explained(fit_case(case, standardize = "yes"), "`standardize`", "\"yes\"")
  expect_explained(fit_case(case, ties = "exact"), "`ties` must be one of \"efron\", \"breslow\"")
  expect_explained(fit_case(case, method = "stage"), "`method`", "\"stagewise\"")
  expect_explained(fit_case(case, early_stop = TRUE), "`early_stop`", "\"gic\"")
  expect_explained(mmdust(case$X, case$y, "poisson"), "third argument, `D`", "`family = ")
  expect_explained(mmdust(y = case$y), "`X = NULL`")
})

test_that("lambdas must be finite numbers, not negative", {
  expect_explained(fit_case(case, lambda = c(1, -2)), "`lambda`", "-2 at position 2")
  expect_explained(fit_case(case, lambda = c(1, NA)), "`lambda`", "missing", "position 2")
  expect_explained(fit_case(case, lambda = Inf), "`lambda`", "infinite")
  expect_explained(fit_case(case, lambda = numeric()), "`lambda`", "length 0")
  expect_explained(fit_case(case, lambda = "1"), "`lambda`")
})

test_that("each control setting is checked", {
  bad <- list(
    tol = 0, max_iter = Inf, eps = -1, n_major = 0, n_dual = 1.5, curvature = "global",
    patience = NA, threads = 1e6, progress = NULL, keep_data = 1, keep_dual = "no", max_gb = 0
  )
  expect_setequal(names(bad), names(formals(mmdust_control)))
  for (arg in names(bad)) expect_explained(do.call(mmdust_control, bad[arg]), paste0("`", arg, "`"))
})

test_that("control may be a plain list, and is checked again after editing", {
  expect_identical(check_control(list(tol = 1e-3)), mmdust_control(tol = 1e-3))
  expect_explained(fit_case(case, control = list(thresh = 1)), "`control`", "\"thresh\"")
  expect_explained(fit_case(case, control = 1e-3), "`control`")
  edited <- mmdust_control()
  edited$tol <- -1
  expect_explained(fit_case(case, control = edited), "`tol`")
})

test_that("settings that contradict the model are refused", {
  expect_explained(mmdust(NULL, 1:5, standardize = TRUE), "`standardize = TRUE`", "`X = NULL`")
  expect_explained(fit_case(case, strata = rep(1:2, 10)), "`strata`", "cox")
  bound <- mmdust_control(curvature = "bound")
  expect_explained(
    mmdust(NULL, 1:5, family = "poisson", method = "stagewise", control = bound), "`curvature`"
  )
})

test_that("stray arguments are refused without being evaluated", {
  method <- function(object, newx, ...) check_dots(...)
  expect_null(method(1, 2))
  expect_explained(method(1, newdata = stop("evaluated")), "\"newdata\"", "`newx`")
  expect_explained(method(1, 2, 3), "Too many arguments")
})

test_that("a path too large to hold is refused before any work", {
  y <- rep(0:1, 1e5)
  expect_explained(mmdust(NULL, y, nlambda = 1e9), "`nlambda`", "100,000")
  expect_explained(mmdust(NULL, y, nlambda = 1e5), "400 GB", "`nlambda`", "`keep_dual = FALSE`")
  expect_explained(mmdust(NULL, y, lambda = 1:5000), "20 GB", "`lambda`", "`max_gb`")
  expect_explained(fit_case(case, lambda = seq_len(1e5 + 1)), "`lambda`", "100,000")
  expect_explained(fit_case(case, control = mmdust_control(max_gb = 1e-6)), "limit of 1e-06 GB")
})

test_that("habits from glm and glmnet get the way to do it here", {
  for (fitter in list(mmdust, cv.mmdust)) {
    expect_explained(fitter(mpg ~ wt, mtcars), "mpg ~ lasso(.)")
    expect_explained(fitter(mtcars, mpg ~ lasso(wt)), "Give it first")
    expect_explained(fitter(case$X), "Give both")
    expect_explained(fitter(case$X, case$y, penalty_fused), "must be called")
  }
  expect_explained(cv.mmdust(x = case$X, y = case$y), "Unknown argument: \"x\"", "`X`")
  fit <- fit_case(case, nlambda = 4)
  expect_identical(predict(fit, type = "coefficients", s = 0.1), coef(fit, s = 0.1))
  expect_identical(predict(fit, type = "nonzero")[[3]], which(fit$beta[, 3] != 0))
})

test_that("an image is refused under the grid of another shape", {
  image <- volcano[1:4, 1:6]
  expect_explained(mmdust(NULL, image, penalty_grid(c(6, 4))), "6 x 4 image", "`y` is 4 x 6")
  expect_explained(cv.mmdust(NULL, image, list(penalty_grid(c(3, 8), sparsity = 1))), "3 x 8")
  for (D in list(penalty_grid(c(4, 6)), penalty_fused(24), NULL)) {
    expect_same_path(mmdust(NULL, image, D, nlambda = 3), mmdust(NULL, c(image), D, nlambda = 3))
  }
})
