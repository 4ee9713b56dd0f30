# The benchmark problems. This file defines functions only and can be sourced alone.
#
# `workloads()` returns generators by name. Each takes a seed and gives a list of X (NULL for the
# identity), y, family, either D or tree, and the ratio at which its grid of 100 lambdas ends.
# One that is timed at a single `lambda` has that too.

differences <- function(p, order = 1) {
  stencil <- (-1)^(order - 0:order) * choose(order, 0:order)
  Matrix::bandSparse(p - order, p, 0:order, lapply(stencil, rep, p - order))
}

grid_edges <- function(rows, cols) {
  rbind(
    Matrix::kronecker(Matrix::Diagonal(cols), differences(rows)),
    Matrix::kronecker(differences(cols), Matrix::Diagonal(rows))
  )
}

# One row an edge: `head` at `from` and `tail` at `to`.
edge_rows <- function(from, to, p, head = 1, tail = -1) {
  m <- length(from)
  Matrix::sparseMatrix(rep(seq_len(m), 2), c(from, to),
    x = c(rep_len(head, m), rep_len(tail, m)), dims = c(m, p)
  )
}

all_pairs <- function(p) edge_rows(rep(1:(p - 1), (p - 1):1), sequence((p - 1):1, from = 2:p), p)

# Columns with correlation 0.5^|i - j|.
correlated <- function(n, p) {
  X <- matrix(rnorm(n * p), n, dimnames = list(NULL, paste0("x", seq_len(p))))
  for (j in seq_len(p)[-1]) X[, j] <- 0.5 * X[, j - 1] + sqrt(0.75) * X[, j]
  X
}

respond <- function(eta, family) {
  eta <- as.numeric(eta)
  n <- length(eta)
  if (family == "cox") {
    event <- rexp(n, exp(eta))
    censor <- rexp(n, 0.5)
    return(survival::Surv(pmin(event, censor), event <= censor))
  }
  switch(family,
    gaussian = eta + rnorm(n),
    binomial = rbinom(n, 1, plogis(eta)),
    poisson = rpois(n, exp(eta))
  )
}

# A taxonomy table, coarsest rank first, with `sizes` leaves in each node of a rank.
taxonomy <- function(leaves, sizes) {
  ranks <- lapply(sizes, function(size) paste0("n", (seq_along(leaves) - 1) %/% size))
  data.frame(setNames(ranks, paste0("rank", seq_along(sizes))), row.names = leaves)
}

# The tree of the paper's Cox study, for 42, 100, 150 or 350 leaves.
paper_tree <- function(p) {
  tree <- taxonomy(paste0("x", seq_len(p)), c(12, 6, 3))
  tree$rank2[37:42] <- rep(c("a", "b"), each = 3)
  tree$rank3[37:42] <- NA
  if (p > 42) {
    sizes <- c(rep(10, 5), 8, rep(10, (p - 100) / 10))
    tree[43:p, ] <- list(rep(paste0("extra", seq_along(sizes)), sizes), NA, NA)
  }
  tree
}

# The paper's Cox study. A large eta means a long life, so the true risk is -eta.
paper_cox <- function(n, p, snr) {
  X <- correlated(n, p)
  truth <- c(rep(1, 12), rep(-2, 6), rep(1.5, 3), -1.5, -3, 0, 3, rep(0, p - 25))
  signal <- drop(truth %*% 0.5^abs(outer(seq_len(p), seq_len(p), "-")) %*% truth)
  event <- exp(drop(X %*% truth) + rnorm(n, sd = sqrt(signal / snr)))
  censor <- rexp(n, 5000)
  # Ranks keep the order of times that span thirty orders of magnitude.
  y <- survival::Surv(rank(pmin(event, censor)), event <= censor)
  list(X = X, y = y, family = "cox", tree = paper_tree(p), truth = truth, ratio = 1e-2)
}

rare_counts <- function(n, p, density) {
  share <- rexp(p)^2
  entries <- round(n * p * density)
  column <- sample.int(p, entries, replace = TRUE, prob = share)
  Matrix::sparseMatrix(sample.int(n, entries, replace = TRUE), column,
    x = 1, dims = c(n, p), dimnames = list(NULL, paste0("x", seq_len(p))), use.last.ij = TRUE
  )
}

# Each of p random sites in the plane against the mean of its three nearest neighbours.
# Rows have four entries in scattered columns, so the matrix is neither a graph nor banded.
neighbour_contrasts <- function(sites) {
  p <- nrow(sites)
  nearest <- apply(as.matrix(dist(sites)), 2, function(distance) order(distance)[1:4])
  Matrix::sparseMatrix(rep(seq_len(p), each = 4), c(nearest), x = rep(c(3, -1, -1, -1) / 3, p))
}

spikes <- function(p) replace(numeric(p), sample.int(p, 20), c(-0.5, 0.5))
plateaus <- function(p, height) rep(height * c(0, 1, 0, -1, 0, 2, 0, 0, -1, 0), each = p / 10)

regression_workload <- function(X, truth, family, ..., shift = 0) {
  list(X = X, y = respond(shift + X %*% truth, family), family = family, ..., ratio = 1e-2)
}

lasso_workload <- function(n, p, family) {
  regression_workload(correlated(n, p), spikes(p), family, D = Matrix::Diagonal(p))
}

fused_workload <- function(n, p, family) {
  D <- rbind(differences(p), Matrix::Diagonal(p))
  regression_workload(correlated(n, p), plateaus(p, 1.5 / sqrt(p)), family, D = D)
}

general_workload <- function(n, p, family) {
  sites <- matrix(runif(2 * p), p)
  hill <- pmax(1 - rowSums((sites - 0.4)^2) / 0.1, 0)
  D <- rbind(neighbour_contrasts(sites), Matrix::Diagonal(p))
  regression_workload(correlated(n, p), 6 / sqrt(p) * hill, family, D = D)
}

# Simulated health records: rare binary codes under a taxonomy with `sizes` leaves in each node.
records_workload <- function(n, p, density, sizes) {
  X <- rare_counts(n, p, density)
  truth <- (rnorm(p) * rbinom(p, 1, 0.3))[(seq_len(p) - 1) %/% sizes[1] + 1]
  regression_workload(X, truth, "binomial", tree = taxonomy(colnames(X), sizes), shift = -2.3)
}

# A gene network: signed edges, or edges scaled by the degrees of their ends.
network_workload <- function(n, p, signed) {
  from <- sample.int(p, 3 * p, replace = TRUE)
  to <- (from + sample.int(50, 3 * p, replace = TRUE) - 1) %% p + 1
  size <- 1 / sqrt(tabulate(c(from, to), p))
  edges <- if (signed) {
    edge_rows(from, to, p, 0.3, sample(c(-0.3, 0.3), 3 * p, replace = TRUE))
  } else {
    edge_rows(from, to, p, size[from], -size[to])
  }
  truth <- rep(c(0.5, 0), c(20, p - 20))
  regression_workload(correlated(n, p), truth, "gaussian", D = rbind(Matrix::Diagonal(p), edges))
}

clustered_workload <- function(n, p) {
  truth <- sample(c(-0.3, 0, 0, 0.3), p, replace = TRUE)
  regression_workload(correlated(n, p), truth, "gaussian", D = all_pairs(p))
}

# A lasso with one heavy row, which draws the sum of the coefficients to zero.
sum_workload <- function(n, p) {
  regression_workload(correlated(n, p), spikes(p), "gaussian", D = rbind(Matrix::Diagonal(p), 100))
}

# Rating factors, one column a level, each factor with a penalty of its own kind.
tariff_workload <- function(n) {
  blocks <- list(
    differences(60), 10 * differences(200, 2), all_pairs(12), all_pairs(25), grid_edges(15, 20)
  )
  sizes <- vapply(blocks, ncol, integer(1))
  X <- do.call(cbind, lapply(sizes, function(size) {
    level <- sample.int(size, n, replace = TRUE, prob = rexp(size))
    Matrix::sparseMatrix(seq_len(n), level, x = 1, dims = c(n, size))
  }))
  truth <- unlist(lapply(sizes, function(size) sort(sample(c(-0.3, 0, 0.3), size, TRUE))))
  made <- regression_workload(X, truth, "poisson", D = Matrix::bdiag(blocks), shift = -2)
  replace(made, "ratio", 1e-4)
}

wave <- function(n) 3 * sin(12 * seq_len(n) / n)

disc <- function(side) {
  2 * (outer((1:side - side / 2)^2, (1:side - side / 3)^2, "+") < side^2 / 16)
}

signal_workload <- function(mean, family, D, ratio) {
  list(X = NULL, y = respond(mean, family), family = family, D = D, ratio = ratio)
}

trend_workload <- function(n) signal_workload(wave(n), "gaussian", differences(n, 2), 1e-5)

jumps_workload <- function(n) {
  D <- rbind(20 * differences(n, 2), differences(n))
  signal_workload(wave(n) + 3 * (seq_len(n) > 0.4 * n), "gaussian", D, 1e-4)
}

surface_workload <- function(side) {
  bends <- differences(side, 2)
  along <- Matrix::Diagonal(side)
  D <- rbind(Matrix::kronecker(along, bends), Matrix::kronecker(bends, along))
  signal_workload(5 * outer(sin(1:side / 5), cos(1:side / 6)), "gaussian", D, 1e-3)
}

chain_workload <- function(n) {
  signal_workload(rep(rnorm(200), each = n / 200), "gaussian", differences(n), 1e-4)
}

counts_workload <- function(n) signal_workload(plateaus(n, 0.5), "poisson", differences(n), 1e-3)

image_workload <- function(side) {
  signal_workload(disc(side), "gaussian", grid_edges(side, side), 1e-2)
}

terrain_workload <- function(side) {
  height <- outer(wave(side), wave(side)) / 2 + disc(side)
  signal_workload(height, "gaussian", grid_edges(side, side), 1e-3)
}

has_package <- function(name) nzchar(system.file(package = name))

# The TripAdvisor sample of the package rare: X (reviews by adjectives), rating and tree.
load_reviews <- function() {
  data <- new.env()
  utils::data(list = c("data.dtm", "data.rating", "data.hc"), package = "rare", envir = data)
  list(X = data$data.dtm, rating = data$data.rating, tree = data$data.hc)
}

reviews_workload <- function(family) {
  reviews <- load_reviews()
  y <- if (family == "binomial") as.integer(reviews$rating <= 2) else reviews$rating
  list(X = reviews$X, y = y, family = family, tree = reviews$tree, ratio = 1e-2)
}

# The two reviews workloads are left out unless the package rare is installed.
workloads <- function() {
  builders <- list(
    lasso_tall = function() lasso_workload(5000, 500, "binomial"),
    lasso_wide = function() lasso_workload(300, 10000, "binomial"),
    lasso_cox = function() lasso_workload(2000, 200, "cox"),
    lasso_gaussian = function() lasso_workload(5000, 1000, "gaussian"),
    fused_gaussian = function() fused_workload(1000, 300, "gaussian"),
    fused_binomial = function() fused_workload(2000, 500, "binomial"),
    fused_cox = function() fused_workload(1000, 200, "cox"),
    reviews_gaussian = function() reviews_workload("gaussian"),
    reviews_binomial = function() reviews_workload("binomial"),
    tree_cox = function() paper_cox(300, 350, 1),
    records = function() records_workload(13398, 173, 0.0054, c(18, 3)),
    general = function() general_workload(2000, 500, "binomial"),
    trend = function() trend_workload(5000),
    image = function() image_workload(64),
    network_signed = function() network_workload(300, 2000, signed = TRUE),
    network_scaled = function() network_workload(300, 2000, signed = FALSE),
    clustered = function() clustered_workload(1000, 300),
    clustered_large = function() clustered_workload(2000, 1000),
    lasso_plus_row = function() sum_workload(200, 1000),
    tariff = function() tariff_workload(2e5),
    trend_and_jumps = function() jumps_workload(5000),
    surface = function() surface_workload(32),
    terrain = function() terrain_workload(192),
    chain = function() chain_workload(1e6),
    chain_one_lambda = function() c(chain_workload(1e6), lambda = 2e-6),
    scale_records = function() records_workload(1e6, 20000, 5e-4, c(1000, 100, 10)),
    scale_wide = function() fused_workload(500, 50000, "binomial"),
    scale_counts = function() counts_workload(1e6),
    scale_image = function() image_workload(256)
  )
  if (!has_package("rare")) builders <- builders[!startsWith(names(builders), "reviews")]
  lapply(builders, function(build) {
    function(seed = 1) {
      set.seed(seed)
      build()
    }
  })
}

workload_penalty <- function(workload) {
  if (is.null(workload$tree)) workload$D else mmdust::penalty_tree(workload$tree)
}

# The call that the benchmark times; building a tree's penalty is part of it.
fit_workload <- function(workload, ..., D = workload_penalty(workload)) {
  mmdust::mmdust(
    workload$X, workload$y, D,
    family = workload$family, lambda.min.ratio = workload$ratio, ...
  )
}
