PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
PEERS := .venv-peers

.PHONY: demo test lint zip docs bench compare test-oldest test-windows test-latest test-qt6 test-install clean

demo: $(READY)
	$(BIN)/python tools/make_demo.py demo

test: $(READY)
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/check_source.py

zip:
	$(PYTHON) tools/make_zip.py

docs: $(READY)
	$(BIN)/python tools/write_reference.py
	$(BIN)/python tools/draw_figures.py
	$(BIN)/python tools/take_screenshots.py

bench: $(READY) $(PEERS)/ready
	$(PEERS)/bin/python benchmarks/peers/compare.py
	$(PEERS)/bin/python benchmarks/peers/openquake_model.py
	$(BIN)/python benchmarks/accuracy.py
	$(BIN)/python benchmarks/field.py
	$(BIN)/python benchmarks/pickers.py
	$(BIN)/python benchmarks/horizons.py
	$(BIN)/python benchmarks/inversion.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/desktop.py

compare: $(READY)
	$(BIN)/python tools/compare_commits.py $(OLD) $(NEW)

test-oldest:
	tools/test_oldest.sh

test-windows: $(READY)
	tools/test_windows.sh

# The newest QGIS and numpy that Debian has, in a chroot. Needs root.
test-latest:
	tools/test_on_debian.sh sid

test-qt6: $(PEERS)/ready
	$(PEERS)/bin/python tools/check_qt6.py

# A wheel, and the git repository, each installed into a new environment without QGIS.
test-install:
	PYTHON=$(PYTHON) tools/test_install.sh

clean:
	rm -rf .venv .venv-oldest $(PEERS) build dist

$(READY): pyproject.toml tools/make_env.py
	$(PYTHON) tools/make_env.py
	touch $@

$(PEERS)/ready: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv --clear $(PEERS)
	$(PEERS)/bin/pip install -q -r $<
	$(PEERS)/bin/pip install -q --no-deps -e . openquake.engine==3.26.2
	touch $@
