# The Cox studies: 300 rows to train, 1,000 to test, and the paper's tree.

cox_split <- function(leaves, snr) {
  function(run) {
    set.seed(run)
    train <- paper_cox(300, leaves, snr)
    list(
      train = c(paper_problem(train$X, train$y, "cox", train$tree), train["truth"]),
      test = paper_cox(1000, leaves, snr)
    )
  }
}

# An unpenalized fit on the six true sums of features.
oracle_method <- function(problem) {
  groups <- outer(problem$truth, setdiff(problem$truth, 0), "==") + 0
  fit <- survival::coxph(problem$y ~ I(problem$X %*% groups))
  list(beta = drop(groups %*% coef(fit)), df = ncol(groups))
}

cox_methods <- function() {
  c(
    Oracle = oracle_method,
    stagewise_methods(c(0.1, 0.05), "paper's settings", n_major = 1, n_dual = 15),
    stagewise_methods(c(0.1, 0.05), "defaults"),
    exact_methods()
  )
}

# One column for each design. The methods that cross-validate get their own table, beside the
# exact method on the same few runs.
cox_study <- function(title, designs, published, settings) {
  score <- function(methods_for, runs) {
    lapply(designs, function(design) {
      by_method(score_methods(methods_for(design), do.call(cox_split, design), runs))
    })
  }
  scores <- score(function(design) cox_methods(), settings$runs)
  print_titled(
    sprintf("%s: C-index over %d runs, then the paper's", title, settings$runs),
    cox_rows(scores, function(runs) show_mean(runs$score), published$score, "%.3f")
  )
  print_titled(
    paste0(title, ": seconds, then the paper's"),
    cox_rows(scores, function(runs) show_seconds(runs$seconds), published$seconds, "%.0f")
  )
  print_titled(
    paste0(title, ": df of the chosen model"), cox_rows(scores, function(runs) {
      sprintf("%.0f", mean(runs$df))
    })
  )
  baselines <- score(function(design) {
    c(cox_methods()["DUST(0.05), defaults"], baseline_methods(50, spg_tolerance(design$leaves)))
  }, settings$baseline_runs)
  show_both <- function(runs) sprintf("%.3f in %s s", mean(runs$score), show_seconds(runs$seconds))
  rows <- cox_rows(baselines, show_both)
  paper <- sprintf("%.3f in %.0f s", published$score["SPG-cv", ], published$seconds["SPG-cv", ])
  print_titled(
    sprintf("%s: the baseline on the first %d runs", title, settings$baseline_runs),
    c(rows, list(setNames(c("SPG-cv in the paper", paper), names(rows[[1]]))))
  )
}

# The paper loosens its tolerance on the larger trees.
spg_tolerance <- function(leaves) if (leaves == 42) 1e-4 else 1e-3

cox_rows <- function(scores, show, published = NULL, format = NULL) {
  lapply(names(scores[[1]]), function(method) {
    cells <- vapply(scores, function(design) show(design[[method]]), "")
    row <- match(sub(", (paper's settings|defaults)", "", method), rownames(published))
    if (!is.na(row)) cells[] <- paste0(cells, " / ", sprintf(format, published[row, ]))
    c(Method = method, cells)
  })
}

snr_study <- function(settings) {
  snr <- c(0.5, 1, 1.5, 2)
  designs <- setNames(lapply(snr, function(snr) list(leaves = 42, snr = snr)), paste("SNR", snr))
  cox_study("Cox, 42 leaves", designs, published$snr, settings)
}

leaves_study <- function(settings) {
  leaves <- c(100, 150, 350)
  designs <- lapply(leaves, function(leaves) list(leaves = leaves, snr = 1))
  cox_study("Cox, SNR 1", setNames(designs, paste(leaves, "leaves")), published$leaves, settings)
}

# Which of the paper's two limits holds the path back at 350 leaves.
lag_study <- function(settings) {
  runs <- min(settings$runs, 20)
  limits <- expand.grid(n_major = c(1, 5), n_dual = c(15, 60, Inf))
  split <- cox_split(350, 1)
  rows <- Map(function(n_major, n_dual) {
    control <- mmdust::mmdust_control(eps = 0.05, n_major = n_major, n_dual = n_dual)
    method <- list(lag = aic_method(method = "stagewise", control = control, criterion = "lowest"))
    scores <- score_methods(method, split, runs)
    lag <- rowMeans(sapply(seq_len(runs), function(run) lag_at(split(run)$train, control)))
    c(
      "`n_major`" = n_major, "`n_dual`" = n_dual, "C-index" = show_mean(scores$score),
      "Empty models" = sum(scores$empty), "df" = round(lag[[1]]), "Exact df" = round(lag[[2]]),
      "dev.ratio" = sprintf("%.3f", lag[[3]]), "Exact dev.ratio" = sprintf("%.3f", lag[[4]])
    )
  }, limits$n_major, limits$n_dual)
  print_titled(sprintf("350 leaves, eps = 0.05, %d runs; the fits at lambda = 0.02", runs), rows)
}

lag_at <- function(problem, control, lambda = 0.02) {
  steps <- fit_paper(problem, lambda = lambda, method = "stagewise", control = control)
  exact <- fit_paper(problem, lambda = steps$lambda)
  c(steps$df, exact$df, steps$dev.ratio, exact$dev.ratio)
}
