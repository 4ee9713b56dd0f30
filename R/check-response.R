canonical_links <- c(gaussian = "identity", binomial = "logit", poisson = "log")

#' The name of a family
#' @param family A string, a `family` object, or the function that makes one.
#' @noRd
check_family <- function(family) {
  if (is.function(family)) family <- tryCatch(family(), error = function(e) family)
  families <- c(names(canonical_links), "cox")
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

#' Check a response and bring it to the engine's form
#' @param y The argument as given.
#' @param family String.
#' @param signal Flag: whether `X` is the identity, so that `y` may be an image.
#' @return A list with `y`; for binomial `classnames` and, from counts, `trials`; for Cox `status`
#'   and, for start-stop data, `entry`; for an image its `shape`.
#' @noRd
check_response <- function(y, family, signal) {
  if (is.data.frame(y) && length(y) == 1L) y <- y[[1L]]
  if (family == "cox") return(survival_response(y))
  if (inherits(y, "Surv")) {
    abort("`y` is a `Surv` object, but `family` is \"", family, "\". Use `family = \"cox\"`.")
  }
  y <- unwrap_table(y, "y")
  if (family == "binomial" && identical(dim(y)[-1L], 2L)) return(counted_response(y))
  response <- if (family == "binomial") class_response(y, signal) else number_response(y, signal)
  if (family == "poisson") check_not_negative(response$y, "y")
  if (sum(dim(y) > 1L) > 1L) response$shape <- dim(y)
  response
}

#' @rdname check_response
#' @noRd
number_response <- function(y, signal) {
  if (is.factor(y) || is.character(y)) {
    abort("`y` holds categories, not numbers. For two classes use `family = \"binomial\"`.")
  }
  list(y = as_numbers(y, "y", flatten = signal))
}

#' @rdname check_response
#' @noRd
class_response <- function(y, signal) {
  classnames <- if (is.logical(y)) c("FALSE", "TRUE") else c("0", "1")
  if (is.factor(y) || is.character(y)) {
    classnames <- two_classes(y)
    y <- structure(match(y, classnames) - 1, dim = dim(y))
  }
  y <- as_numbers(y, "y", flatten = signal)
  outside <- which(y < 0 | y > 1)
  if (length(outside)) {
    abort(
      "A binomial `y` must lie between 0 and 1, but it is ", y[outside[1L]], " at ",
      describe_position(y, outside[1L]),
      ". Give classes as `factor(y)` and counts as `cbind(successes, failures)`."
    )
  }
  list(y = y, classnames = classnames)
}

#' The two classes of a response, the event last
#' @param y A factor or character vector.
#' @noRd
two_classes <- function(y) {
  classes <- if (nlevels(y) == 2L && !anyNA(levels(y))) levels(y) else levels(factor(y))
  if (length(classes) != 2L) {
    abort(
      "A binomial `y` must have two classes, but it has ", length(classes), ": ",
      enumerate(classes), ".",
      if (length(classes) > 2L) " Name the event, as in `y == \"class\"`."
    )
  }
  classes
}

#' @rdname check_response
#' @noRd
counted_response <- function(y) {
  counts <- check_not_negative(check_finite(as_design(y, "y"), "y"), "y")
  trials <- as.double(counts[, 1L] + counts[, 2L])
  labels <- rev(colnames(counts))
  if (length(unique(labels[nzchar(labels)])) != 2L) labels <- c("0", "1")
  list(y = as.double(counts[, 1L]) / (trials + (trials == 0)), trials = trials, classnames = labels)
}

#' @rdname check_response
#' @noRd
survival_response <- function(y) {
  if (!inherits(y, "Surv")) {
    refuse_value(y, "y", "`survival::Surv(time, status)` or `Surv(start, stop, status)` for Cox")
  }
  type <- attr(y, "type")
  if (!isTRUE(type %in% c("right", "counting"))) {
    abort(
      "`y` is a `Surv` of type ", enumerate(type), ", but only right-censored and start-stop ",
      "data with one kind of event are supported.",
      if (isTRUE(type %in% c("mright", "mcounting"))) " Give the status as TRUE or FALSE."
    )
  }
  y <- check_finite(as_design(unclass(y), "y"), "y")
  column <- function(back) as.double(y[, ncol(y) - back])
  list(y = column(1L), status = column(0L), entry = if (type == "counting") column(2L))
}
