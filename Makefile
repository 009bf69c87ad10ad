PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif

.PHONY: demo test lint test-qgis plugin messages

demo: .venv/installed
	$(BIN)/bdgdflow demo -o demo.gpkg --report demo.html --overwrite

test: .venv/installed-dev lint
	$(BIN)/pytest -n auto --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-qgis: .venv/installed-dev
	bash tests/qgis/run

messages: .venv/installed-dev
	$(BIN)/python -m tests.support.messages

plugin: .venv/installed
	$(BIN)/python -m qgis_plugin.build

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
