# Cells, Markdown tables, and their place in a page.

rounded <- function(x) format(signif(x, 3), big.mark = ",", scientific = FALSE)
show_time <- function(timing) sprintf("%s (%d)", rounded(timing$seconds), timing$runs)
show_ratio <- function(timing, other) rounded(signif(timing$seconds / other$seconds, 2))
show_small <- function(x) sprintf("%.0e", x)
yes_no <- function(flag) if (flag) "yes" else "no"

# `rows` is a list of named character vectors; a cell that a row lacks stays empty.
markdown_table <- function(rows) {
  columns <- unique(unlist(lapply(rows[order(-lengths(rows))], names)))
  line <- function(cells) paste("|", paste(replace(cells, is.na(cells), ""), collapse = " | "), "|")
  cells <- lapply(rows, `[`, columns)
  vapply(c(list(columns, rep("---", length(columns))), cells), line, "", USE.NAMES = FALSE)
}

# Replaces the first table under the heading `title`. A page that lacks either gains it.
put_table <- function(page, title, table) {
  lines <- readLines(page)
  heading <- paste("##", title)
  if (!heading %in% lines) lines <- c(lines, "", heading)
  start <- match(heading, lines)
  after <- seq_along(lines) > start
  own <- after & cumsum(after & startsWith(lines, "## ")) == 0
  first <- which(own & startsWith(lines, "|"))[1]
  if (is.na(first)) {
    text_ends <- max(start, which(own & nzchar(lines)))
    return(writeLines(append(lines, c("", table), text_ends), page))
  }
  last <- first + rle(startsWith(lines[first:length(lines)], "|"))$lengths[1] - 1
  writeLines(append(lines[-(first:last)], table, first - 1), page)
}
