# Random problems of every kind, for the property tests and the long run under inst/stress.

pick <- function(choices) choices[[sample.int(length(choices), 1)]]
chance <- function(probability) runif(1) < probability

random_edges <- function(p, count) {
  ends <- replicate(count, sample.int(p, 2))
  D <- matrix(0, count, p)
  D[cbind(seq_len(count), ends[1, ])] <- 1
  D[cbind(seq_len(count), ends[2, ])] <- -1
  D
}

random_columns <- function(D, factors) D * rep(factors, each = nrow(D))

random_clique <- function(p) {
  D <- as.matrix(penalty_clustered(p))
  D <- D * sample(c(-1, 1), nrow(D), replace = TRUE)
  if (chance(0.3)) rbind(D, diag(runif(p, 0, p))[runif(p) < 0.7, ]) else D
}

# A sum, a contrast within a few columns, or any numbers.
random_coupling <- function(p) {
  row <- switch(pick(c("sum", "subset", "contrast", "any")),
    sum = rep(1, p),
    subset = rbinom(p, 1, 0.5),
    contrast = replace(numeric(p), sample.int(p, 3), c(1, -2, 1)),
    any = rnorm(p)
  )
  row * pick(c(0.1, 1, 100))
}

random_coupled <- function(p) {
  D <- random_matrices[[pick(c("lasso", "chain", "forest", "banded", structured_kinds[1:4]))]](p)
  if (chance(0.5)) D <- rbind(D, diag(p))
  count <- min(pick(c(1, 1, 2, 4, 8)), ceiling(nrow(D) / 4))
  rbind(D, t(replicate(count, random_coupling(p))))
}

random_blocks <- function(p) {
  sizes <- diff(c(0, if (p >= 15) 5 * sort(sample.int(p / 5 - 1, 2)) else min(p - 1, 5), p))
  block <- function(size) {
    if (size < 5) return(diag(size))
    random_matrices[[pick(setdiff(names(random_matrices), "blocks"))]](size)
  }
  as.matrix(Matrix::bdiag(lapply(sizes, block)))
}

shuffled <- function(D) {
  if (chance(0.5)) D[sample.int(nrow(D)), sample.int(ncol(D)), drop = FALSE] else D
}

# The kinds that the engine recognizes beside plain graphs and bands.
structured_kinds <- c("scaled", "signed", "signed_scaled", "clique", "coupled", "blocks")

# Each gives a plain matrix of p >= 5 columns.
random_matrices <- list(
  lasso = function(p) diag(rbinom(p, 1, 0.9)),
  chain = function(p) difference_matrix(p),
  forest = function(p) {
    parent <- vapply(seq_len(p - 1), sample.int, 1L, size = 1)
    (diag(p)[-1, ] - diag(p)[parent, ])[sample.int(p - 1, p - 2), ]
  },
  graph = function(p) random_edges(p, pick(c(p, 2 * p, 4 * p))),
  banded = function(p) difference_matrix(p, pick(2:4)),
  sparse = function(p) matrix(rnorm(p^2) * rbinom(p^2, 1, 3 / p), p),
  dense = function(p) matrix(rnorm(pick(c(2, p - 1, p, 2 * p)) * p), ncol = p),
  deficient = function(p) {
    rank <- p - pick(1:3)
    matrix(rnorm((p + 2) * rank), ncol = rank) %*% matrix(rnorm(rank * p), rank)
  },
  scaled = function(p) {
    D <- random_matrices[[pick(c("chain", "forest", "graph"))]](p)
    random_columns(D, rnorm(p) * 10^runif(p, -1, 1))
  },
  signed = function(p) {
    D <- random_matrices$graph(p)
    sums <- runif(nrow(D)) < pick(c(0.1, 0.5, 1))
    D[sums, ] <- abs(D[sums, ])
    D
  },
  signed_scaled = function(p) random_columns(random_matrices$signed(p), 10^runif(p, -1, 1)),
  clique = function(p) shuffled(random_clique(p)),
  coupled = function(p) shuffled(random_coupled(p)),
  blocks = function(p) shuffled(random_blocks(p))
)

plain_kinds <- c(setdiff(names(random_matrices), structured_kinds), "tree")

random_tree <- function(features) {
  points <- matrix(rnorm(2 * length(features)), ncol = 2, dimnames = list(features, NULL))
  penalty_tree(
    hclust(dist(points), pick(c("single", "average"))),
    alpha = pick(c(0, 0.3, 0.5, 0.9, 1)), penalize_root = chance(0.5)
  )
}

random_penalty <- function(kind, features) {
  if (kind == "tree") return(random_tree(features))
  p <- length(features)
  D <- random_matrices[[kind]](p)
  if (chance(0.3)) D <- rbind(D, pick(c(0.1, 1)) * diag(p))
  if (chance(0.15)) D <- rbind(D, D[1, ], 0, -2 * D[nrow(D), ])
  if (chance(0.15)) D[, sample.int(p, 1)] <- 0
  if (chance(0.25)) D <- D * 10^runif(nrow(D), -2, 2)
  if (chance(0.15)) D <- D * pick(c(1e-8, 1e8))
  D
}

# The same penalty, with too many long rows for any structure. They are negligible, and implied.
without_structure <- function(D) {
  size <- rowSums(abs(D))
  unit <- D[size > 0, , drop = FALSE] / size[size > 0]
  count <- ceiling(nrow(D) / 2) + 1
  mixing <- matrix(sin(seq_len(count * nrow(unit))^2), count)
  rbind(D, 1e-9 * min(size[size > 0]) * mixing %*% unit)
}

random_design <- function(n, p) {
  X <- switch(pick(c("normal", "correlated", "rare")),
    normal = matrix(rnorm(n * p), n),
    correlated = rnorm(n) + 0.3 * matrix(rnorm(n * p), n),
    rare = matrix(rpois(n * p, 0.2) + 0, n)
  )
  if (chance(0.15)) X[, 2] <- X[, 1] + pick(c(0, 1e-6)) * rnorm(n)
  if (chance(0.15)) X[, 3] <- pick(c(0, 1.7))
  X
}

random_options <- function(n, signal, cox) {
  list(
    weights = if (chance(0.4)) sample(c(0, 0.5, 1, 1, 2, 7), n, replace = TRUE),
    offset = if (chance(0.2)) rnorm(n, sd = 0.5),
    intercept = if (!signal && !cox) chance(0.8),
    standardize = if (!signal) chance(0.3),
    ridge = if (chance(0.15)) pick(c(1e-4, 0.1)),
    ties = if (cox) pick(c("efron", "breslow")),
    strata = if (cox && chance(0.3)) sample.int(2, n, replace = TRUE)
  )
}

# The case of one seed, as arguments for mmdust(), with its kind of penalty as an attribute.
random_case <- function(seed, kinds = c(names(random_matrices), "tree")) {
  withr::local_seed(seed)
  kind <- pick(kinds)
  p <- pick(c(5, 8, 15, 30))
  signal <- kind != "tree" && chance(0.15)
  n <- if (signal) p else pick(c(12, 30, 80))
  X <- if (signal) diag(p) else random_design(n, p)
  colnames(X) <- paste0("x", seq_len(p))
  eta <- drop(X %*% rnorm(4)[sort(sample.int(4, p, replace = TRUE))])
  eta <- (eta - mean(eta)) / max(sd(eta), 0.1) * pick(c(0.5, 1.5))
  family <- pick(if (signal) setdiff(all_families, "cox") else all_families)
  y <- simulate_response(eta, family, ticks = pick(c(3, Inf)), start_stop = chance(0.3))
  if (family == "gaussian" && chance(0.2)) y <- y * pick(c(1e-6, 1e6)) + pick(c(0, 1))
  if (chance(0.2)) X <- X * rep(10^runif(p, -2, 2), each = n) * pick(c(1e-6, 1, 1e6))
  case <- c(
    list(X = if (!signal) X, y = y, family = family, D = random_penalty(kind, colnames(X))),
    random_options(n, signal, cox = family == "cox")
  )
  structure(c(case[1], Filter(Negate(is.null), case[-1])), kind = kind)
}

# A short path for a case, or the condition that refused it.
try_case <- function(case, ..., nlambda = 8) {
  tryCatch(
    suppressWarnings(fit_case(case, nlambda = nlambda, ...), classes = "mmdust_warning"),
    mmdust_error = identity
  )
}

# The rows r with r' eta >= 0 along any direction in which the loss never rises.
recession_rows <- function(case) {
  unit <- diag(length(case$weights))
  kept <- case$weights > 0
  if (case$family != "cox") {
    may_rise <- case$family == "binomial" & case$y == 1
    may_fall <- case$family != "gaussian" & case$y == 0
    return(rbind(unit[kept & !may_fall, ], -unit[kept & !may_rise, ]))
  }
  y <- unclass(case$y)
  time <- y[, ncol(y) - 1]
  entry <- if (ncol(y) == 3) y[, 1] else -Inf
  pairs <- lapply(which(kept & y[, ncol(y)] == 1), function(i) {
    at_risk <- kept & case$strata == case$strata[i] & entry < time[i] & time >= time[i]
    unit[rep(i, sum(at_risk)), , drop = FALSE] - unit[at_risk, , drop = FALSE]
  })
  do.call(rbind, pairs)
}

# An orthonormal basis of the range of a matrix, or of its orthogonal complement.
range_basis <- function(matrix, complement = FALSE) {
  unit_columns <- cbind(0, sweep(matrix, 2, pmax(sqrt(colSums(matrix^2)), 1e-300), "/"))
  parts <- svd(unit_columns, nu = if (complement) nrow(matrix) else min(dim(unit_columns)))
  inside <- seq_len(ncol(parts$u)) <= sum(parts$d > 1e-10)
  parts$u[, xor(inside, complement), drop = FALSE]
}

# Whether the loss falls for ever along the null space of D, by a linear program.
has_no_optimum <- function(case) {
  case <- complete_case(case)
  free <- as.matrix(case$A %*% range_basis(t(as.matrix(case$D)), complement = TRUE))
  free[abs(free) < 1e-11] <- 0
  moves <- as.matrix(case$X %*% (free / case$divisor)) * (case$ridge == 0)
  slopes <- recession_rows(case) %*% range_basis(cbind(moves, case$intercept))
  slopes[abs(slopes) < 1e-11] <- 0
  if (!any(slopes != 0)) return(FALSE)
  slopes <- range_basis(slopes)
  rows <- nrow(slopes)
  program <- ECOSolveR::ECOS_csolve(
    -colSums(slopes), rbind(-slopes, slopes), rep(c(0, 1), each = rows), list(l = 2L * rows)
  )
  program$summary[["pcost"]] < -0.5
}

# One word for how the package fared on a case, judged outside the engine.
judge_case <- function(case, fit = try_case(case)) {
  if (inherits(fit, "mmdust_unbounded")) {
    return(if (has_no_optimum(case)) "no optimum" else "false refusal")
  }
  if (inherits(fit, "error")) {
    return(if (grepl("engine", conditionMessage(fit))) "engine error" else "invalid data")
  }
  if (has_no_optimum(case)) return("missed divergence")
  worst <- apply(optimality(case, fit), 1, max)
  if (!isTRUE(all(worst[fit$converged] <= 1e-6))) return("false convergence")
  if (all(fit$converged)) "optimal" else "flagged"
}

sound_verdicts <- c("optimal", "no optimum", "invalid data")
