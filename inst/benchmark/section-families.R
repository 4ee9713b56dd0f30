# The section on the further families.

# By workload: the family, and how to draw its response from a matrix of predictors.
family_workloads <- function() {
  list(
    gamma = list(
      family = Gamma("log"),
      draw = function(eta) rgamma(nrow(eta), 2, 2 / exp(eta[, 1] / 2))
    ),
    through_r = list(
      family = binomial("cauchit"),
      draw = function(eta) rbinom(nrow(eta), 1, pcauchy(eta[, 1]))
    ),
    four_classes = list(
      family = "multinomial",
      draw = function(eta) factor(max.col(eta - log(rexp(length(eta)))))
    )
  )
}

family_row <- function(name, options) {
  workload <- family_workloads()[[name]]
  set.seed(1)
  X <- correlated(3000, 300)
  effects <- replicate(4, replace(numeric(300), sample.int(300, 20), rnorm(20, sd = 0.4)))
  y <- workload$draw(X %*% effects)
  fit_by <- function(fit) {
    function() fit(X, y, family = workload$family, standardize = FALSE, lambda.min.ratio = 0.01)
  }
  theirs <- if (has_package("glmnet")) fit_by(glmnet::glmnet)
  times <- measure_in_turn(c(ours = fit_by(mmdust::mmdust), theirs = theirs), options)
  c(
    "Workload" = name, "mmdust, s (runs)" = show_time(times$ours),
    "Certified" = yes_no(is_certified(times$ours)),
    if (!is.null(theirs)) {
      c(
        "glmnet, s (runs)" = show_time(times$theirs),
        "Ratio" = show_ratio(times$ours, times$theirs)
      )
    }
  )
}

families_section <- function() {
  list(
    title = "Other families beside glmnet", position = 3,
    cases = names(family_workloads()),
    rows = function(name, options) list(family_row(name, options))
  )
}
