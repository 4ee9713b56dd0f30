cv_on <- function(threads, case, ...) {
  cv <- withr::with_seed(1, cv_case(case, control = mmdust_control(threads = threads), ...))
  cv[c("lambda", "cvm", "cvsd", "foldid")]
}

test_that("folds fitted side by side score exactly as they do in turn", {
  image <- outer(1:12 > 6, 1:10 > 4) + sin(1:120)
  binary <- simulate_case("binomial")
  cases <- list(
    c(with_weights_and_offset(binary), list(D = list(two_branches(0.3), two_branches(0.8)))),
    c(simulate_case("cox"), list(strata = rep(1:2, 40), D = penalty_fused(6))),
    c(simulate_case("gaussian"), list(lower.limits = 0)),
    c(simulate_case("poisson"), list(method = "stagewise")),
    replace(binary, "family", list(binomial("cauchit"))),
    list(X = NULL, y = c(image), family = "gaussian", D = penalty_grid(dim(image)))
  )
  for (case in cases) {
    on <- function(threads) cv_on(threads, case, nfolds = 5, nlambda = 8, lambda.min.ratio = 0.05)
    expect_identical(on(2), on(1))
  }
})

test_that("a fold without an optimum is left out, whichever fold is fitted beside it", {
  case <- list(X = cbind(sin(1:30)), y = 1:30 == 3, family = "binomial", foldid = rep(1:6, 5))
  on <- function(threads) {
    expect_warning(cv <- cv_on(threads, case, lambda = 0.5), "1 of 6", class = "mmdust_fold")
    cv
  }
  expect_identical(on(2), on(1))
})

test_that("a time limit stops folds that run on other threads", {
  skip_if(usable_threads(list(threads = 2)) < 2)
  y <- withr::with_seed(1, rnorm(300^2))
  problem <- prepare_problem(NULL, y, penalty_grid(c(300, 300)), "gaussian")
  control <- mmdust_control(threads = 2, keep_dual = FALSE, progress = FALSE)
  settings <- engine_settings(problem, NULL, 200, 0.01, "exact", "none", control, NULL)
  withr::defer(setTimeLimit())
  expect_error(regexp = "time limit", {
    setTimeLimit(elapsed = 0.3)
    run_engines(list(problem, problem), list(settings, settings))
  })
})
