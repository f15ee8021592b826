PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode

.PHONY: demo test lint format proto check-proto pin bench

# Starts the service, sizes one of the paper's racks through it, and stops it.
demo: .venv/ready
	@$(BIN)/python scripts/demo.py

test: .venv/ready
	$(BIN)/pytest -n 2 --dist loadfile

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

check-proto: .venv-protoc/ready
	.venv-protoc/bin/python scripts/generate.py --check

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
