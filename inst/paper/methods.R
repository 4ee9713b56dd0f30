# The methods that are compared, and how they are scored.
#
# A problem holds X, y, family, the tree and, in the paper's form, Z = XA and D = rbind(I, A). A
# method takes a problem and gives `beta`, for the columns of X, and `df` if it has one.

paper_problem <- function(X, y, family, tree) {
  A <- mmdust::penalty_tree(tree, features = colnames(X))$A
  dimnames(A) <- list(NULL, NULL)
  Z <- X %*% A
  list(
    X = X, y = y, family = family, tree = tree, A = A,
    Z = if (is.matrix(X)) as.matrix(Z) else Z, D = rbind(Matrix::Diagonal(ncol(A)), A)
  )
}

# Fits the paper's form. Stalls are expected with its settings, and show in the scores.
fit_paper <- function(problem, ..., fitter = mmdust::mmdust) {
  suppressWarnings(
    fitter(problem$Z, problem$y, problem$D, problem$family, standardize = TRUE, ...),
    classes = "mmdust_stalled"
  )
}

# "lowest" is AIC's minimum, even where `s = "aic"` would pass over it as running off.
choose_model <- function(fit, A, criterion) {
  best <- if (criterion == "lowest") {
    which.min(stats::AIC(fit))
  } else {
    match(summary(fit)$best[criterion, "lambda"], fit$lambda)
  }
  list(beta = as.numeric(A %*% fit$beta[, best]), df = fit$df[best])
}

aic_method <- function(..., criterion = "aic") {
  arguments <- list(...)
  function(problem) {
    choose_model(do.call(fit_paper, c(list(problem), arguments)), problem$A, criterion)
  }
}

# The paper's DUST and, with early stopping, DUST-A, at each `eps`. `...` holds its settings for
# mmdust_control(), which go with its choice of model: the lowest AIC.
stagewise_methods <- function(eps, label, ...) {
  criterion <- if (...length() > 0) "lowest" else "aic"
  grid <- expand.grid(eps = eps, early_stop = c("none", "aic"), stringsAsFactors = FALSE)
  methods <- Map(function(eps, early_stop) {
    control <- mmdust::mmdust_control(eps = eps, ...)
    aic_method(
      method = "stagewise", early_stop = early_stop, control = control, criterion = criterion
    )
  }, grid$eps, grid$early_stop)
  names <- sprintf("DUST%s(%g), %s", ifelse(grid$early_stop == "aic", "-A", ""), grid$eps, label)
  setNames(methods, names)
}

exact_methods <- function() {
  list(
    "Exact" = aic_method(),
    "Exact, early stopping" = aic_method(early_stop = "aic"),
    "Exact, lowest AIC" = aic_method(criterion = "lowest"),
    "Exact, corrected AIC" = aic_method(criterion = "aicc")
  )
}

# The exact method on the tree as a user would write it: no XA, and nothing standardized.
tree_methods <- function() {
  method <- function(criterion) {
    function(problem) {
      tree <- mmdust::penalty_tree(problem$tree)
      fit <- mmdust::mmdust(problem$X, problem$y, tree, problem$family)
      choose_model(fit, Matrix::Diagonal(ncol(problem$X)), criterion)
    }
  }
  list(
    "Exact on the tree" = method("aic"),
    "Exact on the tree, lowest AIC" = method("lowest"),
    "Exact on the tree, corrected AIC" = method("aicc")
  )
}

# The baseline, and the exact method doing the same work: five folds on the same grid.
baseline_methods <- function(nlambda, tolerance) {
  folds <- function(problem) rep_len(1:5, nrow(problem$Z))
  exact <- function(problem) {
    cv <- fit_paper(
      problem,
      nlambda = nlambda, lambda.min.ratio = 0.01, foldid = folds(problem),
      fitter = mmdust::cv.mmdust
    )
    list(beta = as.numeric(problem$A %*% cv$fit$beta[, cv$index[["min"]]]))
  }
  smoothed <- function(problem) {
    top <- fit_paper(problem, nlambda = 1)$lambda
    lambda <- top * 0.01^seq(0, 1, length.out = nlambda)
    list(beta = as.numeric(problem$A %*% spg_cv(problem, lambda, folds(problem), tolerance)))
  }
  list("Exact-cv" = exact, "SPG-cv" = smoothed)
}

# The C-index of a survival time, or the AUC of a binary response.
concordance_of <- function(test, beta) {
  data <- list(y = test$y, eta = as.numeric(test$X %*% beta))
  survival::concordance(y ~ eta, data, reverse = inherits(test$y, "Surv"))$concordance
}

# Runs each method on `split(run)`, a list of `train` and `test`. One row a method and run.
score_methods <- function(methods, split, runs) {
  do.call(rbind, lapply(seq_len(runs), function(run) {
    data <- split(run)
    do.call(rbind, lapply(names(methods), function(name) {
      time <- system.time(model <- methods[[name]](data$train), gcFirst = FALSE)
      data.frame(
        method = name, score = concordance_of(data$test, model$beta), df = c(model$df, NA)[1],
        empty = all(model$beta == 0), seconds = time[["user.self"]] + time[["sys.self"]]
      )
    }))
  }))
}

by_method <- function(scores) split(scores, factor(scores$method, unique(scores$method)))
show_mean <- function(x) sprintf("%.3f (%.3f)", mean(x), stats::sd(x) / sqrt(length(x)))
show_seconds <- function(x) format(signif(mean(x), 2), big.mark = ",", scientific = FALSE)

print_titled <- function(title, rows) {
  cat("\n### ", title, "\n\n", sep = "")
  writeLines(markdown_table(rows))
}
