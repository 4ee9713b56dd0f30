# The section on cross-validation, with each package's defaults and the same ten folds.

cross_validating <- function(workload, foldid, threads) {
  function() {
    mmdust::cv.mmdust(
      workload$X, workload$y, workload_penalty(workload),
      family = workload$family, foldid = foldid, control = mmdust::mmdust_control(threads = threads)
    )
  }
}

cv_rows <- function(name, options) {
  workload <- workloads()[[name]]()
  is_signal <- is.null(workload$X)
  # A signal's folds follow its D.
  foldid <- if (!is_signal) sample(rep_len(1:10, nrow(workload$X)))
  theirs <- if (!is_signal && has_package("glmnet")) {
    function() {
      suppressWarnings(glmnet::cv.glmnet(
        workload$X, workload$y,
        family = workload$family, foldid = foldid, standardize = FALSE
      ))
    }
  }
  ours <- lapply(c(one = 1, two = 2), cross_validating, workload = workload, foldid = foldid)
  times <- measure_in_turn(c(ours, theirs = theirs), options)
  list(c(
    "Workload" = name, "One thread, s (runs)" = show_time(times$one),
    "Two, s (runs)" = show_time(times$two),
    "Same scores" = yes_no(identical(times$one$value$cvm, times$two$value$cvm)),
    if (!is.null(theirs)) {
      c(
        "cv.glmnet, s (runs)" = show_time(times$theirs),
        "Ratio, on one" = show_ratio(times$one, times$theirs)
      )
    }
  ))
}

cv_section <- function() {
  list(
    title = "Cross-validation", position = 6, rows = cv_rows,
    cases = c("lasso_tall", "lasso_wide", "lasso_gaussian", "fused_cox", "records", "scale_image")
  )
}
