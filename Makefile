# Each target first installs the system packages that it lacks.

.PHONY: demo test lint bench soak install deb test-arm64

demo:
	@scripts/need.sh build
	cargo run --release --locked -- demo

test: node_modules
	@scripts/need.sh test
	cargo test --locked
	npm test

lint: node_modules
	@scripts/need.sh test
	cargo fmt --check
	cargo clippy --locked --all-targets -- -D warnings
	cargo clippy --locked --all-targets --features internals -- -D warnings
	cargo clippy --locked --no-default-features --lib -- -D warnings
	npm run lint
	shellcheck .ci/run scripts/*.sh
	cppcheck --quiet --error-exitcode=1 --enable=warning,portability tests/fake-*/

# The tools that check and test the pages' scripts.
node_modules: package-lock.json
	@scripts/need.sh test
	npm ci --no-audit --no-fund
	@touch $@

bench:
	@scripts/need.sh bench
	cargo bench --locked --features internals

soak:
	@scripts/need.sh build
	cargo bench --locked --features internals --bench soak

install:
	@scripts/need.sh build
	cargo install --locked --path .

# With ARCH=arm64, for 64-bit Raspberry Pi OS.
deb:
	@scripts/need.sh $(if $(filter arm64,$(ARCH)),arm64,deb)
	scripts/deb.sh $(ARCH)

# Slow, so .ci/run leaves it out.
test-arm64:
	@scripts/need.sh arm64
	scripts/test-arm64.sh
