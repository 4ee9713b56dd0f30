# Judges trend filters from their positions, in a basis of discrete B-splines. It never multiplies
# by D, whose rounding can exceed the gradient, so it needs none of the certificate's allowances.

# A case whose D is the trend filter at `x`, with each row times its `scale`; rows at zero are left
# out. `columns` reorders the coefficients, which hides the line from the engine.
trend_case <- function(x, order, y, ..., X = NULL, scale = 1, columns = seq_along(x)) {
  scale <- rep_len(scale, length(x) - order - 1)
  D <- (scale * penalty_trend(x = x, order = order))[scale != 0, columns, drop = FALSE]
  structure(
    list(X = X, y = y, D = D, ...),
    line = list(x = x, order = order, scale = scale, columns = columns)
  )
}

# For each degree from `order` down to 0: the splines with these knots (row numbers) as `basis`, and
# their jumps as `jumps`. Each degree is the differences of the running sums of the one below,
# scaled to end at one.
discrete_splines <- function(x, order, knots) {
  starts <- c(1L, knots + 1L)
  splines <- lapply(diff(c(starts, length(x) - order + 1L)), rep, x = 1)
  differences <- function(count) Matrix::diff(Matrix::Diagonal(count))
  jumps <- if (length(knots) > 0) differences(length(starts)) else Matrix::Matrix(0, 0, 1)
  describe <- function() {
    columns <- rep(seq_along(splines), lengths(splines))
    basis <- Matrix::sparseMatrix(sequence(lengths(splines), starts), columns, x = unlist(splines))
    list(list(basis = basis, jumps = jumps))
  }
  degrees <- describe()
  for (k in rev(seq_len(order))) {
    spans <- diff(x, lag = k) / k
    sums <- Map(function(at, own) cumsum(own * spans[at - 1L + seq_along(own)]), starts, splines)
    totals <- vapply(sums, max, numeric(1))
    rises <- Map(`/`, sums, totals)
    ends <- c(starts + lengths(splines) - 1L, length(x) - k + 1L)
    starts <- c(1L, starts + 1L)
    splines <- Map(
      function(start, end, own, following) {
        size <- end - start + 1L
        c(own, rep(1, size))[seq_len(size)] - utils::tail(c(numeric(size), following), size)
      },
      starts, ends, c(list(NULL), rises), c(lapply(rises, utils::head, -1), list(NULL))
    )
    jumps <- jumps %*% (differences(length(starts)) / totals)
    degrees <- c(describe(), degrees)
  }
  degrees
}

# The solution of `gradient + t(D) u = 0` for the unscaled D, by running sums. Each sum drifts, and
# is brought back to the products with the splines of its degree that `u` at the knots dictates.
summed_dual <- function(x, degrees, force, at_knots) {
  for (k in seq_along(degrees)[-1]) {
    spans <- diff(x, lag = k - 1) / (k - 1)
    force <- -spans * utils::head(cumsum(force), -1)
    basis <- degrees[[k]]$basis
    drift <- Matrix::crossprod(basis, force) + Matrix::crossprod(degrees[[k]]$jumps, at_knots)
    drift <- Matrix::solve(Matrix::crossprod(sqrt(spans) * basis), drift, tol = 0)
    force <- force - spans * as.numeric(basis %*% drift)
  }
  utils::head(cumsum(force), -1)
}

# Newton's method for the loss of `offset + Z theta` plus `slope' theta`. The damping holds still
# the directions that no observation sees.
minimize_on_face <- function(case, Z, slope, theta) {
  loss_slope <- function(eta) plain_loss(case, eta)$slope / sum(case$weights)
  for (step in 1:4) {
    eta <- as.numeric(Z %*% theta) + case$offset
    along <- function(move) (loss_slope(eta + 1e-4 * move) - loss_slope(eta - 1e-4 * move)) / 2e-4
    bent <- if (case$family == "cox") apply(as.matrix(Z), 2, along) else along(1) * Z
    if (case$family == "gaussian") bent <- case$weights / sum(case$weights) * Z
    hessian <- Matrix::forceSymmetric(Matrix::crossprod(Z, bent))
    own <- Matrix::diag(hessian)
    hessian <- hessian + Matrix::Diagonal(x = 1e-12 * own + 1e-13 * max(own))
    gradient <- Matrix::crossprod(Z, loss_slope(eta)) + slope
    theta <- theta - as.numeric(Matrix::solve(hessian, gradient, tol = 0))
  }
  eta <- as.numeric(Z %*% theta) + case$offset
  list(theta = theta, eta = eta, slope = loss_slope(eta))
}

# How far a fit of a trend_case() is from optimal, one row a lambda:
#   fit    its distance from the optimum on its own knots, in the mean, over the spread of y
#   signs  what the jumps of the wrong sign cost there, over the objective of no fit
#   box    how far the dual of that optimum leaves [-lambda, lambda]
trend_optimality <- function(case, fit) {
  line <- attr(case, "line")
  signal <- is.null(case$X)
  case <- complete_case(case)
  place <- order(line$columns)
  X <- case$X[, place]
  spread <- response_spread(case)
  t(vapply(seq_along(fit$lambda), function(k) {
    active <- fit$active[[k]]
    signs <- replace(0 * line$scale, which(line$scale != 0)[active], sign(fit$u[active, k]))
    knots <- which(signs != 0 | line$scale == 0)
    prices <- (fit$lambda[k] * signs * line$scale)[knots]
    degrees <- discrete_splines(line$x, line$order, knots)
    face <- degrees[[1]]
    beta <- fit$beta[place, k]
    theta <- Matrix::solve(Matrix::crossprod(face$basis), Matrix::crossprod(face$basis, beta))
    Z <- X %*% face$basis
    slope <- as.numeric(Matrix::crossprod(face$jumps, prices))
    best <- if (case$intercept) {
      minimize_on_face(case, cbind(Z, 1), c(slope, 0), c(as.numeric(theta), fit$a0[k]))
    } else {
      minimize_on_face(case, Z, slope, as.numeric(theta))
    }
    eta <- as.numeric(X %*% beta) + sum(fit$a0[k]) + case$offset
    moved <- (plain_loss(case, eta)$slope - best$slope * sum(case$weights)) / case$weights
    jumps <- as.numeric(face$jumps %*% best$theta[seq_along(theta)])
    gradient <- as.numeric(Matrix::crossprod(X, best$slope))
    u <- summed_dual(line$x, degrees, gradient, prices)
    c(
      fit = max(abs(moved[case$weights > 0])) / spread,
      signs = sum(pmax(-prices * jumps, 0)) / spread^2,
      box = max(0, (abs(u / line$scale) / fit$lambda[k] - 1)[line$scale != 0])
    )
  }, numeric(3)))
}
