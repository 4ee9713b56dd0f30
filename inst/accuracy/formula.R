# Held-out deviance of a formula fit, beside those of cv.glmnet on dummies and of mgcv.

# At most 2,000 complete rows of some variables, and the response `y`.
frame_case <- function(data, y, variables, family) {
  frame <- as.data.frame(data)[variables]
  frame$y <- y
  frame <- frame[complete.cases(frame), ]
  set.seed(1)
  list(frame = droplevels(frame[head(sample(nrow(frame)), 2000), ]), family = family)
}

formula_cases <- function() {
  model_data <- function(name) package_data(name, "modeldata")
  list(
    "concrete" = function() {
      mixes <- model_data("concrete")
      frame_case(mixes, mixes$compressive_strength, 1:8, "gaussian")
    },
    "ames" = function() {
      houses <- model_data("ames")
      variables <- c(
        "Gr_Liv_Area", "Lot_Area", "Year_Built", "Total_Bsmt_SF", "Garage_Cars", "Neighborhood",
        "Bldg_Type", "Overall_Cond", "Central_Air"
      )
      frame_case(houses, log(houses$Sale_Price), variables, "gaussian")
    },
    "Sacramento" = function() {
      houses <- model_data("Sacramento")
      frame_case(houses, log(houses$price), setdiff(names(houses), c("price", "city")), "gaussian")
    },
    "credit_data" = function() {
      loans <- model_data("credit_data")
      frame_case(loans, as.integer(loans$Status == "bad"), -1, "binomial")
    },
    "mlc_churn" = function() {
      clients <- model_data("mlc_churn")
      variables <- grep("charge|churn", names(clients), invert = TRUE)
      frame_case(clients, as.integer(clients$churn == "yes"), variables, "binomial")
    },
    "quakes" = function() frame_case(datasets::quakes, datasets::quakes$stations, 1:4, "poisson"),
    "rotterdam" = function() {
      patients <- survival::rotterdam
      frame_case(patients, survival::Surv(patients$dtime, patients$death), 2:11, "cox")
    }
  )
}

# One rule gives both formulas, from the type of each variable and the number of its values.
rival_formulas <- function(variables) {
  term <- function(x, name) {
    values <- length(unique(x))
    forms <- if (values == 2) {
      c("lasso(%s)", "%s")
    } else if (!is.numeric(x)) {
      c("clustered(%s)", "s(%s, bs = 're')")
    } else if (values < 10) {
      c("fused(%s)", if (values > 4) paste0("s(%s, k = ", values - 1, ")") else "%s")
    } else {
      c("trend(%s)", "s(%s)")
    }
    sprintf(forms, name)
  }
  terms <- mapply(term, variables, names(variables))
  list(mmdust = reformulate(terms[1, ], "y"), gam = reformulate(terms[2, ], "y"))
}

fit_gam <- function(formula, frame, family) {
  if (family != "cox") return(mgcv::gam(formula, family, frame, method = "REML"))
  status <- frame$y[, "status"]
  frame$y <- frame$y[, "time"]
  do.call(mgcv::gam, list(formula, mgcv::cox.ph(), frame, weights = status, method = "REML"))
}

# By observation; for Cox that of the held-out data's own partial likelihood, by event.
held_out_deviance <- function(eta, y, family) {
  if (family == "cox") return(-2 * survival::coxph(y ~ offset(c(eta)))$loglik / sum(y[, "status"]))
  family <- get(family)()
  mean(family$dev.resids(y, family$linkinv(c(eta)), 1))
}

score_split <- function(seed, frame, family) {
  set.seed(seed)
  test <- sample(nrow(frame)) <= nrow(frame) / 4
  # No model can predict for a level that it has not seen.
  for (x in Filter(is.factor, frame)) test[!x %in% x[!test]] <- FALSE
  foldid <- sample(rep_len(1:10, sum(!test)))
  variables <- frame[names(frame) != "y"]
  formulas <- rival_formulas(variables)
  ours <- cv.mmdust(formulas$mmdust, frame[!test, ], family = family, foldid = foldid)
  X <- glmnet::makeX(variables)
  lasso <- glmnet::cv.glmnet(X[!test, ], frame$y[!test], family = family, foldid = foldid)
  predictors <- list(
    predict(ours, newdata = frame[test, ], s = "lambda.min"),
    predict(lasso, X[test, ], s = "lambda.min"),
    predict(fit_gam(formulas$gam, frame[!test, ], family), frame[test, ])
  )
  vapply(predictors, held_out_deviance, 1, frame$y[test], family)
}

compare_models <- function(case) {
  deviance <- rowMeans(vapply(1:5, score_split, numeric(3), case$frame, case$family))
  c(
    "Family" = case$family, "Rows" = format(nrow(case$frame), big.mark = ","),
    setNames(vapply(deviance, format, "", digits = 4), c("mmdust", "cv.glmnet", "gam")),
    setNames(sprintf("%.3f", deviance[1] / deviance[2:3]), c("Over glmnet", "Over gam"))
  )
}
