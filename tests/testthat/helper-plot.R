# What a plot put on the page: the arguments of each graphics primitive, by the primitive's name.
drawn <- function(code) {
  withr::local_pdf(NULL)
  dev.control("enable")
  force(code)
  calls <- lapply(recordPlot()[[1]], function(entry) as.list(entry[[2]]))
  kind <- vapply(calls, function(call) if (is.list(call[[1]])) call[[1]]$name else "", "")
  split(lapply(calls, `[`, -1), sub("^C_", "", kind))
}

drawn_text <- function(page) unlist(lapply(page$text, function(call) as.character(call[[2]])))
drawn_heights <- function(page) lapply(page$plotXY, function(call) unname(call[[1]]$y))
drawn_line <- function(page, k) unique(na.omit(data.frame(page$plotXY[[k]][[1]][c("x", "y")])))
drawn_axis <- function(page, side) Filter(function(call) call[[1]] == side, page$axis)[[1]]

expect_curve <- function(page, heights, tolerance = 1.5e-8) {
  is_it <- function(y) isTRUE(all.equal(y, unname(heights), tolerance = tolerance))
  testthat::expect_true(any(vapply(drawn_heights(page), is_it, NA)))
}
