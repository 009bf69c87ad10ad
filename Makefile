PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif
OLDEST := .venv/oldest
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

# Whole runs on real networks, and of many workers. They take about as long as all the other tests.
LONG := tests/batch/test_batch.py tests/capacitors/test_placement.py tests/continuity/test_study.py \
	tests/edits/test_by_hand.py tests/protection/test_works.py tests/sources/test_forms.py \
	tests/switching/test_study.py tests/works/test_check.py tests/works/test_replay.py

.PHONY: demo test test-long lint test-oldest test-qgis check-plugin plugin messages

demo: .venv/installed
	$(BIN)/bdgdflow demo -o demo.gpkg --report demo.html --overwrite

# Many tests start bdgdflow anew. Where Python may not save bytecode, each would compile all of it again.
test: .venv/installed-dev lint
	$(BIN)/python -m compileall -q analysis bdgd_ingest bdgdflow network
	$(ONE_THREAD) $(BIN)/pytest -n auto --dist loadfile $(addprefix --ignore=,$(LONG))

test-long: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/pytest -n auto --dist loadfile $(LONG)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# With the oldest libraries that pyproject.toml admits, as on an old QGIS. TESTS chooses some tests.
test-oldest: .venv/installed-oldest
	$(ONE_THREAD) $(OLDEST)/$(notdir $(BIN))/pytest -n auto --dist loadfile --disable-warnings $(TESTS)

test-qgis: .venv/installed-dev
	bash tests/qgis/run

# What the plugin repository would refuse, and what QGIS 4 would lack.
check-plugin: .venv/installed-qgis4 plugin
	rm -rf build/zip
	$(BIN)/python -m zipfile --extract "$$(ls -t dist/bdgdflow_qgis-*.zip | head -1)" build/zip
	PYTHONPATH=.venv/qgis4 $(BIN)/python -m bandit --quiet --recursive build/zip
	PYTHONPATH=.venv/qgis4 $(BIN)/pytest tests/plugin/qgis4/check_*.py

messages: .venv/installed-dev
	$(BIN)/python -m tests.support.messages
	$(BIN)/python -m tests.support.findings_pages

plugin: .venv/installed
	$(BIN)/python -m qgis_plugin.build

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml bdgdflow/version.py .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml bdgdflow/version.py .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed

.venv/installed-oldest: pyproject.toml bdgdflow/version.py
	$(PYTHON) -m venv --clear $(OLDEST)
	grep -oE '"[a-z0-9]+>=[0-9.]+' pyproject.toml | sed -E 's/"(.*)>=(.*)/\1==\2.*/' > $(OLDEST)/floors.txt
	$(OLDEST)/$(notdir $(BIN))/python -m pip install --quiet --constraint $(OLDEST)/floors.txt --editable ".[dev]"
	touch $@

# Apart from the rest, where neither mypy nor the QGIS under test can find them.
.venv/installed-qgis4: .venv/installed-dev
	$(BIN)/python -m pip install --quiet --upgrade --target .venv/qgis4 bandit PyQt6 qgis-stubs
	touch $@
