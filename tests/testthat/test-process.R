test_that("fits repeat exactly and leave the random seed alone", {
  # The data come first, since not every version of withr restores the seed that drew them.
  cases <- lapply(all_families, simulate_case)
  withr::local_seed(1)
  seed <- .Random.seed
  for (method in c("exact", "stagewise")) {
    for (data in cases) {
      case <- c(data, D = list(penalty_clustered(6)), method = method)
      first <- fit_case(case, nlambda = 10)
      expect_identical(fit_case(case, nlambda = 10), first)
      expect_identical(coef(first, s = 0.0123), coef(first, s = 0.0123))
    }
  }
  expect_identical(.Random.seed, seed)
  rm(".Random.seed", envir = globalenv())
  mmdust(NULL, 1:5)
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("a fit with threads can be followed by forks, which agree with it", {
  skip_on_os("windows")
  paths <- in_new_process(function(case) {
    path <- function(threads) {
      control <- mmdust::mmdust_control(threads = threads)
      mmdust::mmdust(case$X, case$y, NULL, "binomial", nlambda = 5, control = control)$beta
    }
    c(list(path(2)), parallel::mclapply(1:2, path, mc.cores = 2))
  }, simulate_case("binomial", n = 4000, p = 150))
  expect_identical(paths[[2]], paths[[1]])
  expect_identical(paths[[3]], paths[[1]])
})

test_that("threads change no bit of a fit, in any family or layout of X", {
  for (family in all_families) {
    case <- simulate_case(family, n = 1500, p = 120)
    for (X in list(case$X, Matrix::Matrix(case$X * (abs(case$X) > 1), sparse = TRUE))) {
      case$X <- X
      fits <- lapply(1:2, function(threads) {
        fit_case(case, nlambda = 8, control = mmdust_control(threads = threads))
      })
      expect_identical(fits[[2]][c("a0", "beta", "u")], fits[[1]][c("a0", "beta", "u")])
    }
  }
})

test_that("no thread outlives its fit", {
  skip_if_not(dir.exists("/proc/self/task"))
  case <- simulate_case("binomial", n = 4000, p = 150)
  fit_case(case, nlambda = 2)
  before <- list.files("/proc/self/task")
  fit_case(case, nlambda = 5, control = mmdust_control(threads = 2))
  # The kernel may list a thread for a moment after it has been joined.
  Sys.sleep(0.05)
  expect_length(setdiff(list.files("/proc/self/task"), before), 0)
})

# Starts a fit that would take minutes, and reports how it ended and whether R still works.
endless_fit <- function(method, started) {
  set.seed(1)
  X <- matrix(rnorm(2e6), 1e4)
  y <- rbinom(1e4, 1, plogis(X[, 1]))
  D <- mmdust::penalty_fused(200, sparsity = 1)
  control <- mmdust::mmdust_control(eps = 0.002, keep_dual = FALSE)
  file.create(started)
  ending <- tryCatch(
    mmdust::mmdust(X, y, D, "binomial", nlambda = 5e4, method = method, control = control),
    interrupt = identity
  )
  list(class(ending), mmdust::mmdust(NULL, c(3, 5), lambda = 1)$beta)
}

for (method in c("exact", "stagewise")) {
  test_that(paste("Ctrl-C raises R's own interrupt and leaves R usable:", method), {
    skip_on_os("windows")
    skip_without_child_process()
    started <- withr::local_tempfile()
    child <- callr::r_bg(endless_fit, list(method, started))
    withr::defer(child$kill())
    while (child$is_alive() && !file.exists(started)) Sys.sleep(0.05)
    # Long enough for the child to be inside the engine.
    Sys.sleep(1)
    child$interrupt()
    child$wait(10000)
    expect_equal(child$get_result(), list(c("interrupt", "condition"), cbind(c(1, 3))))
  })
}
