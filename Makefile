# Each target sets up what it needs in .venv. Needs Python 3.11 or later and a C compiler.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo dev test lint docs medium design

demo: .venv/.user
	$(BIN)/coldloop build
	$(BIN)/coldloop compare gas-cooler-insulation

dev: .venv/.dev

test: dev
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# These three rewrite generated files that are committed.
docs: dev
	$(BIN)/python -m docs.generate_reference
	$(BIN)/python -m docs.generate_components

medium: dev
	$(BIN)/python modelica/generate_medium.py

design: dev
	$(BIN)/coldloop design --force --out controllers/_design/observer_design.json

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.user: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ .venv/.user
