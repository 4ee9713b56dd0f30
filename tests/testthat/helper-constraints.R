# Random constraints for the cases of helper-random.R, and their judge, in plain R.

random_limits <- function(p, unit) {
  sizes <- function() sample(c(0, 0.1, 0.5, Inf), pick(c(1, p)), replace = TRUE) * unit
  list(lower.limits = -sizes(), upper.limits = sizes())
}

random_inequality <- function(p) {
  rows <- switch(pick(c("monotone", "convex", "order", "few", "many")),
    monotone = difference_matrix(p),
    convex = difference_matrix(p, 2),
    order = random_edges(p, pick(c(2, p))),
    few = t(replicate(pick(1:3), random_coupling(p))),
    many = matrix(rnorm(p^2) * rbinom(p^2, 1, 3 / p), p)
  )
  if (chance(0.15)) rows <- rbind(rows, 3 * rows[1, ], 0, -rows[nrow(rows), ])
  rows * pick(c(-1, 1))
}

random_equality <- function(p) {
  rows <- if (chance(0.3)) random_edges(p, 2) else t(replicate(pick(1:2), random_coupling(p)))
  if (chance(0.2)) rbind(rows, colSums(rows)) else rows
}

# A case of `random_case()` or of `draw`, with some constraints of each kind or none of it.
random_constrained_case <- function(seed, draw = random_case) {
  case <- draw(seed)
  withr::local_seed(seed + 1e6)
  p <- if (is.null(case$X)) NROW(case$y) else ncol(case$X)
  unit <- if (is.null(case$X)) 1 else 1 / max(abs(case$X), 1e-30)
  if (identical(case$family, "gaussian")) unit <- unit * sd(case$y)
  kinds <- sample(c("limits", "equality", "inequality"), pick(c(1, 1, 2, 3)))
  if ("limits" %in% kinds) case[c("lower.limits", "upper.limits")] <- random_limits(p, unit)
  if ("equality" %in% kinds) case$equality <- random_equality(p)
  if ("inequality" %in% kinds) case$inequality <- random_inequality(p)
  structure(case, constraints = if (length(kinds) > 1) "mixed constraints" else kinds)
}

# The constraints of a case with `p` coefficients, each present even if it asks nothing.
plain_constraints <- function(case, p) {
  rows <- function(rows) if (is.null(rows)) matrix(0, 0, p) else as.matrix(rbind(rows))
  list(
    lower = rep_len(if (is.null(case$lower.limits)) -Inf else case$lower.limits, p),
    upper = rep_len(if (is.null(case$upper.limits)) Inf else case$upper.limits, p),
    equality = rows(case$equality), inequality = rows(case$inequality)
  )
}

# How far the coefficients are from meeting the constraints, and the multipliers from their signs
# and from vanishing on slack rows. Limits must hold exactly.
constraint_errors <- function(case, beta, multipliers = NULL) {
  given <- plain_constraints(case, length(beta))
  share <- function(rows) drop(rows %*% beta) / pmax(rowSums(abs(rows)) * max(abs(beta)), 1e-300)
  pressed <- ifelse(multipliers$limits > 0, given$upper, given$lower)
  c(
    limits = any(beta < given$lower | beta > given$upper),
    equality = max(0, abs(share(given$equality))), inequality = max(0, -share(given$inequality)),
    signs = any(multipliers$limits != 0 & beta != pressed, multipliers$inequality < 0),
    slack = max(0, share(given$inequality)[multipliers$inequality != 0])
  )
}

# As `optimality()`, with the multipliers of the constraints.
constrained_optimality <- function(case, fit) {
  full <- complete_case(case)
  p <- ncol(full$X)
  given <- plain_constraints(case, p)
  rows <- list(
    limits = Matrix::Diagonal(p), equality = given$equality, inequality = -given$inequality
  )
  errors <- optimality(case, fit)
  up_tree <- function(values) as.numeric(Matrix::crossprod(full$A, values))
  # Constraints pull on a column without data too.
  spread <- pmax(full$spread, min(full$spread[full$spread > 0], 1))
  more <- vapply(seq_along(fit$lambda), function(k) {
    multipliers <- lapply(fit$multipliers, function(values) values[, k])
    terms <- do.call(rbind, c(list(numeric(p)), Map(`*`, rows[names(multipliers)], multipliers)))
    at <- solution_of(full, fit, k)
    slope <- as.numeric(Matrix::crossprod(full$X, at$slope)) - full$centre * sum(at$slope)
    residual <- up_tree((slope + Matrix::colSums(terms)) / full$divisor + full$ridge * at$scaled) +
      as.numeric(Matrix::crossprod(full$D, fit$u[, k]))
    # Large multipliers excuse no more than their rounding.
    reach <- response_spread(full) * spread + 1e-6 * Matrix::colSums(abs(terms))
    size <- up_tree(reach / full$divisor + full$ridge * max(abs(at$scaled))) +
      Matrix::colSums(abs(full$D)) * max(0, abs(fit$u[, k]))
    c(
      stationarity = max(abs(residual) / pmax(size, 1e-300)),
      1e3 * constraint_errors(case, fit$beta[, k], multipliers)
    )
  }, numeric(6))
  cbind(errors[, colnames(errors) != "stationarity", drop = FALSE], t(more))
}

# As `has_no_optimum()`, along the directions that no constraint ever stops.
has_no_constrained_optimum <- function(case) {
  if (!has_no_optimum(case)) return(FALSE)
  full <- complete_case(case)
  p <- ncol(full$X)
  given <- plain_constraints(case, p)
  free <- as.matrix(full$A %*% range_basis(t(as.matrix(full$D)), complement = TRUE))
  free[abs(free) < 1e-11] <- 0
  free <- free / full$divisor
  limited <- rbind(diag(p), -diag(p))[is.finite(c(given$lower, given$upper)), , drop = FALSE]
  barred <- rbind(limited, given$equality, -given$equality, given$inequality)
  product <- function(a, b) replace(a %*% b, abs(a %*% b) <= 1e-11 * abs(a) %*% abs(b), 0)
  moves <- cbind(product(as.matrix(full$X), free) * (full$ridge == 0), full$intercept)
  slopes <- product(recession_rows(full), moves)
  cone <- rbind(slopes, cbind(product(barred, free), numeric(nrow(barred))))
  least <- 1e-6 * max(abs(moves[, -ncol(moves)]), 1e-20)
  cone <- sweep(cone, 2, pmax(apply(abs(moves), 2, max), least), "/")
  cone <- cone / pmax(apply(abs(cone), 1, max), 1e-300)
  cone <- range_basis(cone)
  slopes <- cone[seq_len(nrow(slopes)), , drop = FALSE]
  program <- ECOSolveR::ECOS_csolve(
    -colSums(slopes), rbind(-cone, slopes), rep(c(0, 1), c(nrow(cone), nrow(slopes))),
    list(l = nrow(cone) + nrow(slopes))
  )
  program$summary[["pcost"]] < -0.5
}

# As `judge_case()`.
judge_constrained_case <- function(case, fit = try_case(case)) {
  if (inherits(fit, "mmdust_unbounded")) {
    return(if (has_no_constrained_optimum(case)) "no optimum" else "false refusal")
  }
  if (inherits(fit, "error")) return(judge_case(case, fit))
  if (has_no_constrained_optimum(case)) return("missed divergence")
  worst <- apply(constrained_optimality(case, fit), 1, max)
  if (!isTRUE(all(worst[fit$converged] <= 1e-6))) return("false convergence")
  if (all(fit$converged)) "optimal" else "flagged"
}

# The optimal objective of a case without a tree that is not Cox, by ECOS. The variables are the
# intercept, beta, t >= |D beta| and those of the loss.
ecos_constrained_objective <- function(case, lambda) {
  full <- complete_case(case)
  p <- ncol(full$X)
  given <- plain_constraints(case, p)
  D <- sweep(as.matrix(full$D), 2, full$divisor, "*")
  m <- nrow(D)
  loss <- ecos_loss(full, cbind(full$intercept, as.matrix(full$X)))
  widen <- function(rows, t = matrix(0, nrow(rows), m)) {
    cbind(numeric(nrow(rows)), rows, t, matrix(0, nrow(rows), length(loss$cost)))
  }
  limits <- c(-given$lower, given$upper)
  linear <- rbind(
    widen(rbind(D, -D), rbind(-diag(m), -diag(m))), widen(-given$inequality),
    widen(rbind(-diag(p), diag(p))[is.finite(limits), , drop = FALSE])
  )
  cones <- cbind(loss$G[, 1:(p + 1)], matrix(0, nrow(loss$G), m), loss$G[, -(1:(p + 1))])
  equality <- if (nrow(given$equality)) widen(t(range_basis(t(given$equality))))
  solved <- ECOSolveR::ECOS_csolve(
    c(numeric(p + 1), rep(lambda, m), loss$cost), as_sparse(unname(rbind(linear, cones)), "G"),
    c(numeric(2 * m + nrow(given$inequality)), limits[is.finite(limits)], loss$h),
    list(l = as.integer(nrow(linear) + loss$linear), q = loss$quadratic, e = loss$exponential),
    A = if (!is.null(equality)) as_sparse(equality, "A"), b = numeric(NROW(equality)),
    control = ECOSolveR::ecos.control(maxit = 500L, feastol = 1e-9, abstol = 1e-9, reltol = 1e-9)
  )
  stopifnot(solved$retcodes[["exitFlag"]] %in% c(0, 10))
  plain_solution(full, lambda, full$intercept * solved$x[1], solved$x[1 + seq_len(p)])$objective
}
