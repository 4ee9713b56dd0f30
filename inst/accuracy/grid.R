# The least cross-validated deviance on the automatic grid, beside that on a very long one.

signal_case <- function(y, order, family = "gaussian") {
  list(X = NULL, y = y, D = penalty_trend(length(y), order), family = family)
}

spectrum_case <- function(X, y, order, family = "gaussian") {
  list(X = unclass(X), y = y, D = penalty_trend(ncol(X), order), family = family)
}

# The tree is the clustering of the columns by their correlations.
tree_case <- function(X, y, family) {
  X <- scale(X)
  list(X = X, y = y, D = penalty_tree(hclust(as.dist(1 - cor(X)), "average")), family = family)
}

grid_cases <- function() {
  list(
    "co2, quadratic trend" = function() signal_case(datasets::co2, 2),
    "sunspot.year, linear trend" = function() signal_case(datasets::sunspot.year, 1),
    "Nile, steps" = function() signal_case(datasets::Nile, 0),
    "UKDriverDeaths, Poisson trend" = function() {
      signal_case(datasets::UKDriverDeaths, 1, "poisson")
    },
    "discoveries, Poisson steps" = function() signal_case(datasets::discoveries, 0, "poisson"),
    "gasoline spectra, trend" = function() {
      fuels <- package_data("gasoline", "pls")
      spectrum_case(fuels$NIR, fuels$octane, 1)
    },
    "meats spectra, steps" = function() {
      meats <- package_data("meats", "modeldata")
      spectrum_case(as.matrix(meats[1:100]), meats$fat, 0)
    },
    "mayonnaise spectra, logistic steps" = function() {
      sauces <- package_data("mayonnaise", "pls")
      spectrum_case(sauces$NIR, sauces$oil.type == 1, 0, "binomial")
    },
    "ad_data, logistic tree" = function() {
      patients <- package_data("ad_data", "modeldata")
      tree_case(Filter(is.numeric, patients), patients$Class, "binomial")
    },
    "pbc, Cox tree" = function() {
      patients <- na.omit(survival::pbc)
      y <- survival::Surv(patients$time, patients$status == 2)
      tree_case(data.matrix(patients[-(1:3)]), y, "cox")
    }
  )
}

compare_grids <- function(case) {
  set.seed(1)
  default <- do.call(cv.mmdust, case)
  lambda <- default$fit$lambda[1] * 10^seq(0, -12, by = -0.05)
  # Its far end may separate the data or fail to converge, which leaves the best score alone.
  case[c("lambda", "foldid")] <- list(lambda, default$foldid)
  long <- suppressWarnings(do.call(cv.mmdust, case))
  best <- c(min(default$cvm, na.rm = TRUE), min(long$cvm, na.rm = TRUE))
  c(
    "Lambdas" = length(default$lambda), "Default" = format(best[1], digits = 4),
    "Long grid" = format(best[2], digits = 4), "Ratio" = sprintf("%.3f", best[1] / best[2])
  )
}
