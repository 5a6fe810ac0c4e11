# Flags for the benchmarks, such as BENCH_FLAGS='--scale 16 --runs 3'. `--help` lists them.
BENCH_FLAGS ?=

BENCH := --manifest-path bench/Cargo.toml
VENV := bench/.venv
PAGE := src/serve/page

.PHONY: build demo test lint bench bench-cluster bench-test screenshot setup

# Builds target/release/deltafix.
build: setup
	cargo build --locked --release

# Ranks the pages of a small imaginary wiki.
demo: build
	target/release/deltafix run pagerank -i examples/wiki.tsv --top 10

# Only root can make the network namespaces that some of the tests run workers in.
test: setup
	@if [ "$$(uname) $$(id -u)" = "Linux 0" ]; then scripts/setup iproute2 nftables; fi
	@scripts/setup prometheus chromium procps
	cargo test --locked --workspace

lint: setup $(VENV)/installed $(PAGE)/node_modules/installed
	@scripts/setup rustfmt clippy
	cargo fmt --all --check
	cargo fmt $(BENCH) --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked $(BENCH) --all-targets -- -D warnings
	$(VENV)/bin/ruff format --no-cache --check bench/scipy_peer
	$(VENV)/bin/ruff check --no-cache bench/scipy_peer
	$(VENV)/bin/mypy --strict --cache-dir $(VENV)/mypy-cache bench/scipy_peer
	npm --prefix $(PAGE) run --silent lint

# Times deltafix against other libraries, and fails if their answers differ.
bench: build $(VENV)/installed
	cargo build --locked --release -p deltafix -p deltafix-view-timer
	cargo build --locked --release $(BENCH)
	bench/target/release/bench $(BENCH_FLAGS)

# Times workers on this machine in each mode, and fails if their answer is not one process's.
bench-cluster: build
	cargo build --locked --release $(BENCH) --bin bench --bin meter
	bench/target/release/bench --suites cluster $(BENCH_FLAGS)

bench-test: setup
	cargo test --locked $(BENCH)

# Takes docs/page.png again.
screenshot: setup
	@scripts/setup chromium
	cargo test --locked --test daemon -- --ignored page::screenshot

setup:
	@scripts/setup

# The linter and the type checker of the daemon's page.
$(PAGE)/node_modules/installed: $(PAGE)/package-lock.json
	@scripts/setup npm
	npm --prefix $(PAGE) ci --ignore-scripts --no-audit --no-fund
	touch $@

# SciPy for the benchmark, and the linters of its script.
$(VENV)/installed: bench/scipy_peer/requirements.txt
	@scripts/setup python3 venv
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	touch $@
