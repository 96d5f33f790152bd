PYTHON ?= python3
VENV ?= .venv
DATA ?= $(or $(MAINSHARE_DATA),../shared/data)
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
STARTER_CREDIT := Trained on a summary of the water mains and water main breaks published by the City of \
Kitchener, Ontario (exports of December 2021), under its Open Government Licence.

.PHONY: demo test lint bench accuracy study starter install

demo: $(INSTALLED)
	$(BIN)/python deploy/demo.py build/demo-report.html

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY=NAME runs one benchmark or one table.
bench: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.speed $(ONLY)

accuracy: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.accuracy $(ONLY)

study: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.study

starter: $(INSTALLED)
	$(BIN)/python deploy/build_starter.py "$(DATA)/kitchener/Water_Mains.csv" \
		"$(DATA)/kitchener/Water_Main_Breaks.csv" --credit "$(STARTER_CREDIT)" \
		--output client/mainshare_client/models/starter.zip

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt models/mainshare_models/families/forest_kernel.pyx
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
