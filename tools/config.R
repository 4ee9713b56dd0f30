# Writes src/Makevars (src/Makevars.win on Windows) from its template. Run by configure.

source("tools/msrv.R")

absolute <- function(path) {
  dir.create(path, recursive = TRUE, showWarnings = FALSE)
  normalizePath(path, winslash = "/")
}

cargo <- normalizePath(dirname(require_rust()), winslash = "/")
target_dir <- Sys.getenv("CARGO_TARGET_DIR")
on_windows <- .Platform$OS.type == "windows"
if (on_windows) require_target(windows_target())

values <- c(
  CARGO = file.path(cargo, "cargo"),
  TARGET_DIR = absolute(if (nzchar(target_dir)) target_dir else "src/rust/target"),
  # Hiding the static library's symbols lets the linker drop the code that nothing calls.
  SYSTEM_LIBS = if (Sys.info()[["sysname"]] == "Linux") {
    "-lpthread -ldl -lm -Wl,--exclude-libs,ALL -Wl,--gc-sections"
  } else {
    ""
  },
  WINDOWS_TARGET = windows_target(),
  # Only a checkout has the generator; a tarball keeps the wrappers it was built with.
  WRAPPERS = if (file.exists("tools/dev/wrappers.R")) "wrappers" else ""
)

makevars <- if (on_windows) "src/Makevars.win" else "src/Makevars"
text <- readLines(paste0(makevars, ".in"))
for (name in names(values)) {
  text <- gsub(paste0("@", name, "@"), values[[name]], text, fixed = TRUE)
}
# Written as bytes, since make wants LF line ends on Windows too.
writeBin(charToRaw(paste0(text, "\n", collapse = "")), makevars)
