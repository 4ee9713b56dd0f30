# Expects one of the package's errors, whose message holds each of the strings in `...`.
expect_explained <- function(code, ..., class = "mmdust_error") {
  error <- testthat::expect_error(code, class = class)
  for (part in c(...)) testthat::expect_match(conditionMessage(error), part, fixed = TRUE)
}

# Expects two fits to have the same lambdas, coefficients and objective.
expect_same_path <- function(fit, expected, tolerance = 1e-6) {
  fields <- c("lambda", "a0", "beta", "objective")
  testthat::expect_equal(
    lapply(fit[fields], unname), lapply(expected[fields], unname),
    tolerance = tolerance
  )
}

# Expects the same numbers, whatever their names and shape.
expect_values <- function(object, expected, tolerance = 1e-6) {
  testthat::expect_equal(as.vector(object), as.vector(expected), tolerance = tolerance)
}

# Whether a number is anywhere in the bytes that saving an object would write.
is_saved <- function(number, object) {
  bytes <- writeBin(number, raw(), endian = "big")
  length(grepRaw(bytes, serialize(object, NULL), fixed = TRUE)) > 0
}
