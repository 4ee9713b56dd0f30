# The weighted Laplacian, which identifies a graph whatever the order and direction of its edges.
laplacian <- function(D) as.matrix(Matrix::crossprod(sign(D), D))

from_adjacency <- function(W) diag(rowSums(W)) - W

regions <- structure(list(2L, c(1L, 3L), 2L, 0L), class = "nb", region.id = letters[1:4])
line_and_island <- from_adjacency(rbind(c(0, 1, 0, 0), c(1, 0, 1, 0), c(0, 1, 0, 0), 0))

test_that("every list of neighbours gives one edge a pair, and an island a column of zeros", {
  forms <- list(
    regions, list(a = 2, b = c(1, 3), c = 2, d = NULL), list(a = "b", b = NULL, c = "b", d = NULL),
    list(a = factor("b"), b = c(2, 3), c = 0, d = integer())
  )
  for (graph in forms) {
    D <- penalty_graph(graph)
    expect_identical(dimnames(D), list(NULL, letters[1:4]))
    expect_values(laplacian(D), line_and_island)
  }
  reversed <- penalty_graph(regions, features = letters[4:1])
  expect_values(laplacian(reversed), line_and_island[4:1, 4:1])
  expect_equal(dim(penalty_graph(list(0L, 0L))), c(0, 2))
})

test_that("an island keeps its own value, while the mainland fuses", {
  y <- c(d = 9, a = 1, b = 2, c = 6)
  expect_values(mmdust(NULL, y, penalty_graph(regions), lambda = 10)$beta, c(9, 3, 3, 3))
})

test_that("regions that spdep has only numbered go by position, unless the columns are so named", {
  attr(regions, "region.id") <- as.character(1:4)
  for (features in list(4, LETTERS[1:4])) {
    expect_values(laplacian(penalty_graph(regions, features = features)), line_and_island)
  }
  expect_values(laplacian(penalty_graph(regions, features = 4:1)), line_and_island[4:1, 4:1])
})

test_that("spdep's and sf's objects give the graph of their own matrices", {
  skip_if_not_installed("spdep")
  points <- withr::with_seed(1, cbind(runif(30), runif(30)))
  near <- suppressWarnings(spdep::dnearneigh(points, 0, 0.15))
  nearest <- suppressWarnings(spdep::knn2nb(spdep::knearneigh(points, 2)))
  expect_gt(sum(spdep::card(near) == 0), 0)
  for (nb in list(near, nearest)) {
    W <- spdep::nb2mat(nb, style = "B", zero.policy = TRUE)
    expect_values(laplacian(penalty_graph(nb)), from_adjacency(pmax(W, t(W))))
    for (style in c("B", "W")) {
      listw <- spdep::nb2listw(nb, style = style, zero.policy = TRUE)
      W <- spdep::listw2mat(listw)
      expect_values(laplacian(penalty_graph(listw)), from_adjacency((W + t(W)) / 2))
    }
  }
  skip_if_not_installed("sf")
  cells <- sf::st_make_grid(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 4, ymax = 3)), n = c(4, 3))
  sides <- sf::st_relate(cells, pattern = "F***1****")
  expect_values(laplacian(penalty_graph(sides)), laplacian(penalty_grid(c(4, 3))))
  expect_explained(penalty_graph(sf::st_touches(cells, cells[1:2])), "two different maps")
})

test_that("numeric codes are matched to the names of the features", {
  for (codes in list(c(1001, 1003, 1005, 15001), c(0, 7, 2, 1), 36061000100 + 1:4, 1e5 * 1:4)) {
    edges <- data.frame(codes[1:3], codes[c(2, 3, 3)])
    for (features in list(codes, sprintf("%.0f", codes), sprintf("%012.0f", codes))) {
      expect_silent(D <- penalty_graph(edges, features = rev(features)))
      expect_values(laplacian(D), line_and_island[4:1, 4:1])
    }
  }
})

test_that("numbers that could be names or positions stay positions, with a warning", {
  edges <- rbind(1:2, 2:3)
  shuffled <- c("2", "1", "3", "4")
  expect_warning(
    D <- penalty_graph(edges, features = shuffled), "as text", class = "mmdust_ambiguous_vertices"
  )
  expect_values(laplacian(D), line_and_island)
  expect_silent(by_name <- penalty_graph(matrix(as.character(edges), 2), features = shuffled))
  expect_values(laplacian(by_name)[c(2, 1, 3, 4), c(2, 1, 3, 4)], line_and_island)
  for (features in list(4, as.character(1:4), paste0("X", 4:1))) {
    expect_values(laplacian(expect_silent(penalty_graph(edges, 0, features))), line_and_island)
  }
})

test_that("faulty maps get their cause", {
  edges <- data.frame(c(1001, 1003), c(1003, 1005))
  y <- c(`1001` = 1, `1003` = 2, `1005` = 3, `1007` = 4)
  expect_explained(penalty_graph(edges, features = c("1001", "1003")), "not in `features`: \"1005")
  expect_explained(penalty_graph(edges, features = make.names(names(y))), "make.names")
  expect_explained(penalty_graph(edges, features = 3), "codes")
  expect_explained(penalty_graph(edges * 1e7), "codes")
  expect_explained(penalty_graph(cbind("1001", "1003"), features = c("01001", "01003")), "zeros")
  expect_explained(mmdust(NULL, y, penalty_graph(edges)), "`features`")
  expect_explained(mmdust(NULL, y, penalty_graph(cbind("1001", "1003"))), "1007", "`features`")
  expect_explained(penalty_graph(list(a = 2, b = 3)), "for \"b\"")
  expect_explained(penalty_graph(list(a = "z", b = list(1))), "for \"a\", \"b\"")
  expect_explained(penalty_graph(structure(regions, region.id = "a")), "4 regions but 1 ids")
  listw <- structure(list(neighbours = regions, weights = list(1, 1, 1, NULL)), class = "listw")
  expect_explained(penalty_graph(listw), "damaged")
  expect_explained(mmdust(NULL, y, regions), "penalty_graph(D)")
})
