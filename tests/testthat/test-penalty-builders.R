plain <- function(D) {
  methods::validObject(D)
  unname(as.matrix(D))
}

test_that("the lasso is a diagonal of weights", {
  expect_equal(plain(penalty_lasso(3)), diag(3))
  expect_equal(plain(penalty_lasso(3, c(2, 0, 0.5))), diag(c(2, 0, 0.5)))
  expect_equal(colnames(penalty_lasso(2, c(a = 1, b = 2))), c("a", "b"))
})

test_that("the fused lasso takes differences, never across groups", {
  expect_equal(plain(penalty_fused(5)), diff(diag(5)))
  expect_equal(plain(penalty_fused(5, c("a", "a", "b", "b", "a"))), diff(diag(5))[c(1, 3), ])
  expect_equal(plain(penalty_fused(4, sparsity = 0.3)), rbind(diff(diag(4)), 0.3 * diag(4)))
  expect_equal(dim(penalty_fused(1)), c(0, 1))
})

test_that("a trend filter at even positions takes repeated differences", {
  for (order in 0:3) {
    expected <- diff(diag(8), differences = order + 1)
    expect_equal(plain(penalty_trend(8, order)), expected)
    expect_equal(plain(penalty_trend(8, order, as.Date("2020-01-01") + 0:7)), expected)
  }
  expect_equal(plain(penalty_trend(3, 1)), rbind(c(1, -2, 1)))
  expect_equal(plain(penalty_trend(3, 2, sparsity = 2)), 2 * diag(3))
})

test_that("a trend filter at uneven positions takes divided differences", {
  x <- c(0, 0.3, 1, 1.1, 2.5, 4, 7)
  for (order in 1:3) {
    D <- plain(penalty_trend(7, order, x))
    expect_equal(D %*% outer(x, 0:order, `^`), matrix(0, 6 - order, order + 1))
    # The divided difference of the next power is 1.
    expect_equal(drop(D %*% x^(order + 1)), factorial(order) * diff(x, lag = order + 1))
  }
})

test_that("a trend filter keeps its positions with their class, and still acts as a matrix", {
  days <- c(0, 1, 3, 4, 9, 11)
  expected <- penalty_trend(x = days)
  expect_null(attr(penalty_trend(6), "positions"))
  for (x in list(as.Date("2020-01-01") + days, as.POSIXct("2020-01-01", tz = "UTC") + days)) {
    D <- penalty_trend(x = x)
    expect_identical(attr(D, "positions"), x)
    expect_equal(plain(D), plain(expected))
    expect_equal(plain(Matrix::bdiag(rbind(2 * D, D)))[5:8, ], plain(expected))
    expect_equal(mmdust(NULL, sin(days), D)$beta, mmdust(NULL, sin(days), plain(D))$beta)
  }
})

test_that("positions that differ only by rounding are named as repeats", {
  x <- sort(unique(c(seq(0, 1, 0.1), 0:10 / 10)))
  expect_explained(penalty_trend(x = x), "repeats at 5", "only by rounding")
  expect_explained(penalty_trend(x = c(-1, 0, 1e-17, 1)), "repeats at 3")
  expect_equal(nrow(penalty_trend(x = c(1, 2, 2 + 1e-12, 3))), 2)
})

test_that("the builders read integer64 and haven columns as the numbers that they show", {
  skip_if_not_installed("bit64")
  labelled <- function(x) structure(x, class = c("haven_labelled", "vctrs_vctr", "double"))
  for (as in list(bit64::as.integer64, labelled)) {
    x <- c(1, 2, 4, 8, 9)
    expect_identical(penalty_lasso(as(5), as(x)), penalty_lasso(5, x))
    expect_identical(penalty_fused(as(5), as(x %/% 4), as(2)), penalty_fused(5, x %/% 4, 2))
    expect_identical(penalty_trend(as(5), as(2), as(x), as(2)), penalty_trend(5, 2, x, 2))
    expect_identical(penalty_grid(as(2:3 + 0), as(2)), penalty_grid(2:3, 2))
    expect_identical(penalty_clustered(as(4), as(2)), penalty_clustered(4, 2))
  }
})

test_that("a grid joins the cells at distance one, in any number of dimensions", {
  withr::local_seed(1)
  for (shape in list(5, c(3, 4), c(1, 4), c(2, 3, 4), c(2, 1, 2, 3))) {
    beta <- rnorm(prod(shape))
    near <- dist(arrayInd(seq_along(beta), shape), "manhattan") == 1
    expect_equal(sort(abs(drop(plain(penalty_grid(shape)) %*% beta))), sort(dist(beta)[near]))
  }
  expect_equal(plain(penalty_grid(c(1, 1), sparsity = 1)), diag(1))
})

test_that("the clustered lasso joins all pairs", {
  beta <- c(1, 4, 9, 25, 49)
  expect_equal(drop(plain(penalty_clustered(5)) %*% beta), c(dist(beta)))
  expect_equal(dim(penalty_clustered(1)), c(0, 1))
  expect_equal(dim(penalty_clustered(4, sparsity = 1)), c(10, 4))
})

test_that("builders combine as sparse matrices, and scale to a million points", {
  both <- Matrix::bdiag(rbind(penalty_fused(3), 2 * penalty_lasso(3)), penalty_lasso(1))
  expect_equal(plain(both)[, 1:3], rbind(diff(diag(3)), 2 * diag(3), 0))
  expect_equal(as.vector(penalty_fused(1e6) %*% (1:1e6)), rep(1, 1e6 - 1))
})

test_that("matrices beyond the stated limits are refused before they are built", {
  expect_explained(penalty_clustered(4473), "`p` = 4,473 gives 10,001,628 pairs")
  expect_explained(penalty_clustered(1e9), "limit")
  expect_explained(penalty_fused(2e9), "`p` asks for")
  expect_explained(penalty_trend(1e8, 3), "`p` asks for")
  expect_explained(penalty_grid(c(1e6, 1e6)), "`dim` asks for")
  expect_explained(penalty_graph(cbind(1, 1e12)), "`graph` asks for")
})

test_that("bad arguments of the builders are named", {
  expect_explained(penalty_lasso(2.5), "`p`")
  expect_explained(penalty_fused("a"), "`p`")
  expect_explained(penalty_lasso(3, 1:2), "`weights`", "length")
  expect_explained(penalty_lasso(3, c(1, -1, 1)), "number 2 is -1")
  expect_explained(penalty_lasso(2, c(1, Inf)), "number 2 is Inf")
  expect_explained(penalty_fused(3, c(1, NA, 2)), "`groups` is missing at 2")
  expect_explained(penalty_fused(3, sparsity = -1), "`sparsity`")
  expect_explained(penalty_trend(5, -1), "`order`")
  expect_explained(penalty_trend(4, x = c(1, 2, 2, 3)), "increase strictly", " at 3")
  expect_explained(penalty_trend(3, x = c(1, 2, Inf)), "infinite at 3")
  expect_explained(penalty_trend(5, 3, x = 1e-200 * (1:5)), "Rescale `x`")
  expect_explained(penalty_grid(c(3, 0)), "`dim`")
})

test_that("every form of a graph gives the same penalty", {
  edges <- cbind(c(1, 1, 2, 3), c(2, 4, 3, 4), c(2, 1, 0.5, 3))
  expected <- rbind(c(-2, 2, 0, 0), c(-1, 0, 0, 1), c(0, -0.5, 0.5, 0), c(0, 0, -3, 3))
  upper <- replace(matrix(0, 4, 4), edges[, 1:2], edges[, 3])
  full <- upper + t(upper)
  forms <- list(
    edges, as.data.frame(edges), tibble::as_tibble(as.data.frame(edges)), upper, t(upper), full,
    full + diag(Inf, 4), as.data.frame(full), Matrix::Matrix(full, sparse = TRUE),
    igraph::graph_from_adjacency_matrix(full, "undirected", weighted = TRUE)
  )
  for (graph in forms) expect_equal(plain(penalty_graph(graph)), expected)
  expect_equal(plain(penalty_graph(full > 0, sparsity = 2)), rbind(sign(expected), 2 * diag(4)))
})

test_that("small square tables are told apart", {
  expect_equal(plain(penalty_graph(rbind(1:2, 2:3))), diff(diag(3)))
  expect_equal(plain(penalty_graph(cbind(1:3, 2:4, 2))), 2 * diff(diag(4)))
  expect_equal(plain(penalty_graph(1 - diag(2))), diff(diag(2)))
  expect_equal(plain(penalty_graph(matrix(1, 3, 3))), plain(penalty_clustered(3)))
})

test_that("vertices keep their names, and `features` adds those in no edge", {
  edges <- data.frame(from = c("b", "a", "a"), to = c("c", "b", "a"), stringsAsFactors = TRUE)
  expect_equal(as.matrix(penalty_graph(edges)), cbind(b = c(-1, 1), c = c(1, 0), a = c(0, -1)))
  expected <- cbind(a = c(0, -1), z = 0, b = c(-1, 1), c = c(1, 0))
  for (graph in list(edges, igraph::graph_from_data_frame(edges), cbind(as.matrix(edges), 1))) {
    expect_equal(as.matrix(penalty_graph(graph, features = colnames(expected))), expected)
  }
  expect_equal(plain(penalty_graph(cbind(1, 2), features = 3)), rbind(c(-1, 1, 0)))
  expect_equal(dim(penalty_graph(edges[0, ], features = 2)), c(0, 2))
  shuffled <- matrix(c(0, 1, 0, 0, 0, 1, 0, 0, 0), 3, dimnames = list(3:1, 1:3))
  expect_equal(plain(penalty_graph(shuffled)), rbind(c(-1, 1, 0)))
})

test_that("bad graphs are refused", {
  expect_explained(penalty_graph(1:4), "edge list")
  expect_explained(penalty_graph(cbind(0:2, 1:3)), "from 1", "rows 1")
  expect_explained(penalty_graph(cbind(c("a", NA, "b"), "c")), "rows 2")
  expect_explained(penalty_graph(cbind(1, 2, -1)), "not negative")
  expect_explained(penalty_graph(rbind(c(0, 1), c(2, 0))), "1 and 2 two different weights")
  expect_explained(penalty_graph(rbind(c(0, NA), c(1, 0))), "row 1, column 2")
  expect_explained(penalty_graph(matrix(1, 4, 5)), "square")
  expect_explained(penalty_graph(cbind(1, 5), features = 4), "5 vertices")
  expect_explained(penalty_graph(cbind("a", "B"), features = c("a", "b")), "only in case")
})

test_that("p may be left out where another argument gives it", {
  expect_identical(penalty_lasso(weights = c(1, 0, 2)), penalty_lasso(3, c(1, 0, 2)))
  expect_identical(penalty_fused(groups = c(1, 1, 2)), penalty_fused(3, c(1, 1, 2)))
  expect_identical(penalty_trend(x = c(1, 2, 4, 8)), penalty_trend(4, x = c(1, 2, 4, 8)))
  expect_explained(penalty_fused(sparsity = 1), "Give `p`")
})

test_that("a tree is not stacked or scaled like a matrix", {
  tree <- penalty_tree(chain_clustering(4))
  expect_explained(rbind(diag(4), tree), "not a matrix", "`$D`")
  expect_explained(rbind(tree, penalty_fused(4)), "not a matrix")
  expect_explained(2 * tree, "not a matrix")
})
