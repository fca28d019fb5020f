PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test lint zip docs bench clean

demo: $(READY)
	$(BIN)/python tools/make_demo.py demo

test: $(READY)
	$(BIN)/pytest

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/check_source.py

zip:
	$(PYTHON) tools/make_zip.py

docs: $(READY)
	$(BIN)/python tools/write_reference.py
	$(BIN)/python tools/draw_figures.py

bench: $(READY)
	$(BIN)/python benchmarks/pickers.py
	$(BIN)/python benchmarks/field_data.py

clean:
	rm -rf .venv build dist

$(READY): pyproject.toml tools/make_env.py
	$(PYTHON) tools/make_env.py
	touch $@
