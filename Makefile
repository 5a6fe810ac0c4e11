# Flags for `make bench`, such as BENCH_FLAGS='--scale 16 --runs 3'. `--help` lists them.
BENCH_FLAGS ?=

BENCH := --manifest-path bench/Cargo.toml

.PHONY: build demo test lint bench bench-test setup

# Builds target/release/deltafix.
build: setup
	cargo build --locked --release

# Ranks the pages of a small imaginary wiki.
demo: build
	target/release/deltafix run pagerank -i examples/wiki.tsv --top 10

test: setup
	cargo test --locked --workspace

lint: setup
	@scripts/setup rustfmt clippy
	cargo fmt --all --check
	cargo fmt $(BENCH) --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy --locked $(BENCH) --all-targets -- -D warnings

# Times deltafix against the `graph` crate, and fails if their answers differ.
bench: build
	cargo build --locked --release $(BENCH)
	bench/target/release/bench $(BENCH_FLAGS)

bench-test: setup
	cargo test --locked $(BENCH)

setup:
	@scripts/setup
