#' Raise what the engine handed back in place of a path
#' @param result List from `solve_path()`.
#' @return `result`, if it is a path.
#' @noRd
raise_failure <- function(result) {
  if (identical(result$stop, "interrupted")) signal_interrupt()
  if (!is.null(result$error)) abort(result$error)
  result
}

#' Raise the interrupt that the engine caught, as R itself would have
#' @noRd
signal_interrupt <- function() {
  signalCondition(structure(list(), class = c("interrupt", "condition")))
  invokeRestart("abort")
}
