#' A family: everything that the package asks about a loss
#'
#' Below, `data` is a problem or some of its rows, and `eta` a matrix with one row for each of them.
#' A function that a family cannot have is `NULL`. The defaults suit a sum over numeric responses.
#' @param name String: what `fit$family` holds.
#' @param label String: the model in a sentence, as in "Logistic model".
#' @param mean Function of `eta`: the prediction on the scale of the response.
#' @param log_likelihood Function of `data` and the engine's `deviance` and `loss`, with the
#'   constants of `glm` or `coxph`.
#' @param unit_deviance,working_residuals Functions of `y` and `eta`: each observation's deviance
#'   without its weight, and its residual on the scale of `eta`.
#' @param held_out_deviance As `unit_deviance`, for scoring predictions.
#' @param read_response Function of `y` as given and the flag `signal`. It returns a list with the
#'   double vector `y` and what else the family needs; values are not yet checked.
#' @param check_response Function of `data`, which it returns once the response is known to be
#'   possible in each row of positive weight.
#' @param classify Function of `eta` and the `classnames`: the likeliest class.
#' @param describe Function of a fit: lines to print after the first.
#' @param residual_types,measures Character vectors: the choices, the default first.
#' @param residuals Function of `data`, `eta` and the type.
#' @param deviance_name String: the measure `"deviance"` in words.
#' @param balance Function of `data`: for each row, the outcome that folds are balanced on.
#' @param count_events Function of `data`: the effective sample size.
#' @param separable Function of `data`: whether a deviance near zero means diverging coefficients.
#' @param survival Flag: whether the loss is a partial likelihood. That has strata and no intercept,
#'   is no sum over rows, and takes its events for the sample size.
#' @param dispersion Flag: whether the likelihood estimates a dispersion, which counts as a df.
#' @param bounded_curvature Flag: whether the curvature has a global bound.
#' @param divergence,unfittable Strings: how the coefficients run off to infinity, and what training
#'   data are like when they do.
#' @param explain_degenerate Function of `data`: why the response alone has no optimum, or `NULL`.
#' @return A list of these, and `unit`: what the sample size counts.
#' @noRd
new_family <- function(name, label, mean, log_likelihood,
                       unit_deviance = NULL, working_residuals = NULL,
                       held_out_deviance = unit_deviance,
                       read_response = number_response, check_response = check_finite_response,
                       classify = NULL, describe = function(fit) NULL,
                       residual_types = c("deviance", "pearson", "working", "response"),
                       residuals = glm_residuals, measures = c("deviance", "mse", "mae"),
                       deviance_name = paste(label, "deviance"),
                       balance = function(data) logical(length(data$y)),
                       count_events = function(data) sum(data$weights > 0),
                       separable = function(data) FALSE,
                       survival = FALSE, dispersion = FALSE, bounded_curvature = TRUE,
                       divergence = "the objective falls for ever",
                       unfittable = "have an objective that falls for ever",
                       explain_degenerate = function(data) NULL) {
  c(mget(names(formals(new_family))), unit = if (survival) "event" else "observation")
}

#' The constructor of each family, by its name
#' @noRd
known_families <- function() {
  list(
    gaussian = gaussian_family, binomial = binomial_family, poisson = poisson_family,
    cox = cox_family
  )
}

#' The family of a fit or a problem, which hold only plain data
#' @param x List with the string `family`, or that string.
#' @noRd
family_of <- function(x) known_families()[[if (is.list(x)) x$family else x]]()

canonical_links <- c(gaussian = "identity", binomial = "logit", poisson = "log")

#' The name of a family
#' @param family A string, a `family` object, or the function that makes one.
#' @noRd
check_family <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  families <- names(known_families())
  if (!inherits(family, "family")) return(check_choice(family, "family", families))
  name <- check_choice(family$family, "family", names(canonical_links))
  if (!identical(family$link, canonical_links[[name]])) {
    abort(
      "`family` has the ", family$link, " link, but only the canonical link is supported. Use `",
      name, "()`, whose link is ", canonical_links[[name]], "."
    )
  }
  name
}
