PYTHON ?= python3
BIN = .venv/bin
INSTALL = $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-long test-studies lint tables site

run: .venv/base
	@echo "The first run takes about two minutes, most of which is compiling."
	mkdir -p output
	$(BIN)/baryonet-jax solve examples/singlet.toml --plot output/singlet.png --overwrite
	$(BIN)/baryonet-jax constraints examples/singlet.toml
	$(BIN)/baryonet-jax waves examples/singlet.toml

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile --durations 10

test-long: .venv/dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder --durations 10 -m long

test-studies: .venv/dev
	$(BIN)/pytest --numprocesses 2 --dist load --maxschedchunk 1 --durations 10 -m studies

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: .venv/base
	$(BIN)/python kernel_tables/rebuild.py

site: .venv/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . site

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/docs: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[docs]"
	touch $@ .venv/base

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@ .venv/base
