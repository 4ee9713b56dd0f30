# coxph on the columns of a case, and a frame of its first rows as new subjects.
cox_reference <- function(case) {
  frame <- data.frame(case$X, y = case$y, w = if (is.null(case$weights)) 1 else case$weights)
  frame$shift <- case$offset
  frame$group <- case$strata
  terms <- c(
    colnames(case$X), if (!is.null(case$offset)) "offset(shift)",
    if (!is.null(case$strata)) "strata(group)"
  )
  model <- survival::coxph(
    reformulate(terms, "y"), frame,
    weights = frame$w, ties = case$ties, model = TRUE
  )
  list(model = model, subjects = frame[1:3, ])
}

expect_same_survival <- function(actual, expected) {
  expect_s3_class(actual, "survfit")
  for (field in c("time", "n.risk", "n.event", "n.censor", "surv", "cumhaz", "strata")) {
    expect_equal(actual[[field]], expected[[field]], tolerance = 1e-5, ignore_attr = TRUE)
  }
}

for (ties in c("efron", "breslow")) {
  for (start_stop in c(FALSE, TRUE)) {
    test_that(paste("curves match coxph at lambda = 0:", ties, if (start_stop) "start-stop"), {
      plain <- simulate_case("cox", n = 120, p = 3, ticks = 6, start_stop = start_stop)
      plain$X <- sweep(plain$X, 2, c(2000, -50, 0), "+")
      plain$ties <- ties
      full <- c(with_weights_and_offset(plain), list(strata = rep(c("b", "a", "c"), 40)))
      for (case in list(plain, full)) {
        fit <- fit_case(case, lambda = c(0.1, 0), standardize = TRUE)
        peer <- cox_reference(case)
        curves <- function(...) survfit(fit, 0, case$X[1:3, ], case$offset[1:3], ...)
        expect_same_survival(curves(case$strata[1:3]), survfit(peer$model, peer$subjects))
      }
      # Without `newstrata`, each subject has a curve in each stratum.
      everywhere <- transform(peer$subjects[rep(1:3, each = 3), ], group = c("a", "b", "c"))
      expect_equal(c(curves()$surv), survfit(peer$model, everywhere)$surv, tolerance = 1e-5)
    })
  }
}

case <- c(simulate_case("cox", p = 3), list(ties = "breslow"))
fit <- fit_case(case, lambda = c(5, 0.1, 0.01))

test_that("a penalized curve is Breslow's estimate, and the empty model's is Nelson and Aalen's", {
  risk <- c(exp(case$X %*% coef(fit, 0.05)))
  sorted <- order(case$y[, "time"])
  baseline <- cumsum(case$y[sorted, "status"] / rev(cumsum(rev(risk[sorted]))))
  expect_equal(survfit(fit, 0.05, case$X[4, ])$cumhaz, baseline * risk[4])
  expect_equal(survfit(fit, 5, case$X[4, ])$cumhaz, survfit(case$y ~ 1)$cumhaz)
})

test_that("the default subject is the mean, and several lambdas give a list", {
  expect_same_survival(survfit(fit, 0.1), survfit(fit, 0.1, colMeans(case$X)))
  # An optimized BLAS rounds a product with one vector and with two differently.
  one_by_one <- list(survfit(fit, 0.01), survfit(fit, 0.1))
  expect_equal(survfit(fit, c(0.01, 0.1)), one_by_one, tolerance = 1e-13)
})

test_that("new subjects are matched by name, and a missing value gives NA in place", {
  newx <- case$X[1:3, ]
  expected <- survfit(fit, 0.1, newx)
  expect_same_survival(survfit(fit, 0.1, as.data.frame(newx)[3:1]), expected)
  expect_same_survival(survfit(fit, 0.1, Matrix::Matrix(newx, sparse = TRUE)), expected)
  newx[2, 1] <- NA
  expected$surv[, 2] <- expected$cumhaz[, 2] <- NA
  expect_same_survival(survfit(fit, 0.1, newx), expected)
})

test_that("a missing value keeps its place among subjects with their own strata", {
  stratified <- fit_case(case, strata = rep(1:2, 40), lambda = 0.1)
  curves <- survfit(stratified, newx = replace(case$X[1:3, ], 2, NA), newstrata = c(2, 1, 1))
  expect_identical(is.na(curves$surv), rep(c(FALSE, TRUE, FALSE), each = 40))
  expect_equal(curves[3]$surv, survfit(stratified, newx = case$X[3, ], newstrata = 1)$surv)
})

test_that("a single stratum is no strata", {
  single <- fit_case(case, strata = rep("all", 80), lambda = 0.1)
  newx <- case$X[1:2, ]
  curves <- survfit(single, 0.1, newx, newstrata = c("all", "all"))
  expect_same_survival(curves, survfit(fit, 0.1, newx))
})

test_that("a zero weight is a dropped row, even if that empties a stratum", {
  case$strata <- rep(c("a", "b", "c", "a"), 20)
  kept <- case$strata != "b" & seq_len(80) > 5
  weighted <- fit_case(case, weights = as.numeric(kept), lambda = 0.05)
  expect_same_survival(survfit(weighted), survfit(fit_case(case_rows(case, kept), lambda = 0.05)))
  expect_error(survfit(weighted, newx = case$X[1, ], newstrata = "b"), class = "mmdust_error")
})

test_that("a cross-validated fit and a refit give curves that survival's methods read", {
  cv <- cv_case(case, lambda = cv_grid, foldid = fixed_folds(case))
  curves <- survfit(cv, newx = case$X[1:2, ])
  expect_identical(curves, survfit(cv$fit, cv$lambda.1se, case$X[1:2, ]))
  expect_output(print(curves), "median")
  expect_equal(c(summary(curves, times = curves$time[9])$surv), unname(curves$surv[9, ]))
  expect_true(all(quantile(curves, 0.25) %in% curves$time))
  withr::local_pdf(NULL)
  expect_silent(plot(curves))
  peer <- cox_reference(case)
  expect_same_survival(survfit(refit(fit, 0.01), case$X[1:3, ]), survfit(peer$model, peer$subjects))
})

test_that("what cannot give a curve is refused", {
  refused <- function(pattern, ...) expect_error(survfit(...), pattern, class = "mmdust_error")
  newx <- case$X[1:2, ]
  refused("Cox", fit_case(simulate_case(), lambda = 1))
  refused("keep_data", fit_case(case, lambda = 1, control = mmdust_control(keep_data = FALSE)))
  refused("not both", fit, 0.1, newx, newdata = newx)
  refused("without strata", fit, 0.1, newx, newstrata = 1:2)
  refused("no rows", fit, 0.1, newx[0, ])
  other <- fit_case(case, lambda = 1, offset = case$X[, 1], strata = rep(1:2, 40))
  refused("newoffset", other, 1, newx)
  refused("give `newx`", other, 1, newstrata = 1)
  refused("not seen: \"3\"", other, 1, newx, 1:2, newstrata = 2:3)
  refused("`newstrata` has 1", other, 1, newx, 1:2, newstrata = 1)
})

test_that("a start-stop stratum with a single time gives its one step, without a warning", {
  case <- simulate_case("cox", n = 40, p = 2)
  case$y <- survival::Surv(rep(0:1, 20) / 1000, c(rep(5, 4), 1:36), c(1, 1, 0, 0, rep(1, 36)))
  fit <- fit_case(case, strata = rep(c("a", "b"), c(4, 36)), lambda = 0.01, ties = "breslow")
  expect_silent(curve <- survfit(fit, newx = case$X[1, ], newstrata = "a"))
  risk <- predict(fit, case$X[1:4, ], type = "response")
  expect_values(curve$cumhaz, 2 * risk[1] / sum(risk))
  expect_silent(cv.mmdust(case$X, case$y, family = "cox", lambda = 0.01, nfolds = 4,
    strata = rep(1:2, c(4, 36)), type.measure = "C"
  ))
})

test_that("curves keep the names of their subjects, also past one with a missing value", {
  newx <- `rownames<-`(replace(case$X[1:3, ], 2, NA), c("ann", "bob", "cy"))
  stratified <- fit_case(case, strata = rep(1:2, 40), lambda = 0.1)
  expect_identical(colnames(survfit(fit, 0.1, newx)$surv), rownames(newx))
  expect_named(survfit(stratified, newx = newx, newstrata = c(2, 1, 1))$strata, rownames(newx))
  expect_true(all(is.na(survfit(stratified, newx = newx[2, , drop = FALSE])$surv)))
  skip_if_not("data.frame" %in% names(formals(utils::getS3method("summary", "survfit"))))
  time <- stats::median(case$y[, "time"])
  for (model in list(fit, stratified)) {
    table <- summary(survfit(model, 0.1, newx), times = time, data.frame = TRUE)
    alone <- summary(survfit(model, 0.1, newx[3, ]), times = time)
    expect_equal(table$surv[table$subject == "cy"], alone$surv)
    expect_identical(is.na(table$surv), table$subject == "bob")
  }
})

test_that("the mean subject leaves out rows of weight zero, whatever they hold", {
  gappy <- replace(case, "X", list(replace(case$X, 1:2, NA)))
  weighted <- fit_case(gappy, weights = rep(0:1, c(2, 78)), lambda = 0.1)
  expect_same_survival(survfit(weighted), survfit(weighted, newx = colMeans(case$X[-(1:2), ])))
})
