#!/bin/sh
# Installs what is missing to build and run the package; with "check", to check it too; with
# "all", also to lint and document it.
# Usage: setup.sh [check|all]
set -eu
scope=${1:-}
has() { command -v "$1" >/dev/null 2>&1; }

missing=
need() { has "$1" || missing="$missing $2"; }
need Rscript r-base-dev
need cc build-essential
if [ -n "$scope" ]; then
  need pandoc pandoc
  need qpdf qpdf
  need xz xz-utils
fi

if [ -n "$missing" ]; then
  if ! has apt-get; then
    echo "Install your system's equivalents of these Debian packages, then try again:$missing" >&2
    exit 1
  fi
  # shellcheck disable=SC2086
  sh tools/dev/apt-install.sh $missing
fi

Rscript -e 'source("tools/msrv.R"); invisible(require_rust())'
if [ "$scope" = all ] && ! { cargo clippy --version && cargo fmt --version; } >/dev/null 2>&1; then
  rustup component add clippy rustfmt || {
    echo "Install clippy and rustfmt for your Rust toolchain, then try again." >&2
    exit 1
  }
fi

Rscript tools/dev/setup.R "$scope"
