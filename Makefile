PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode
RELEASED := proto/released.binpb

.PHONY: demo test test-slow test-shipping kernels image lint format proto check-proto breaking freeze-contract bench pin

# Starts the service, plans a new, priced rack through it, and stops it.
demo: .venv/ready
	@$(BIN)/python scripts/demo.py

test: kernels
	$(BIN)/pytest -n 2 --dist loadfile --ignore tests/shipping -m "not slow"

# The tests that start processes or a Dask cluster, or run the docs and the notebook.
test-slow: kernels
	$(BIN)/pytest -n 2 --dist loadfile --ignore tests/shipping -m slow

# Compiled first, or each of the tests' processes would compile them for itself.
kernels: .venv/ready
	$(BIN)/python scripts/compile_kernels.py

# Installs the packages afresh and checks deploy/. Needs git, openssl, Node, docker-compose and kubectl.
test-shipping: .venv/ready build/google-protos
	$(BIN)/pytest -n 2 --dist loadfile --timeout 900 tests/shipping

# Builds the image with buildah, and has it answer an Optimize call. Run as root; see docs/deploy.md.
image: .venv/ready
	scripts/build-image.sh
	$(BIN)/python scripts/check_image.py

lint: .venv/ready check-proto
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint

format: .venv/ready
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .

proto: .venv-protoc/ready
	.venv-protoc/bin/python scripts/generate.py

check-proto build/google-protos: .venv-protoc/ready
	.venv-protoc/bin/python scripts/generate.py --check

# Fails if the contract would break a caller of the last release.
breaking: .venv/ready build/google-protos
ifeq ($(wildcard $(RELEASED)),)
	@echo "No contract has been released yet, so there is none to break."
else
	$(BIN)/buf breaking proto --against $(RELEASED)
endif

# Run at each release, and commit the file.
freeze-contract: breaking
	$(BIN)/buf build proto --exclude-source-info --exclude-path proto/wareopt/v1/worker.proto -o $(RELEASED)

bench: .venv/ready
	$(BIN)/python benchmarks/run.py

# Run after changing the dependencies in pyproject.toml.
pin: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml -o requirements/dev.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements/dev.txt uv

.venv/ready: requirements/dev.txt pyproject.toml | $(BIN)/uv
	$(INSTALL) --python .venv -r requirements/dev.txt -e .
	@touch $@

.venv-protoc/ready: requirements/protoc.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-protoc
	$(INSTALL) --python .venv-protoc -r requirements/protoc.txt
	@touch $@
