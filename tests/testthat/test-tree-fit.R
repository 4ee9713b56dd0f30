lambdas <- c(0.2, 0.05, 0.01)

test_that("every form of a tree, and any order of the columns, give the same fit", {
  case <- simulate_case("binomial")
  fits <- lapply(tree_forms(), function(form) {
    fit_case(case, D = penalty_tree(form), lambda = lambdas)
  })
  for (fit in fits[-1]) expect_equal(coef(fit), coef(fits[[1]]), tolerance = 1e-6)
  case$D <- penalty_tree(tree_forms()$hclust)
  case$X <- case$X[, c(5, 3, 1, 6, 2, 4)]
  shuffled <- fit_case(case, lambda = lambdas)
  expect_equal(shuffled$beta, fits[[1]]$beta[colnames(case$X), ], tolerance = 1e-6)
  expect_optimal(case, shuffled)
})

test_that("at alpha = 0 a tree is glmnet's lasso, with the same df", {
  case <- simulate_case("poisson")
  case$D <- penalty_tree(tree_forms()$phylo, alpha = 0)
  fit <- fit_case(case, lambda = lambdas)
  lasso <- precise_glmnet(case$X, case$y, "poisson", lambda = lambdas, standardize = FALSE)
  expect_equal(unname(coef(fit)), unname(as.matrix(coef(lasso))), tolerance = 1e-5)
  expect_equal(fit$df, lasso$df)
  expect_optimal(case, fit)
})

for (family in all_families) {
  test_that(paste("X %*% A with the plain $D reaches the same objective:", family), {
    case <- simulate_case(family, p = 7)
    for (alpha in c(0.5, 1)) {
      case$D <- penalty_tree(tree_forms()$edges, alpha, colnames(case$X), "x7", alpha < 1)
      fit <- fit_case(case, lambda = lambdas)
      expect_optimal(case, fit)
      expanded <- fit_case(case, X = case$X %*% case$D$A, D = case$D$D, lambda = lambdas)
      expect_equal(fit$objective, expanded$objective, tolerance = 1e-7)
    }
  })

  test_that(paste("both methods report beta by column and gamma by node:", family), {
    case <- simulate_case(family)
    case$X <- case$X[, 6:1]
    tree <- penalty_tree(tree_forms()$taxonomy)
    for (method in c("exact", "stagewise")) {
      fit <- fit_case(case, D = tree, method = method, nlambda = 10, lambda.min.ratio = 0.05)
      expect_equal(rownames(fit$gamma), colnames(tree$A))
      expect_equal(as.matrix(tree$A %*% fit$gamma)[colnames(case$X), ], fit$beta)
      expect_gt(fit$beta["x1", length(fit$lambda)], 0.2)
    }
  })
}

test_that("a column of zeros stays, and takes the effect of its branch", {
  case <- simulate_case(n = 300)
  case$X <- cbind(case$X, unseen = 0)
  taxonomy <- rbind(tree_forms()$taxonomy, unseen = c("a", "aa"))
  fit <- fit_case(case, D = penalty_tree(taxonomy, alpha = 0.9), lambda = 0.1)
  expect_gt(fit$beta["unseen", 1], 0.3)
  expect_equal(fit$beta["unseen", 1], min(fit$beta[c("x1", "x2"), 1]), ignore_attr = TRUE)
})

test_that("at the top of the path only the free columns are fitted", {
  case <- simulate_case("binomial", p = 7)
  fit <- fit_case(case, D = penalty_tree(tree_forms()$hclust, free = c("x1", "x7")), nlambda = 3)
  expected <- coef(glm(case$y ~ case$X[, c(1, 7)], family = binomial))
  expect_equal(unname(coef(fit)[, 1]), append(unname(expected), rep(0, 5), 2), tolerance = 1e-6)
})

test_that("a chain of 20,000 leaves fits in memory proportional to its nodes", {
  withr::local_seed(1)
  p <- 20000
  chain <- chain_clustering(p)
  X <- Matrix::sparseMatrix(sample(200, p, TRUE), 1:p, x = 1, dimnames = list(NULL, chain$labels))
  y <- as.vector(X %*% rep(c(0.5, 0), c(5000, 15000))) + rnorm(200)
  fit <- mmdust(X, y, penalty_tree(chain, alpha = 0.999), nlambda = 3, lambda.min.ratio = 0.3)
  expect_true(all(fit$converged))
  expect_lt(as.numeric(object.size(fit)), 500 * 2 * p)
  # Leaf k > 1 hangs on merge k - 1, and each merge on the next.
  theta <- rev(cumsum(rev(fit$gamma[-(1:p), 3])))
  expect_equal(fit$beta[, 3], fit$gamma[1:p, 3] + unname(theta[c(1, 1:(p - 1))]))
  groups <- feature_groups(fit, fit$lambda[3])
  expect_equal(length(unique(groups$group[groups$estimate != 0])), fit$df[3])
})

test_that("at lambda = 0 a tree's inner nodes are not degrees of freedom", {
  X <- scale(mtcars[-1])
  tree <- penalty_tree(hclust(dist(t(X))), alpha = 0.8)
  for (lambda in list(0, c(3, 1, 0.3, 0.1, 0))) {
    expect_equal(AIC(mmdust(X, mtcars$mpg, tree, lambda = lambda), s = 0), AIC(lm(mtcars$mpg ~ X)))
  }
})
