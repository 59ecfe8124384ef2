PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo serve test lint messages benchmark conformance

demo: .venv/product
	$(BIN)/gostlims demo $(ARGS)

serve: .venv/product
	$(BIN)/gostlims serve $(ARGS)

test: .venv/tools
	$(BIN)/pytest --numprocesses 3 --dist loadfile $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djangofmt --check templates
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/tools
	$(BIN)/python -m benchmarks.throughput $(ARGS)

# schemathesis and axe-core, on a demonstration lab of its own. Needs Chromium; too slow for CI.
conformance: .venv/conformance
	$(BIN)/python -m scripts.conformance $(ARGS)

# Extracts new texts and compiles the translations. Needs GNU gettext.
messages: .venv/tools
	$(BIN)/python -m scripts.messages

.venv/product: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/tools: .venv/product
	$(PIP) --editable '.[test,lint]'
	touch $@

.venv/conformance: .venv/product
	$(PIP) --editable '.[conformance]'
	touch $@
