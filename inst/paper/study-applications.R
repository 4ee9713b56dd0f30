# The two applications: a binary response, a tree of rare features, and the AUC over ten folds.

# Folds are drawn within each class.
fold_split <- function(X, y, tree) {
  set.seed(1)
  folds <- integer(length(y))
  folds[order(y, runif(length(y)))] <- rep_len(1:10, length(y))
  function(fold) {
    held <- folds == fold
    list(
      train = paper_problem(X[!held, ], y[!held], "binomial", tree),
      test = list(X = X[held, ], y = y[held])
    )
  }
}

application_study <- function(title, split, methods, baselines, published, settings) {
  methods <- c(methods, exact_methods(), tree_methods())
  few <- min(settings$baseline_runs, 10)
  scores <- rbind(score_methods(methods, split, 10), score_methods(baselines, split, few))
  rows <- lapply(by_method(scores), function(folds) {
    paper <- published[[sub(", (paper's settings|defaults)", "", folds$method[1])]]
    c(
      Method = folds$method[1], Folds = nrow(folds), AUC = show_mean(folds$score),
      df = if (!anyNA(folds$df)) round(mean(folds$df)), Seconds = show_seconds(folds$seconds),
      "Paper's AUC" = if (!is.null(paper)) sprintf("%.3f", paper[1]),
      "Paper's seconds" = if (!is.null(paper)) format(round(paper[2]), big.mark = ",")
    )
  })
  print_titled(title, unname(rows))
}

# The paper's 81 "high-score" reviews are those rated 1 or 2. It drops the unused adjectives.
reviews_study <- function(settings) {
  if (!has_package("rare")) {
    return(cat("\nTripAdvisor is skipped: the package rare holds its data and is not installed.\n"))
  }
  reviews <- reviews_workload("binomial")
  used <- Matrix::colSums(reviews$X) > 0
  methods <- c(
    stagewise_methods(c(0.1, 0.01), "paper's settings", n_major = 1, n_dual = 20),
    stagewise_methods(c(0.1, 0.01), "defaults")
  )
  application_study(
    "TripAdvisor", fold_split(reviews$X[, used], reviews$y, reviews$tree), methods,
    baseline_methods(50, 1e-4), published$reviews, settings
  )
}

# Simulated in the shape of the paper's private data: 13,398 patients, 9% with the event, and 173
# codes of mean prevalence 0.54%. The size of the effects gives the oracle the paper's AUC.
paper_records <- function() {
  set.seed(1)
  X <- rare_counts(13398, 173, 0.0054)
  tree <- taxonomy(colnames(X), c(18, 3))
  effects <- 1.65 * c(1, 0, 0.5, 0, -0.5, 1, 0, 0.25, -0.25, 0)
  risk <- X %*% effects[match(tree$rank1, unique(tree$rank1))]
  list(X = X, y = respond(risk - 2.9, "binomial"), tree = tree)
}

records_study <- function(settings) {
  records <- paper_records()
  # The true effects are constant within each node of the coarsest rank.
  groups <- stats::model.matrix(~ 0 + rank1, records$tree)
  oracle <- function(problem) {
    fit <- stats::glm(problem$y ~ as.matrix(problem$X %*% groups), family = "binomial")
    list(beta = drop(groups %*% coef(fit)[-1]), df = ncol(groups))
  }
  methods <- c(
    Oracle = oracle,
    stagewise_methods(c(10, 5), "paper's settings", n_major = 5, n_dual = 70, patience = 3),
    stagewise_methods(c(5, 0.5), "defaults")
  )
  application_study(
    "Simulated health records; the paper's figures are for its own, private data",
    fold_split(records$X, records$y, records$tree), methods,
    baseline_methods(20, 1e-3), published$records, settings
  )
}
