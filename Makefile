# Development commands. Each installs what it needs, and the package goes to out/library.

LIBRARY := $(CURDIR)/out/library
CARGO_OPTIONS := --manifest-path src/rust/Cargo.toml --workspace --locked $$(tools/rust-features.sh)
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export PATH := $(PATH):$(HOME)/.cargo/bin

.PHONY: demo test test-current test-cross bench check release install docs lint clean

demo:
	tools/setup.sh demo
	$(MAKE) install
	Rscript tools/demo.R out/demo.png

test:
	tools/setup.sh test
	$(MAKE) install
	cargo test --release $(CARGO_OPTIONS)
	Rscript tools/test.R

# These two need micromamba.
test-current:
	tools/test-current.sh

test-cross:
	tools/setup.sh test-cross
	tools/test-cross.sh

install:
	mkdir -p "$(LIBRARY)"
	R CMD INSTALL --library="$(LIBRARY)" .

lint:
	tools/setup.sh lint
	$(MAKE) install
	cargo fmt --manifest-path src/rust/Cargo.toml --all --check
	cargo check $(CARGO_OPTIONS)
	cargo clippy $(CARGO_OPTIONS) --all-targets -- -D warnings
	Rscript tools/layers.R
	Rscript tools/headlines.R
	Rscript tools/lint.R

docs:
	tools/setup.sh docs
	mkdir -p "$(LIBRARY)"
	R CMD INSTALL --library="$(LIBRARY)" --libs-only --no-test-load .
	Rscript tools/document.R
	$(MAKE) install

clean:
	./cleanup
	rm -rf out src/rust/target src/*.o src/*.so

bench:
	tools/setup.sh bench
	$(MAKE) install
	for name in peers cohorts growth large outcomes memory files lesions; do Rscript bench/$$name.R $(BENCH_FLAGS) || exit 1; done

check:
	tools/setup.sh check
	tools/check.sh

release:
	tools/setup.sh check
	tools/release.sh out --vendor
