# docs/building.md describes each target. ARGS goes to the script that a target runs.

export PATH := $(PATH):$(HOME)/.cargo/bin
# One folder of build products serves every target, so each crate is compiled once.
export CARGO_TARGET_DIR ?= $(CURDIR)/src/rust/target

# Through `R CMD`, cargo sees the R_HOME that it sees when installing, and rebuilds nothing.
CARGO = cd src/rust && R CMD cargo
CARGO_FLAGS = --workspace --release --locked --jobs 2
ENGINE_CHECKS = --config profile.release.package.mmdust-core.debug-assertions=true \
  --config profile.release.package.mmdust-core.overflow-checks=true

.NOTPARALLEL:
.PHONY: demo setup setup-all install test test-rust test-r lint check check-current document \
  bench accuracy bandwidth paper stress release clean

demo: install
	@mkdir -p out
	Rscript tools/dev/demo.R out/demo.png

setup:
	@sh tools/dev/setup.sh

setup-all:
	@sh tools/dev/setup.sh all

install: setup
	R CMD INSTALL .

test: setup-all test-rust test-r lint

test-rust: setup-all
	$(CARGO) test $(CARGO_FLAGS) $(ENGINE_CHECKS)

test-r: setup-all install
	Rscript tools/dev/test.R $(ARGS)

lint: setup-all install
	$(CARGO) fmt --all --check
	$(CARGO) clippy $(CARGO_FLAGS) --all-targets -- -D warnings
	Rscript tools/dev/lint.R

check: setup-all
	sh tools/dev/tarball.sh out/check
	Rscript tools/dev/check.R out/check/mmdust_*.tar.gz

# There the engine is compiled inside the package, as on a user's machine.
check-current: setup-all
	sh tools/dev/tarball.sh out/check-current
	sh tools/dev/on-current.sh Rscript tools/dev/check.R out/check-current/mmdust_*.tar.gz

document: setup-all
	Rscript -e 'roxygen2::roxygenise()'
	Rscript tools/dev/credits.R

bench: setup-all install
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 Rscript inst/benchmark/run.R $(ARGS)

accuracy: setup-all install
	Rscript inst/accuracy/run.R $(ARGS)

bandwidth: setup
	$(CARGO) run --release --locked --jobs 2 --package mmdust-core --example bandwidth

paper: setup-all install
	Rscript inst/paper/run.R $(ARGS)

stress: setup-all install
	Rscript inst/stress/run.R $(ARGS)

release: setup-all
	Rscript tools/dev/credits.R
	sh tools/dev/tarball.sh out/release vendor
	@wc -c out/release/mmdust_*.tar.gz | \
	  awk '{ printf "%s: %.1f MB; CRAN allows 10 MB\n", $$2, $$1 / 1e6; exit $$1 > 1e7 }'

clean:
	rm -rf out src/rust/target src/*.o src/*.so src/*.dll
	sh cleanup
