PYTHON ?= python3
VENV ?= .venv
DATA ?= $(or $(MAINSHARE_DATA),../shared/data)
BIN := $(VENV)/bin
# uv does not read pip's settings. Where only pip can reach a package index: make INSTALL=".venv/bin/pip install"
INSTALL ?= $(BIN)/uv pip install --python $(VENV)
INSTALLED := $(VENV)/.installed
# uv compiles no bytecode, so Python must be free to keep what it compiles on first use.
unexport PYTHONDONTWRITEBYTECODE
KERNEL := models/mainshare_models/families/forest_kernel.pyx
LOWEST := build/lowest
STARTER_CREDIT := Trained on summaries of the water mains and water main breaks published by the City of Kitchener, \
Ontario (exports of December 2021), and the City of Calgary, Alberta (2000 to 2019, by way of the repository \
johnpoole/calgary-water), each under its Open Government Licence.
STARTER_LIMIT := It has seen two cold cities, whose PVC breaks at about a quarter of the rate in a survey of North \
America. Without your own break records, its totals can be wrong several times over.

.PHONY: demo lowest test lint bench accuracy study starter wheel windows install

demo: $(INSTALLED)-demo
	$(BIN)/python deploy/demo.py build/demo-report.html

# The demo and a fit of every family, on the lowest version of each dependency that pyproject.toml allows.
lowest: $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--requirements pyproject.toml --extra gis --extra models --extra hub --extra cluster --editable .
	$(LOWEST)/bin/python deploy/demo.py $(LOWEST)/demo-report.html --every-family
	$(LOWEST)/bin/python -c "import distributed, psycopg"

# Several tests mostly wait, for a clock, a disk or a download, so two cores can carry three workers.
test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 3 --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY=NAME runs one benchmark or one table.
bench: $(INSTALLED)
	$(INSTALL) --quiet --constraint constraints.txt polars
	$(BIN)/python -m tests.benchmarks.speed $(ONLY)

accuracy: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.accuracy $(ONLY)

study: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.study
	$(BIN)/python -m tests.benchmarks.study --real

starter: $(INSTALLED)
	$(BIN)/python deploy/build_starter.py --credit "$(STARTER_CREDIT)" --limit "$(STARTER_LIMIT)" \
		--output models/mainshare_models/artifacts/starter.zip \
		--network "$(DATA)/kitchener/Water_Mains.csv" "$(DATA)/kitchener/Water_Main_Breaks.csv" \
		--network "$(DATA)/calgary-rebuilt/pipes.csv" "$(DATA)/calgary-rebuilt/breaks.csv" deploy/starter-calgary.toml

wheel: $(INSTALLED)-demo
	$(BIN)/python deploy/build_wheel.py dist

# EMBEDDABLE=FILE.zip names the "Windows embeddable package (64-bit)" of python.org.
windows: $(INSTALLED)-demo
	$(BIN)/python deploy/build_windows.py "$(or $(EMBEDDABLE),$(error Give EMBEDDABLE=python-3.13.N-embed-amd64.zip))" dist

install: $(INSTALLED)

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

$(INSTALLED): pyproject.toml constraints.txt $(KERNEL) | $(BIN)/uv
	$(INSTALL) --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@ $@-demo

$(INSTALLED)-demo: pyproject.toml constraints.txt $(KERNEL) | $(BIN)/uv
	$(INSTALL) --quiet --constraint constraints.txt --editable ".[gis,hub]"
	touch $@
