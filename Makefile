# The first Python of 3.11 or newer on the PATH; choose another with `make PYTHON=...`.
PYTHON ?= $(shell for name in python3 python3.11 python3.12 python3.13 python3.14 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin

.PHONY: help demo test lint docs bench

help:
	@echo "make demo    calibrate the synthetic twin and write demo/results/report.html"
	@echo "make test    run the tests (those on real data need CALIBRATE_DATA)"
	@echo "make lint    run ruff, mypy and import-linter"
	@echo "make docs    remake the pages that follow from the code"
	@echo "make bench   time the engine beside its peers"

demo: .venv/installed
	test -f demo/study.toml || $(BIN)/calibrate init scheldt-twin demo
	$(BIN)/calibrate run demo/study.toml --out demo/results

test: .venv/installed-dev
	CALIBRATE_OFFLINE=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python docs/refresh.py

bench: .venv/installed
	$(BIN)/python benchmarks/speed.py

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or newer is needed: install it, or run make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --editable ".[dev]"
	touch .venv/installed $@
