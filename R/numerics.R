#' `x * log(x)`, which is 0 at 0, and `NaN` without a warning below
#' @param x Double vector.
#' @noRd
x_log_x <- function(x) x * log(replace(x + (x == 0), which(x < 0), NaN))

#' `x * exp(power)`, which is 0 at `x = 0` however large the power
#' @inheritParams x_log_x
#' @param power Double vector, or matrix with one row for each `x`.
#' @noRd
times_exp <- function(x, power) sign(x) * exp(log(abs(x)) + power)

#' Keep values within a bound of zero, without a copy if they already are
#' @param values Double vector or matrix.
#' @param bound Number.
#' @noRd
clamp <- function(values, bound) {
  if (isTRUE(max(values) <= bound && min(values) >= -bound)) return(values)
  pmin(pmax(values, -bound), bound)
}

#' A weighted sum in which a row of weight zero may hold anything
#' @param values,weights Double vectors.
#' @noRd
sum_weighted <- function(values, weights) sum(weights * fill_unweighted(values, weights))

#' `(exp(rate * t) - 1) / rate`, which is `t` at a rate of 0
#' @param rate Number.
#' @param t Double vector or matrix.
#' @noRd
growth <- function(rate, t) if (rate == 0) t else expm1(rate * t) / rate

#' The median of values that each count as often as their weight
#' @inheritParams sum_weighted
#' @noRd
weighted_median <- function(values, weights) {
  sorted <- order(values)
  share <- cumsum(weights[sorted]) / sum(weights)
  mean(values[sorted][c(which.max(share >= 0.5 - 1e-12), which.max(share > 0.5 + 1e-12))])
}

#' Some rows of a vector or matrix
#' @param values A vector, a matrix or `NULL`.
#' @param rows Logical or integer vector.
#' @noRd
take_rows <- function(values, rows) {
  if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
}
