PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif
OLDEST := .venv/oldest
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
WINE := .venv/wine
QGIS_LTR := .venv/qgis-3.44
# A file at a time, so that its tests share their runs, in the order that tests/conftest.py gives.
IN_PARALLEL := -n auto --dist loadfile --no-loadscope-reorder

# Whole runs on real networks, and of many workers. `make test LONG=` runs them with the rest.
LONG := tests/batch/test_batch.py tests/capacitors/test_placement.py tests/continuity/test_study.py \
	tests/edits/test_by_hand.py tests/protection/test_works.py tests/sources/test_forms.py \
	tests/switching/test_study.py tests/works/test_check.py tests/works/test_replay.py

# One test of each part of the window, by words of its name.
IN_SHORT := opened_bdgd_is_drawn or click_on_a_problem or switch_opened_on_the_map or drawn_works_give \
	or sheet_has_ratings or work_is_printed or in_english or unloading

# What handles files and processes.
ON_WINDOWS := tests/windows/check_demo.py tests/batch tests/cache/test_cache.py tests/sources/test_opening.py \
	$(addprefix tests/front_door/,test_closed_pipe.py test_log.py test_windows_files.py) \
	$(addprefix tests/plugin/,test_child.py test_interpreters.py test_warm.py)
# Wine 8 cannot make a venv, and its taskkill does not end a process's children.
NOT_IN_WINE := test_an_install_that_is_cancelled or test_cancel_ends_the_workers_too

.PHONY: demo test test-long lint test-oldest test-qgis test-qgis-short test-qgis-3.44 test-windows check-plugin plugin messages

demo: .venv/installed
	$(BIN)/bdgdflow demo -o demo.gpkg --report demo.html --overwrite

# Many tests start bdgdflow anew. Where Python may not save bytecode, each would compile all of it again.
test: .venv/installed-dev lint
	$(BIN)/python -m compileall -q analysis bdgd_ingest bdgdflow network
	$(ONE_THREAD) $(BIN)/pytest $(IN_PARALLEL) $(or $(TESTS),$(addprefix --ignore=,$(LONG)))

test-long: .venv/installed-dev
	$(ONE_THREAD) $(BIN)/pytest $(IN_PARALLEL) $(LONG)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# With the oldest libraries that pyproject.toml admits, as on an old QGIS. TESTS chooses some tests.
test-oldest: .venv/installed-oldest
	$(ONE_THREAD) $(OLDEST)/$(notdir $(BIN))/pytest $(IN_PARALLEL) --disable-warnings $(TESTS)

# In the system's QGIS.
test-qgis: .venv/installed-dev
	bash tests/qgis/run

# With no install of the libraries.
test-qgis-short: .venv/installed-dev
	ENGINE_PYTHON="$(CURDIR)/$(BIN)/python" bash tests/qgis/run -k "$(IN_SHORT)"

test-qgis-3.44: .venv/installed-dev .venv/installed-qgis-3.44
	QGIS_ENV=$(QGIS_LTR) bash tests/qgis/run

test-windows: .venv/installed-dev .venv/installed-wine
	$(BIN)/bdgdflow demo -o $(WINE)/linux.gpkg --lang pt --overwrite > /dev/null
	LINUX_DEMO=$(WINE)/linux.gpkg $(ONE_THREAD) $(BIN)/python -m tests.windows.wine $(WINE) \
		-m pytest -p no:cacheprovider -k "not ($(NOT_IN_WINE))" $(or $(TESTS),$(ON_WINDOWS))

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

# With the Python that QGIS 3.44 has on Windows.
.venv/installed-qgis-3.44:
	rm -rf $(QGIS_LTR)
	micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$(CURDIR)/$(QGIS_LTR)" \
		qgis=3.44.7 python=3.12
	touch $@

.venv/installed-wine: pyproject.toml tests/windows/wine.py tests/windows/gaps.py | .venv/installed-dev
	$(BIN)/python -m tests.windows.wine $(WINE) install
	touch $@
