# The sections on signals, and on other solvers of the same objective.

# By workload: the plainer one of its kind, which it is timed beside.
signal_yardsticks <- c(
  trend = NA, trend_and_jumps = "trend", surface = "trend",
  image = NA, terrain = "image", scale_image = "image", scale_counts = NA
)

signal_rows <- function(name, options) {
  yardstick <- signal_yardsticks[[name]]
  built <- lapply(workloads()[c(name, stats::na.omit(yardstick))], function(build) build())
  times <- measure_in_turn(lapply(built, fitting), options)
  list(c(
    "Workload" = name, "Points" = format(length(built[[1]]$y), big.mark = ",", scientific = FALSE),
    "mmdust, s (runs)" = show_time(times[[1]]), "Certified" = yes_no(is_certified(times[[1]])),
    if (!is.na(yardstick)) {
      c(
        "Beside" = yardstick, "That, s (runs)" = show_time(times[[2]]),
        "Ratio" = show_ratio(times[[1]], times[[2]])
      )
    }
  ))
}

signals_section <- function() {
  list(title = "Signals", position = 4, cases = names(signal_yardsticks), rows = signal_rows)
}

peer_row <- function(peer, name, workload, options) {
  absent <- if (!has_package(peer$package)) "not installed"
  if (peer$is_slow && !options$slow_peers) absent <- "skipped"
  fit <- fit_workload(workload, lambda = workload[["lambda"]])
  solve <- if (is.null(absent)) {
    loadNamespace(peer$package)
    function() peer$solve(workload, fit$lambda)
  }
  ours <- fitting(workload, lambda = workload[["lambda"]])
  times <- measure_in_turn(c(ours = ours, theirs = solve), options)
  c(
    "Workload" = name, "mmdust, s (runs)" = show_time(times$ours),
    "Certified" = yes_no(is_certified(times$ours)), "Peer" = peer$package,
    "Peer, s (runs)" = if (is.null(absent)) show_time(times$theirs) else absent,
    if (is.null(absent)) {
      c(
        "Its objective gap" = objective_gap(workload, times$theirs$value, fit),
        "Ratio" = show_ratio(times$ours, times$theirs)
      )
    }
  )
}

peers_section <- function() {
  list(
    title = "Beside other solvers of the same objective", position = 4.5,
    cases = intersect(names(peers()), names(workloads())),
    rows = function(name, options) {
      lapply(peers()[[name]], peer_row, name, workloads()[[name]](), options)
    }
  )
}
