# The families beyond the four plain ones, as in helper-data.R, with their losses in plain R.

draw_gamma <- function(eta) rgamma(length(eta), 4, 4 / exp(eta))
draw_counts <- function(eta) rnbinom(length(eta), 2, mu = exp(eta + 0.5))
draw_classes <- function(eta) rbinom(length(eta), 1, plogis(eta))
draw_shares <- function(eta) (rbinom(length(eta), 9, plogis(eta)) + 1) / 11
draw_claims <- function(eta) rgamma(length(eta), 2 * rpois(length(eta), exp(eta / 2)), 2)

# A link that no family of the engine has.
softplus_link <- structure(class = "link-glm", list(
  name = "softplus", linkfun = function(mu) mu + log(-expm1(-mu)),
  linkinv = function(eta) -plogis(-eta, log.p = TRUE), mu.eta = function(eta) plogis(eta),
  valideta = function(eta) TRUE
))

# Each gives a `family`, how to `draw` a response for a predictor, and the `kind` that must run it.
object_families <- function() {
  entry <- function(family, draw, kind) list(family = family, draw = draw, kind = kind)
  list(
    gamma_log = entry(Gamma("log"), draw_gamma, "tweedie"),
    gamma = entry(Gamma(), function(eta) 1000 * draw_gamma(eta), "tweedie"),
    inverse_gaussian = entry(inverse.gaussian(), function(eta) 1000 * draw_gamma(eta), "tweedie"),
    inverse_gaussian_log = entry(inverse.gaussian("log"), draw_gamma, "tweedie"),
    gaussian_log = entry(gaussian("log"), draw_gamma, "tweedie"),
    poisson_sqrt = entry(poisson("sqrt"), function(eta) 1 + draw_counts(eta), "tweedie"),
    tweedie = entry(statmod::tweedie(1.5, 0), draw_claims, "tweedie"),
    probit = entry(binomial("probit"), draw_classes, "binary"),
    cloglog = entry(binomial("cloglog"), draw_classes, "binary"),
    negative_binomial = entry(MASS::negative.binomial(2), draw_counts, "negative_binomial"),
    quasipoisson = entry(quasipoisson(), draw_counts, "poisson"),
    quasibinomial = entry(quasibinomial(), draw_classes, "binomial"),
    cauchit = entry(binomial("cauchit"), draw_shares, "hosted"),
    softplus = entry(poisson(softplus_link), draw_counts, "hosted")
  )
}

# As `object_families()`, with Huber's loss and three or four classes.
further_families <- function() {
  classes <- function(count) {
    draw <- function(eta) {
      noise <- -log(rexp(count * length(eta)))
      factor(letters[max.col(outer(eta, seq(-1, 1, length.out = count)) + noise, "first")])
    }
    list(family = "multinomial", draw = draw)
  }
  huber <- list(family = family_huber(0.8), draw = function(eta) eta + rt(length(eta), 2))
  c(object_families(), list(huber = huber, three_classes = classes(3), four_classes = classes(4)))
}

skip_without_families <- function() {
  for (package in c("MASS", "statmod")) testthat::skip_if_not_installed(package)
}

# A seeded regression for one of those entries.
family_case <- function(entry, n = 120, p = 6, seed = 1) {
  case <- simulate_case("gaussian", n, p, seed)
  eta <- drop(case$X[, 1:3] %*% c(0.4, 0.4, -0.3))
  list(X = case$X, y = withr::with_seed(seed + 1, entry$draw(eta)), family = entry$family)
}

# Each row's loss, and the two terms whose difference is its slope. `eta` has a column a predictor.
family_terms <- function(family, y, eta) {
  if (identical(family, "multinomial")) {
    eta <- eta - apply(eta, 1, max)
    log_chance <- eta - log(rowSums(exp(eta)))
    y <- outer(as.integer(y), seq_len(ncol(eta)), "==")
    return(list(value = -rowSums(y * log_chance), fitted = exp(log_chance), seen = y))
  }
  if (inherits(family, "mmdust_family")) {
    pull <- pmin(pmax(eta - y, -family$delta), family$delta)
    size <- abs(eta - y)
    value <- ifelse(size < family$delta, size^2 / 2, family$delta * (size - family$delta / 2))
    return(list(value = value, fitted = pull + family$delta, seen = family$delta))
  }
  # R's log link stops at the machine's epsilon, whose root shows in a Tweedie deviance.
  if (family$link %in% c("log", "mu^0")) {
    family$linkinv <- family$mu.eta <- function(eta) exp(pmax(eta, -300))
  }
  mu <- family$linkinv(c(eta))
  factor <- family$mu.eta(c(eta)) / family$variance(mu)
  list(value = family$dev.resids(y, mu, 1 + 0 * y) / 2, fitted = mu * factor, seen = y * factor)
}

# For each lambda, how far a fit is from stationary or from the objective that it reports. Every
# error is relative to the size of its terms.
family_errors <- function(case, fit) {
  offset <- if (is.null(case$offset)) 0 else case$offset
  full <- complete_case(replace(case, c("family", "offset"), list("gaussian", NULL)))
  kept <- full$weights > 0
  share <- full$weights[kept] / sum(full$weights)
  X <- as.matrix(full$X)
  centred <- sweep(X, 2, full$centre)[kept, , drop = FALSE] / rep(full$divisor, each = sum(kept))
  D <- as.matrix(full$D)
  up_tree <- function(values) as.matrix(Matrix::crossprod(full$A, values))
  vapply(seq_along(fit$lambda), function(k) {
    at <- function(field) {
      do.call(cbind, lapply(if (is.list(field)) field else list(field), `[`, TRUE, k))
    }
    beta <- at(fit$beta)
    a0 <- if (is.matrix(fit$a0)) fit$a0[, k] else fit$a0[k]
    eta <- X %*% beta + rep(a0, each = nrow(X)) + offset
    terms <- family_terms(case$family, case$y[kept], eta[kept, , drop = FALSE])
    slope <- share * cbind(terms$fitted - terms$seen)
    size <- share * cbind(abs(terms$fitted) + abs(terms$seen))
    scaled <- beta * full$divisor
    gamma <- if (is.null(fit$gamma)) scaled else at(fit$gamma)
    penalized <- D %*% gamma
    penalized[abs(penalized) <= 1e-12 * max(abs(gamma)) * rowSums(abs(D))] <- 0
    u <- if (nrow(D) > 0) at(fit$u) else penalized
    lambda <- fit$lambda[k]
    objective <- sum(share * terms$value) + lambda * sum(abs(penalized)) +
      full$ridge / 2 * sum(scaled^2)
    gradient <- up_tree(crossprod(centred, slope) + full$ridge * scaled) + crossprod(D, u)
    reach <- c(up_tree(full$spread / full$divisor * sum(size) + full$ridge * max(abs(scaled)))) +
      colSums(abs(D)) * max(0, abs(u))
    floor <- abs(objective) + 1e-6 * sum(size)
    max(
      abs(gradient) / pmax(reach, 1e-300), full$intercept * abs(colSums(slope)) / sum(size),
      sum(lambda * abs(penalized) - u * penalized) / floor,
      abs(objective - fit$objective[k]) / floor,
      (abs(u) - lambda) / max(lambda, 1e-300),
      abs(as.matrix(full$A %*% gamma) - scaled) / max(abs(gamma), 1e-300)
    )
  }, numeric(1))
}

expect_stationary <- function(case, fit) {
  testthat::expect_true(all(fit$converged))
  testthat::expect_lte(max(family_errors(case, fit)), 1e-6)
}

# The random case of a seed, with its response drawn anew for one of `further_families()`.
random_family_case <- function(seed, families = further_families()) {
  case <- random_case(seed)
  withr::local_seed(seed)
  name <- names(families)[seed %% length(families) + 1]
  n <- NROW(case$y)
  eta <- if (is.null(case$X)) rep(rnorm(3), each = n)[3 * seq_len(n)] else rowSums(case$X[, 1:3])
  eta <- pmin(pmax((eta - mean(eta)) / max(sd(eta), 1e-100), -2), 2) * pick(c(0.3, 1))
  case[c("y", "family")] <- list(families[[name]]$draw(eta), families[[name]]$family)
  case[c("ties", "strata")] <- NULL
  if (!is.null(case$offset)) {
    if (is.factor(case$y)) case$offset <- outer(case$offset, seq_len(nlevels(case$y)))
    if (has_power_link(case)) case$offset <- case$offset * case$family$linkfun(mean(case$y)) / 2
  }
  structure(case, family = name)
}

has_power_link <- function(case) {
  inherits(case$family, "family") && case$family$link %in% c("inverse", "1/mu^2", "sqrt")
}

# As `has_no_optimum()`. A multinomial is a Cox model with one stratum for each observation.
family_has_no_optimum <- function(case) {
  if (!is.factor(case$y)) {
    best <- if (inherits(case$family, "family")) case$family$linkfun(case$y + 0) else 0 * case$y
    case[c("y", "family")] <- list(0.5 + (best == Inf) / 2 - (best == -Inf) / 2, "binomial")
    return(has_no_optimum(case))
  }
  full <- complete_case(replace(case, "offset", list(NULL)))
  free <- as.matrix(full$A %*% range_basis(t(as.matrix(full$D)), complement = TRUE))
  free[abs(free) < 1e-11] <- 0
  moves <- cbind(as.matrix(full$X %*% (free / full$divisor)) * (full$ridge == 0), full$intercept)
  classes <- nlevels(case$y)
  chosen <- c(outer(as.integer(case$y), seq_len(classes), "=="))
  X <- diag(classes) %x% moves
  has_no_optimum(list(
    X = X, y = survival::Surv(1 + 0 * chosen, chosen), family = "cox", D = 0 * X[1, , drop = FALSE],
    strata = rep(seq_along(case$y), classes), weights = rep(full$weights, classes)
  ))
}

judge_family_error <- function(case, message) {
  no_start <- grepl("no start", message) && has_power_link(case) && !isTRUE(case$intercept)
  if (no_start || grepl("two classes|positive weight", message)) "invalid data" else "engine error"
}

# As `judge_case()`.
judge_family_case <- function(case, fit = try_case(case)) {
  if (inherits(fit, "mmdust_unbounded")) {
    return(if (family_has_no_optimum(case)) "no optimum" else "false refusal")
  }
  if (inherits(fit, "error")) return(judge_family_error(case, conditionMessage(fit)))
  if (family_has_no_optimum(case)) return("missed divergence")
  if (!isTRUE(all(family_errors(case, fit)[fit$converged] <= 1e-6))) return("false convergence")
  if (all(fit$converged)) "optimal" else "flagged"
}
