# Six districts in a ring, and a seventh that borders two of them and never has data.
district_map <- function() {
  data.frame(from = c(LETTERS[1:6], "A", "B"), to = c(LETTERS[c(2:6, 1)], "G", "G"))
}

# Eight codes in three chapters. "b3" never has data.
code_tree <- function() {
  codes <- c("a1", "a2", "a3", "b1", "b2", "b3", "c1", "c2")
  data.frame(chapter = substr(codes, 1, 1), row.names = codes)
}

# A seeded data frame with a variable for each kind of term, and a response `y` of the family.
simulate_frame <- function(family = "gaussian", n = 300, seed = 1, ...) {
  withr::local_seed(seed)
  draw <- function(values) sample(values, n, replace = TRUE)
  frame <- data.frame(
    age = draw(c(20, 25, 30, 40, 55, 70)), dose = draw(c(0, 0.5, 1, 2, 4, 5, 8)),
    make = factor(draw(c("w", "x", "y", "z"))), district = draw(LETTERS[1:6]),
    code = draw(setdiff(rownames(code_tree()), "b3")), sex = factor(draw(c("f", "m"))),
    u = rnorm(n), v = rnorm(n), years = runif(n, 0.5, 2), w = draw(1:3)
  )
  effects <- cbind(
    frame$age > 35, abs(frame$dose - 2) / 4, frame$make %in% c("x", "z"), frame$district < "C",
    startsWith(frame$code, "a"), frame$u
  )
  frame$y <- simulate_response(rowSums(scale(effects, scale = FALSE)) / 2, family, ...)
  frame
}

# One column for each distinct value, in order.
dummies <- function(x, levels = sort(unique(x))) {
  outer(as.character(x), as.character(levels), "==") + 0
}

every_term <- y ~ fused(age) + trend(dose) + clustered(make) + graph(district, district_map()) +
  tree(code, code_tree()) + lasso(u, v) + sex
