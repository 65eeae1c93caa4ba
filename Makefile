PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint validate bench

run: .venv/runtime
	$(BIN)/rlgcfit run

test: .venv/dev
	$(BIN)/pytest --numprocesses logical --maxprocesses 4 --dist loadfile

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules

# The long statistical and crash runs, with the figures of docs/validation.md.
validate: .venv/dev
	$(BIN)/pytest -m 'slow or figures' --capture no --quiet

bench: .venv/runtime
	$(BIN)/python benchmarks/compare.py

.venv/runtime: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("needs Python 3.11 or later")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q workflow/rlgcfit
	touch $@

.venv/dev: .venv/runtime requirements-dev.txt
	$(BIN)/pip install --quiet --requirement requirements-dev.txt
	touch $@
