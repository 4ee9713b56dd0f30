#' Predictions at chosen lambdas
#'
#' @inheritParams coef.mmdust
#' @param newx New rows, in any container that `X` may have; a vector is one row. If both it and
#'   `X` have column names they are matched by name, and other columns are ignored. A row with a
#'   missing value gives `NA`. `NULL` is the training data.
#' @param type `"link"` for the linear predictor; `"response"` for the mean, the probability of the
#'   second class, or the relative risk `exp(link)` of a Cox model; `"class"` for the likeliest
#'   class of a binomial or multinomial model. The Cox predictor is not centred.
#' @param newoffset Numbers: the offset of each new row. Needed exactly when the fit had an offset.
#'   For a multinomial model, a matrix with one column a class.
#' @return A matrix with one row for each row of `newx` and one column for each `s`. Classes are
#'   character strings. The links and probabilities of a multinomial model are an array of rows by
#'   classes by `s`.
#' @examples
#' train <- seq(1, 32, by = 2)
#' gearbox <- factor(mtcars$am, labels = c("automatic", "manual"))
#' fit <- mmdust(mtcars[train, c("mpg", "hp", "wt")], gearbox[train],
#'   family = "binomial", standardize = TRUE, lambda.min.ratio = 0.05
#' )
#' head(predict(fit, mtcars[-train, ], s = c(0.2, 0.05), type = "response"))
#' table(predict(fit, mtcars[-train, ], s = 0.05, type = "class"), gearbox[-train])
#' @importFrom stats predict
#' @export
predict.mmdust <- function(object, newx = NULL, s = NULL, type = "link", newoffset = NULL, ...) {
  check_dots(...)
  if (identical(type, "coefficients") || identical(type, "nonzero")) {
    abort("`type = \"", type, "\"` is glmnet's. Use `coef()`, or `tidy()` for those not zero.")
  }
  check_choice(type, "type", c("link", "response", "class"))
  family <- family_of(object)
  if (type == "class" && is.null(family$classify)) {
    abort(
      "`type = \"class\"` is only for binomial and multinomial fits. Use \"link\" or \"response\"."
    )
  }
  rows <- new_rows(object, newx, newoffset)
  eta <- linear_predictor(fit_at(object, s), rows$x, rows$offset)
  switch(type,
    link = eta,
    response = family$mean(eta),
    class = family$classify(eta, object$classnames)
  )
}

#' The rows to predict for
#' @param fit An `mmdust` fit.
#' @inheritParams predict.mmdust
#' @return A list with `x` and `offset`, for `linear_predictor()`.
#' @noRd
new_rows <- function(fit, newx, newoffset) {
  if (!fit$offset && !is.null(newoffset)) {
    abort("`newoffset` was given, but the model was fitted without an offset. Leave it out.")
  }
  if (is.null(newx) && is.null(newoffset) && fit$offset) {
    return(stored_data(fit, "Predicting without `newx` and `newoffset`")[c("x", "offset")])
  }
  x <- if (!is.null(newx)) {
    check_newx(newx, fit)
  } else if (!fit$signal) {
    stored_data(fit, "Predicting without `newx`")$x
  }
  n <- if (is.null(x)) length(fit$scale) else design_dim(x)[1L]
  list(x = x, offset = if (fit$offset) check_newoffset(newoffset, n, fit))
}

#' @inheritParams new_rows
#' @param n Integer: the number of new rows.
#' @noRd
check_newoffset <- function(newoffset, n, fit) {
  if (is.null(newoffset)) {
    abort("The model was fitted with an offset, so give `newoffset`, one value for each new row.")
  }
  read_offset(newoffset, "newoffset", n, if (is.list(fit$beta)) fit$classnames, fit$signal)
}

#' Check new rows and put their columns in the order of the fit
#' @inheritParams new_rows
#' @return A result of `as_design()`.
#' @noRd
check_newx <- function(newx, fit) {
  features <- given_names(fit)
  p <- length(fit$scale)
  x <- as_design(as_rows(newx, features, p), "newx")
  given <- design_names(x)
  if (!is.null(features) && !is.null(given) && !identical(given, features)) {
    x <- x[, match_columns(given, features), drop = FALSE]
  }
  size <- design_dim(x)
  if (size[2L] != p) {
    abort(
      "`newx` has ", size[2L], " columns, but the model has ", p, ". ",
      if (size[1L] == p) "It looks transposed: use `t(newx)`." else "Give the columns of `X`."
    )
  }
  x
}

#' Read a vector as one row, and drop the spare columns of a data frame, which need not be numbers
#' @inheritParams new_rows
#' @param features Character vector or `NULL`: the column names of `X`.
#' @param p Integer: the number of its columns.
#' @noRd
as_rows <- function(newx, features, p) {
  if (holds_numbers(newx) && length(dim(newx)) < 2L && p > 1L) return(t(plain_values(newx)))
  if (!is.data.frame(newx) || is.null(features) || !all(features %in% names(newx))) return(newx)
  stats::setNames(as.data.frame(newx)[match_columns(names(newx), features)], features)
}

#' Find the columns of a fit among those of `newx`
#' @param given,features Character vectors: the column names of `newx` and of `X`.
#' @noRd
match_columns <- function(given, features) {
  if (identical(given, features)) return(seq_along(given))
  lacking <- setdiff(features, given)
  if (length(lacking)) {
    abort(
      "`newx` lacks columns of `X`: ", enumerate(lacking), ". ",
      if (all(make.names(lacking) %in% make.names(given))) {
        "The names differ as by `make.names()`: build data frames with `check.names = FALSE`."
      } else {
        "Add them, or remove the column names to match by position."
      }
    )
  }
  repeated <- intersect(features, c(features[duplicated(features)], given[duplicated(given)]))
  if (length(repeated)) {
    abort(
      "The columns of `newx` cannot be matched by name, because these names are repeated: ",
      enumerate(repeated), ". Give exactly the columns of `X`, in their order."
    )
  }
  match(features, given)
}

#' The linear predictor, as a matrix with one column for each lambda
#'
#' With several predictors it is an array of rows by classes by lambdas.
#' @inheritParams new_rows
#' @param x A result of `as_design()` with the columns of the fit, or `NULL` for the identity.
#' @param offset Double vector, matrix with one column a class, or `NULL`.
#' @noRd
linear_predictor <- function(fit, x, offset = NULL) {
  if (is.list(fit$beta)) return(class_predictors(fit, x, offset))
  eta <- if (is.null(x)) fit$beta else x %*% fit$beta
  if (isS4(eta)) {
    eta <- eta@x
    dim(eta) <- c(x@Dim[1L], length(fit$lambda))
    rownames(eta) <- x@Dimnames[[1L]]
  }
  if (fit$intercept) eta <- eta + rep.int(fit$a0, rep.int(nrow(eta), ncol(eta)))
  if (is.null(offset)) eta else eta + offset
}
