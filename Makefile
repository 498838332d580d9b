PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test bench lint format lock clean

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: $(INSTALLED)
	$(BIN)/reserve-auction demo --out out/demo

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# BENCH passes on book folders and options: make bench BENCH="my-book --time-limit 60"
bench: $(INSTALLED)
	$(BIN)/python -m tests.benchmarks.engine $(BENCH)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/cfn-lint template.yaml

format: $(INSTALLED)
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

# Needs uv. Unlike other lock formats, its output names no package index.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		pyproject.toml --extra local --group dev --output-file requirements-dev.txt
	uv pip compile --quiet --python-version 3.13 --python-platform linux --no-header --no-annotate \
		layers/dependencies/requirements.in --constraint requirements-dev.txt \
		--output-file layers/dependencies/requirements.txt
	grep ^duckdb== requirements-dev.txt > layers/query/requirements.txt

clean:
	rm -rf .venv out .aws-sam
