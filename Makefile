PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo ui test lint docs benchmark

install: .venv/installed

# Compiling the bytecode now halves the start-up of every later command.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable '.[dev]'
	touch $@

demo: install
	$(BIN)/pv-pipeline demo

ui: install
	$(BIN)/pv-pipeline ui

test: install
	$(BIN)/pytest --numprocesses auto --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: install
	$(BIN)/python -m pv_pipeline.lake.sql.reference > docs/tables.md
	$(BIN)/python -m pv_pipeline.cli.reference > docs/reference/commands.md
	$(BIN)/python -m pv_pipeline.config.reference docs/reference/system-file.md

benchmark: install
	$(BIN)/python -m benchmarks.fleet
