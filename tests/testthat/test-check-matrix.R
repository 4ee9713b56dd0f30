numbers <- withr::with_seed(1, matrix(rbinom(64, 1, 0.4) + 0, 8))
colnames(numbers) <- paste0("x", 1:8)
response <- c(3.1, -1, 0.4, 2, 5.5, -2, 0, 1.3)
fit_small <- function(X, y = response, ...) mmdust(X, y, lambda = c(0.3, 0.05), ridge = 0.1, ...)

test_that("every dense container gives the same matrix and the same fit", {
  integers <- numbers
  storage.mode(integers) <- "integer"
  mixed <- as.data.frame(numbers)
  mixed[1:2] <- list(numbers[, 1] == 1, integers[, 2])
  containers <- list(
    integers, numbers == 1, as.table(numbers), I(numbers), ts(numbers), mixed,
    Matrix::Matrix(numbers, sparse = FALSE), Matrix::Matrix(numbers == 1, sparse = FALSE)
  )
  if (requireNamespace("tibble", quietly = TRUE)) containers$tibble <- tibble::as_tibble(numbers)
  expected <- fit_small(numbers)
  for (X in containers) {
    expect_identical(class(as_design(X, "X")), c("matrix", "array"))
    expect_identical(coef(fit_small(X)), coef(expected))
    expect_identical(unname(predict(expected, X)), predict(expected, numbers))
  }
})

test_that("every sparse class stays sparse and gives the fit of its dense form, as X and as D", {
  sparse <- Matrix::Matrix(numbers, sparse = TRUE)
  colnames(sparse) <- NULL
  unit <- Matrix::triu(sparse, 1)
  unit@diag <- "U"
  containers <- list(
    sparse, as(sparse, "TsparseMatrix"), as(sparse, "RsparseMatrix"), as(sparse, "nMatrix"),
    sparse == 1, Matrix::forceSymmetric(sparse), unit, Matrix::Diagonal(8),
    Matrix::Diagonal(x = 1:8), as(c(2:8, 1L), "pMatrix"),
    Matrix::sparseMatrix(c(1, 1, 8), c(2, 2, 8), x = c(1, 2, 3), repr = "T")
  )
  for (M in containers) {
    dense <- as.matrix(M) + 0
    expect_s4_class(as_design(M, "X"), "dgCMatrix")
    expect_values(as.matrix(as_design(M, "X")), dense, tolerance = 0)
    fit <- fit_small(dense)
    expect_same_path(fit_small(M), fit)
    expect_values(predict(fit, M), predict(fit, dense))
    expect_same_path(fit_small(numbers, D = M), fit_small(numbers, D = dense))
  }
})

test_that("a nearly symmetric matrix is not rounded to a symmetric one", {
  tiny <- 1e-20 * matrix(c(1, 2, 3, 4), 2)
  expect_identical(as_sparse(tiny, "D")@x, as.vector(tiny))
})

test_that("a double matrix is never copied", {
  skip_if_not(capabilities("profmem"))
  X <- numbers + 0
  address <- tracemem(X)
  withr::defer(untracemem(X))
  expect_silent(fit <- fit_small(X))
  expect_identical(tracemem(fit$data$x), address)
})

test_that("a matrix inside a data frame gives its columns", {
  frame <- data.frame(first = numbers[, 1], rest = I(numbers[, -1]))
  fit <- fit_small(frame)
  expect_same_path(fit, fit_small(numbers))
  expect_values(predict(fit, frame[2:1]), fitted(fit))
})

test_that("categories are refused by name, with the remedy", {
  frame <- data.frame(age = 1:8, sex = gl(2, 4), site = letters[1:8], day = .Date(1:8))
  expect_explained(fit_small(frame), "`X`", "\"sex\", \"site\", \"day\"", "model.matrix(")
  expect_explained(fit_small(as.matrix(frame)), "8 x 4 character matrix", "model.matrix(")
  expect_explained(fit_small(list(1, 2)), "`X` must be a matrix", "\"list\"")
  expect_explained(fit_small(array(0, c(8, 2, 2))), "8 x 2 x 2 numeric array")
  expect_explained(fit_small(numbers + 1i), "complex")
})

test_that("missing and infinite values are refused with their position", {
  for (value in c(NA, NaN, Inf, -Inf)) {
    X <- replace(numbers, cbind(5, 3), value)
    where <- paste0("(", value, ") at row 5, column 3 (\"x3\")")
    expect_explained(fit_small(X), "`X`", where)
    expect_explained(fit_small(as_sparse(X, "X")), "`X`", where)
    expect_explained(fit_small(numbers, D = X), "`D`", where)
    bad <- replace(rep(1, 8), 6, value)
    expect_explained(fit_small(numbers, bad), "`y`", "position 6")
    expect_explained(fit_small(numbers, weights = bad), "`weights`", "position 6")
    expect_explained(fit_small(numbers, offset = bad), "`offset`", "position 6")
  }
  expect_explained(fit_small(replace(numbers, 1:2, c(Inf, -Inf))), "row 1, column 1", "1 more")
  after_empty <- Matrix::sparseMatrix(2, 4, x = NA_real_, dims = c(8, 5))
  expect_explained(fit_small(after_empty), "row 2, column 4")
})

test_that("finite values whose sum overflows are not taken for infinite", {
  expect_identical(check_finite(c(1e308, 1e308), "x"), c(1e308, 1e308))
})

test_that("shapes that disagree are explained", {
  expect_explained(fit_small(t(numbers[, 1:3])), "3 rows", "8 observations", "t(X)")
  expect_explained(fit_small(numbers[1:5, 1:3]), "5 rows")
  expect_explained(fit_small(numbers[, 0]), "no columns")
  expect_explained(mmdust(NULL, numeric()), "`y` is empty")
  expect_explained(fit_small(numbers, D = t(difference_matrix(8))), "transposed")
  expect_explained(fit_small(numbers, weights = 1:4), "`weights` has 4 values")
  expect_explained(fit_small(numbers, offset = 1), "`offset` has 1 value")
  expect_explained(fit_small(numbers, weights = c(1, -1, rep(1, 6))), "-1 at position 2")
  expect_explained(fit_small(numbers, weights = numeric(8)), "positive weight")
})

test_that("odd names survive fitting, matching and messages", {
  utf8 <- c("caf\u00e9", "100%s %d", "two words")
  X <- `colnames<-`(numbers[, 1:3], utf8)
  latin1 <- `colnames<-`(X, iconv(utf8, "UTF-8", "latin1"))
  fit <- fit_small(latin1)
  expect_equal(rownames(coef(fit)), c("(Intercept)", utf8))
  expect_identical(predict(fit, X[, 3:1]), predict(fit, latin1))
  expect_identical(predict(fit, as.data.frame(X)[3:1]), predict(fit, latin1))
  expect_explained(predict(fit, X[, -2]), "100%s %d")
  expect_explained(predict(fit, data.frame(X)), "check.names = FALSE")
  expect_explained(fit_small(replace(X, 9, NA)), "100%s %d")
})
