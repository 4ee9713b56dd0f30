criterion_labels <- c(aic = "AIC", aicc = "AICc", bic = "BIC", gic = "GIC")
criterion_names <- names(criterion_labels)

#' The price of one degree of freedom under each criterion
#' @param n Number: the sample size, from `count_observations()`.
#' @param p Number: the columns of X.
#' @noRd
criterion_costs <- function(n, p) {
  n <- max(n, 1)
  c(aic = 2, aicc = 2, bic = log(n), gic = log(max(log(n), 1)) * log(p))
}

#' The sample size in each criterion's small-sample correction, which vanishes at `Inf`
#' @inheritParams criterion_costs
#' @noRd
criterion_samples <- function(n) c(aic = Inf, aicc = n, bic = Inf, gic = Inf)

#' An information criterion at each lambda
#' @param fit An `mmdust` fit.
#' @param name String: one of `criterion_names`.
#' @param cost Number: the price of one degree of freedom, before any correction.
#' @noRd
criterion_values <- function(fit, name, cost = criterion_costs(fit$nobs, nrow(fit$beta))[[name]]) {
  k <- count_parameters(fit)
  spare <- criterion_samples(fit$nobs)[[name]] - k - 1
  replace(-2 * fit$loglik + cost * k + 2 * k * (k + 1) / spare, spare <= 0, Inf)
}

#' The degrees of freedom as `glm` counts them: with the intercept and a gaussian's variance
#' @inheritParams criterion_values
#' @noRd
count_parameters <- function(fit) fit$df + fit$intercept + family_of(fit)$dispersion

#' The position of the lambda that a criterion prefers, or an empty vector if none is usable
#' @inheritParams criterion_values
#' @noRd
best_index <- function(fit, name) {
  values <- criterion_values(fit, name)
  which.min(replace(values, !usable(fit) | values == Inf, NA))
}

#' As `best_index()`, with an error if there is no choice and a warning if it is doubtful
#' @inheritParams criterion_values
#' @noRd
choose_index <- function(fit, name) {
  if (!any(usable(fit))) {
    abort("No lambda converged, so `s = \"", name, "\"` has none to choose. Raise `max_iter`.")
  }
  best <- best_index(fit, name)
  sample <- count_of(fit$nobs, family_of(fit)$unit)
  if (length(best) == 0L) {
    abort(
      criterion_labels[[name]], " is infinite at every lambda: each model has too many parameters ",
      "for ", sample, ". Include larger lambdas, or give `s` as a number."
    )
  }
  parameters <- count_parameters(fit)[best]
  if (name == "aic" && parameters >= fit$nobs) {
    warn(
      "AIC chose a model with ", count_of(parameters, "parameter"), " for ", sample,
      ", which is likely to be overfitted. Use `s = \"aicc\"` or `cv.mmdust()`.",
      class = "mmdust_overfitted"
    )
  } else {
    report_open_end(fit, name, best)
  }
  best
}

#' Warn if a better lambda may lie beyond the grid
#' @inheritParams criterion_values
#' @param best Integer: the position that the criterion chose.
#' @noRd
report_open_end <- function(fit, name, best) {
  ends <- range(fit$lambda[usable(fit)])
  lambda <- fit$lambda[best]
  # Nothing lies below 0, and nothing changes above a lambda at which D beta = 0.
  low <- lambda == ends[1L] && lambda > 0
  high <- lambda == ends[2L] && !fit$automatic && length(fit$active[[best]]) > 0L
  if (ends[1L] < ends[2L] && (low || high)) {
    warn(
      criterion_labels[[name]], " is lowest at the end of the grid (lambda = ",
      show_lambdas(lambda),
      "), so a ", if (low) "smaller" else "larger", " lambda may be better. Extend the grid with ",
      if (fit$automatic) "`lambda.min.ratio`." else "`lambda`.",
      class = "mmdust_grid_end"
    )
  }
}

#' Likelihood and information criteria along a path
#'
#' These follow `glm` and, for Cox models, `coxph`, with one value for each lambda.
#'
#' Each criterion is `-2 * logLik + cost * df`. Here df is the fit's `df`, plus one for an intercept
#' and one for the variance of a gaussian response. With `n = nobs(fit)` and `p` columns in `X`:
#'
#' | `s` or `early_stop` | Cost of one df |
#' |---|---|
#' | `"aic"` | `2` |
#' | `"aicc"` | `2 * n / (n - df - 1)`, and infinite from `df = n - 1` on |
#' | `"bic"` | `log(n)` |
#' | `"gic"` | `log(log(n)) * log(p)`, which is stricter when there are many columns |
#'
#' Wherever `s` is taken, the name of a criterion stands for the converged lambda at which it is
#' lowest. If that is an end of the grid beyond which the fit would still change, there is a
#' warning.
#'
#' When df can approach `n`, the likelihood saturates and a fixed cost favours the overfitted end of
#' the path. Use `"aicc"` there, which is AIC plus the small-sample correction
#' `2 * df * (df + 1) / (n - df - 1)`, or [cv.mmdust()]. `"aic"` warns (class `mmdust_overfitted`)
#' when it chooses a df of `n` or more. `summary(fit)$path` holds the values of all four criteria.
#'
#' Weights count as in `glm`: as precisions for a gaussian response, otherwise as frequencies. The
#' `df` does not allow for the shrinkage by `ridge`.
#'
#' @inheritParams coef.mmdust
#' @param k Number: the cost of one degree of freedom.
#' @param use.fallback Flag that some functions of stats pass to `nobs()`. It has no effect.
#' @return A vector with one value for each lambda; from `logLik()`, with the attributes `df` and
#'   `nobs`. `nobs()` is one number: the observations, or for Cox the events, of positive weight.
#' @examples
#' fit <- mmdust(swiss[, -1], swiss$Fertility, standardize = TRUE)
#' plot(fit$lambda, BIC(fit), log = "x")
#' logLik(fit, s = 1)
#' coef(fit, s = "aicc")
#' c(AIC(fit, s = 0), AIC(lm(Fertility ~ ., swiss)))
#' @importFrom stats logLik AIC BIC deviance nobs
#' @export
logLik.mmdust <- function(object, s = NULL, ...) {
  check_dots(...)
  fit <- fit_at(object, s)
  class <- c(if (length(fit$lambda) > 1L) "mmdust_loglik", "logLik")
  structure(fit$loglik, df = count_parameters(fit), nobs = fit$nobs, class = class)
}

# The method of stats runs the degrees of freedom of several values together.
#' @method print mmdust_loglik
#' @export
print.mmdust_loglik <- function(x, digits = getOption("digits"), ...) {
  check_dots(...)
  print(data.frame(logLik = as.double(x), df = attr(x, "df")), digits = digits)
  invisible(x)
}

#' @rdname logLik.mmdust
#' @export
AIC.mmdust <- function(object, ..., s = NULL, k = 2) {
  check_dots(...)
  criterion_values(fit_at(object, s), "aic", cost = check_number(k, "k", min = 0))
}

#' @rdname logLik.mmdust
#' @export
BIC.mmdust <- function(object, ..., s = NULL) {
  check_dots(...)
  criterion_values(fit_at(object, s), "bic")
}

#' @rdname logLik.mmdust
#' @export
deviance.mmdust <- function(object, s = NULL, ...) {
  check_dots(...)
  fit_at(object, s)$deviance
}

#' @rdname logLik.mmdust
#' @export
nobs.mmdust <- function(object, use.fallback = FALSE, ...) { # nolint: object_name_linter.
  check_dots(...)
  object$nobs
}
