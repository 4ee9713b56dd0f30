#' Plot the coefficients of one model as a line or an image
#' @param fit An `mmdust` fit with one lambda.
#' @param dim The user's `dim`.
#' @param style List: see [plot_style()].
#' @noRd
plot_profile <- function(fit, dim, style) {
  p <- nrow(fit$beta)
  dim <- plain_values(dim)
  if (!is.null(dim) && !(are_counts(dim) && prod(dim) == p)) {
    abort("`dim` must be whole numbers whose product is ", p, ", the number of coefficients.")
  }
  if (is.null(dim)) dim <- if (is.null(fit$shape)) grid_shape(fit$penalty) else fit$shape
  if (length(dim) < 2) {
    return(plot_line(fit, style))
  }
  margins <- list(mar = pmax(graphics::par("mar"), c(0, 0, 0, 5)))
  with_par(margins, plot_image(fit, dim, style))
}

#' Recognize a penalty on the neighbours of a two-dimensional grid
#' @param penalty The result of [resolve_penalty()].
#' @return The two dimensions, or `NULL`.
#' @noRd
grid_shape <- function(penalty) {
  if (is_tree(penalty)) {
    return(NULL)
  }
  ties <- tying_rows(penalty)
  stride <- ties$to - ties$from
  rows <- max(stride, 1L)
  p <- penalty@Dim[2]
  down <- stride == 1L & ties$from %% rows != 0L
  complete <- sum(down) == p - p / rows && sum(stride == rows) == p - rows
  if (rows > 1L && complete && all(down | stride == rows)) c(rows, p %/% rows)
}

#' Plot the coefficients in the order of the columns
#' @inheritParams plot_profile
#' @noRd
plot_line <- function(fit, style) {
  beta <- as.double(fit$beta)
  at <- seq_along(beta)
  on_data_scale <- fit$signal && identical(family_of(fit)$mean, identity) && !fit$offset
  data <- if (on_data_scale) fill_unweighted(fit$data[["y"]], fit$data$weights, NA)
  graphics::plot.new()
  room <- graphics::par("pin")[1] / length(beta) >= label_height()
  named <- room && !is.null(rownames(fit$beta)) && style$label > 0
  style <- with_defaults(
    style,
    xlab = if (named) "" else if (fit$signal) "Position" else "Feature", ylab = "Coefficient",
    xlim = c(0.5, length(beta) + 0.5),
    ylim = range(beta, data, if (!fit$signal) 0, na.rm = TRUE),
    col = line_colours()[1], lwd = 1.8, lty = 1, pch = 16
  )
  graphics::plot.window(style$xlim, style$ylim)
  graphics::abline(h = 0, col = "grey85")
  if (!is.null(data)) {
    graphics::points(data, pch = if (length(data) > 5000) "." else 16, cex = 0.5, col = "grey70")
  }
  corners <- profile_corners(beta, fit$penalty)
  graphics::lines(corners, col = style$col[1], lwd = style$lwd, lty = style$lty)
  if (room) graphics::points(at, beta, col = style$col, pch = style$pch)
  draw_feature_axis(length(beta), if (named) rownames(fit$beta))
  graphics::axis(2)
  graphics::box()
  draw_titles(style)
  note_model(fit)
}

#' Trace a profile in the way that suits its penalty
#'
#' Trend filters give a curve, fused neighbours give steps, and the rest gives spikes.
#' @param beta Double vector.
#' @param penalty The result of [resolve_penalty()].
#' @return A list with `x` and `y`, for [graphics::lines()].
#' @noRd
profile_corners <- function(beta, penalty) {
  if (!is_tree(penalty) && any(tabulate(penalty@i + 1L) > 2L)) {
    return(list(x = seq_along(beta), y = beta))
  }
  ties <- if (!is_tree(penalty)) tying_rows(penalty)
  if (length(ties$row) == 0 || any(ties$to - ties$from > 1L)) {
    return(list(x = rep(seq_along(beta), each = 3), y = c(rbind(0, beta, NA))))
  }
  runs <- rle(beta)
  ends <- cumsum(runs$lengths)
  list(x = c(rbind(ends - runs$lengths, ends)) + 0.5, y = rep(runs$values, each = 2))
}

#' Label the features along the bottom, by name or by position
#' @param p Integer.
#' @param names Character vector, or `NULL`.
#' @noRd
draw_feature_axis <- function(p, names) {
  if (is.null(names)) {
    return(draw_index_axis(1, p, graphics::axTicks(1)))
  }
  names <- shorten(names, 16L)
  upright <- label_width(paste0(names, "m")) > 1 / graphics::xinch(1)
  margin <- graphics::par("mai")[1] - 0.25
  fitting <- if (upright) max(min(margin / label_width(names), 1), 0.6) else 1
  graphics::axis(
    1, seq_len(p), names,
    las = if (upright) 2 else 1, gap.axis = -1,
    cex.axis = fitting * small_text * graphics::par("cex.axis")
  )
}

#' Draw an axis of whole positions
#' @param side Integer: see [graphics::axis()].
#' @param size Whole number: the last position.
#' @param ticks Numbers: the candidates.
#' @noRd
draw_index_axis <- function(side, size, ticks = pretty(c(1, size))) {
  ticks <- unique(pmax(ticks[ticks == round(ticks) & ticks <= size], 1))
  graphics::axis(side, ticks, big_number(ticks))
}

#' Plot the coefficients as an image, with a colour bar
#' @param dim Whole numbers, at least two.
#' @inheritParams plot_profile
#' @noRd
plot_image <- function(fit, dim, style) {
  values <- matrix(fit$beta, dim[1])
  size <- base::dim(values)
  scale <- image_scale(values)
  style <- with_defaults(
    style,
    xlab = "Column", ylab = "Row", xlim = c(0.5, size[2] + 0.5), ylim = c(size[1] + 0.5, 0.5),
    col = scale$col
  )
  graphics::plot.new()
  # Cells are square unless that would leave a thin strip.
  shape <- abs(diff(style$ylim) / diff(style$xlim))
  region <- graphics::par("pin")
  if (shape > 1 / 4 && shape < 4) region <- pmin(region, rev(region) * c(1 / shape, shape))
  spare <- (graphics::par("pin") - region) / 2
  with_par(list(mai = graphics::par("mai") + spare[c(2, 1, 2, 1)]), {
    graphics::plot.window(style$xlim, style$ylim, xaxs = "i", yaxs = "i")
    raster <- identical(grDevices::dev.capabilities("rasterImage")$rasterImage, "yes")
    graphics::image(
      0:size[2] + 0.5, 0:size[1] + 0.5, t(values),
      zlim = scale$limits, col = style$col, add = TRUE, useRaster = raster
    )
    graphics::abline(v = seq(0, size[2], by = dim[2]) + 0.5)
    draw_index_axis(1, size[2])
    draw_index_axis(2, size[1])
    graphics::box()
    draw_colour_bar(scale$limits, style$col)
    draw_titles(style)
    note_model(fit)
  })
}

#' Choose the colours of an image: diverging about zero if its range holds zero
#' @param values Double matrix.
#' @return A list with `limits` and `col`.
#' @noRd
image_scale <- function(values) {
  limits <- range(values)
  reach <- max(abs(limits))
  if (limits[1] < limits[2] && (limits[1] > 0 || limits[2] < 0)) {
    return(list(limits = limits, col = grDevices::hcl.colors(101, "viridis")))
  }
  hues <- c(rev(effect_hues$low), "white", effect_hues$high)
  ramp <- grDevices::colorRampPalette(hues, space = "Lab")
  list(limits = c(-1, 1) * if (reach > 0) reach else 1, col = ramp(101))
}

# From weak to strong, for negative and for positive effects.
effect_hues <- list(
  low = c("#8EC4E8", "#0072B2", "#023858"), high = c("#F5B971", "#D55E00", "#6B2400")
)

#' Draw a colour bar in the right margin
#' @param limits Two numbers: the values at its ends.
#' @param col Colours, from low to high.
#' @noRd
draw_colour_bar <- function(limits, col) {
  height <- function(share) graphics::grconvertY(share, "npc")
  sides <- graphics::grconvertX(1, "npc") + graphics::xinch(c(0.12, 0.27))
  cuts <- height(seq(0, 1, length.out = length(col) + 1))[seq_along(col)]
  # Each block reaches the top, so that no seam shows between two.
  graphics::rect(sides[1], cuts, sides[2], height(1), col = col, border = NA, xpd = NA)
  graphics::rect(sides[1], height(0), sides[2], height(1), xpd = NA)
  ticks <- pretty(limits)
  graphics::axis(
    4, height((ticks - limits[1]) / diff(limits)), ticks,
    pos = sides[2], las = 1, lwd = 0, lwd.ticks = 1, tcl = -0.25, mgp = c(3, 0.5, 0),
    cex.axis = small_text * graphics::par("cex.axis")
  )
}
