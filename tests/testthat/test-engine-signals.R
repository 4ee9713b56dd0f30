# A fit of many minutes, whose progress goes to `callback`.
run_endless <- function(callback) {
  case <- withr::with_seed(1, simulate_case("binomial", n = 4000, p = 150))
  bar <- function(...) list(update = callback, close = function() NULL)
  fit <- fit_problem
  environment(fit) <- list2env(list(progress_bar = bar), parent = environment(fit))
  problem <- prepare_problem(case$X, case$y, family = "binomial")
  fit(problem, nlambda = 1e5, control = mmdust_control(threads = 2))
}

expect_usable <- function() expect_equal(c(mmdust(NULL, c(3, 5), lambda = 1)$beta), c(1, 3))

test_that("an error in a function that the engine calls arrives as itself", {
  own <- errorCondition("mine", detail = 1:3, class = "own_error")
  expect_identical(tryCatch(run_endless(function(done) stop(own)), error = identity), own)
  expect_error(run_endless(function(done) log("a")), class = "simpleError")
  expect_usable()
})

test_that("handlers and restarts work across the engine", {
  seen <- 0
  muffle <- function(w) {
    seen <<- seen + 1
    if (seen == 2) invokeRestart("leave", "left") else invokeRestart("muffleWarning")
  }
  ending <- withRestarts(
    withCallingHandlers(run_endless(function(done) warning("again")), warning = muffle),
    leave = identity
  )
  expect_identical(list(ending, seen), list("left", 2))
})

test_that("a fit inside a callback can fail without ending the outer one", {
  inner <- NULL
  nested <- function(done) {
    if (!is.null(inner)) stop("outer")
    inner <<- tryCatch(run_endless(function(done) stop("inner")), error = conditionMessage)
  }
  expect_error(run_endless(nested), "outer")
  expect_identical(inner, "inner")
})

test_that("a time limit is R's own error", {
  withr::defer(setTimeLimit())
  limited <- function(code) {
    ending <- tryCatch(code, error = identity)
    list(class(ending), conditionMessage(ending))
  }
  spin <- function() {
    setTimeLimit(elapsed = 0.01)
    repeat Sys.time()
  }
  # Set from inside the fit, so that it cannot expire before the engine starts.
  is_set <- FALSE
  set_once <- function(done) {
    if (!is_set) setTimeLimit(elapsed = 0.01)
    is_set <<- TRUE
  }
  expect_identical(limited(run_endless(set_once)), limited(spin()))
  expect_usable()
})
