# Fits many random problems with the installed package and judges each outside the engine.
#
# Usage, from the root of a checkout: Rscript inst/stress/run.R [count = 10000] [first seed = 1]

library(mmdust)
for (name in c("data", "optimality", "random", "families", "splines", "constraints")) {
  source(file.path("tests", "testthat", paste0("helper-", name, ".R")))
}

# A fit of these sizes takes milliseconds; one that takes this many seconds counts as a hang.
hang_seconds <- 20

unjudged <- function(error) "unjudged"

run_seed <- function(seed, draw = random_case, judge = judge_case, label = "kind") {
  case <- draw(seed)
  seconds <- system.time(fit <- try_case(case), gcFirst = FALSE)[["elapsed"]]
  data.frame(
    seed = seed, kind = attr(case, label), seconds = seconds, lambdas = length(fit$lambda),
    verdict = if (seconds > hang_seconds) "hang" else tryCatch(judge(case, fit), error = unjudged)
  )
}

arguments <- as.integer(commandArgs(TRUE))
arguments <- replace(c(10000L, 1L), seq_along(arguments), arguments)
seeds <- arguments[2] - 1L + seq_len(arguments[1])
# Each seed gives a case of the four plain families, the same under constraints, and one of the
# other families. Every tenth gives a long trend filter too.
results <- do.call(rbind, c(
  lapply(seeds, run_seed),
  lapply(seeds, run_seed, random_constrained_case, judge_constrained_case, "constraints"),
  lapply(seeds, run_seed, random_family_case, judge_family_case, "family"),
  lapply(seeds[seeds %% 10 == 0], run_seed, random_trend, judge_trend)
))

print(stats::addmargins(table(results$kind, results$verdict)))
cat(sprintf(
  "\n%d lambdas; the slowest fit took %.2f s (seed %d).\n",
  sum(results$lambdas), max(results$seconds), results$seed[which.max(results$seconds)]
))
unsound <- results[!results$verdict %in% sound_verdicts, ]
for (verdict in unique(unsound$verdict)) {
  cases <- paste0(unsound$seed, " (", unsound$kind, ")")
  cat(verdict, "at seeds", toString(cases[unsound$verdict == verdict]), "\n")
}
# A flagged lambda is a shortfall that the fit admits, not a fault.
quit(status = as.integer(any(unsound$verdict != "flagged")))
