#' Run the Rust engine
#'
#' The only caller of compiled code. Everything passed in has been checked; the engine checks
#' shapes again only so that it cannot read out of bounds.
#'
#' @param problem List:
#'   * `x`: double matrix, `dgCMatrix`, or `NULL` for the identity.
#'   * `family`: string. `y`: double vector (binomial: proportions; Cox: stop times).
#'   * `weights`: double vector. `offset`: double vector or `NULL`.
#'   * Cox only: `status` (double 0/1), `entry` (start times or `NULL`), `strata` (integer codes
#'     or `NULL`), `ties` (string).
#'   * `intercept`, `standardize`: flags. `ridge`: number. `features`: the row names for `beta`.
#'   * `rows`: `dgCMatrix`, the transposed penalty. Its rows are the coordinates: the columns of
#'     `x`, then, for a tree, the inner nodes. A tree's coordinate is the sum of gamma from the
#'     root down to it.
#'   * `parent`: `NULL`, or for a tree each coordinate's parent as an integer (0 for none).
#' @param settings List:
#'   * `method`: string. `lambda`: decreasing doubles, or `NULL` for the automatic grid of
#'     `nlambda` values down to `ratio` times the top. `Inf` gives the fit with `D beta = 0`.
#'   * `stop_saturated`: flag, whether an automatic grid may end early.
#'   * `costs`: doubles, the price of one df under each criterion. `samples`: doubles, the `n`
#'     of each one's small-sample correction, `Inf` for none. `early_stop`: the position
#'     in `costs` of the criterion that may end the path, or 0. `nobs`: number, the `n` of the
#'     gaussian criterion `n * log(deviance)`; other families use the deviance itself.
#'   * `start`: `NULL`, or for the exact method `list(lambda, a0, beta, gamma)`, one solution as
#'     returned below, to start from.
#'   * `tol`, `max_iter`, `eps`, `n_major`, `n_dual`, `curvature`, `patience`, `threads`,
#'     `keep_dual`: see [mmdust_control()].
#' @param progress `NULL`, or a function of the fraction done.
#' @return A list with `lambda`, `a0`, `beta` (units of `x`), `gamma` (trees: one row a
#'   coordinate, on the standardized scale), `u` (or `NULL`), `active` (a list: the rows of D that
#'   are not zero), `df`, `objective`, `loss` (the weighted sum; Poisson: half the deviance; Cox:
#'   minus the log partial likelihood), `deviance`, `kkt`, `converged`, `null_deviance`, `scale`
#'   (the divisors of the columns), `passes` (the gradients taken) and `stop`: `"complete"`,
#'   `"saturated"`, `"criterion"`, `"too_large"` (the next lambda needs a factorization of D beyond
#'   the limit) or `"unbounded"` (it has no finite optimum; the path may then be empty). A
#'   stagewise run may also stop at its `"work_limit"`, and adds
#'   `eps`, `steps` and `top`, the lambda of its first step.
#' @noRd
run_engine <- function(problem, settings, progress = NULL) {
  path <- raise_failure(solve_path(fill_problem(problem), settings, progress))
  path$loglik <- family_of(problem)$log_likelihood(problem, path$deviance, path$loss)
  path
}
