PYTHON ?= python3
BIN := .venv/bin

.PHONY: install constraints demo ui test lint docs benchmark

install: .venv/installed

# Compiling the bytecode now halves the start-up of every later command.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--constraint constraints.txt --editable '.[dev]'
	touch $@

# Move to the newest versions that pyproject.toml allows. Commit the result once `make test` passes.
constraints: install
	$(BIN)/uv pip install --quiet --upgrade --python $(BIN)/python --editable '.[dev]'
	echo '# The versions that the tests passed on. `make constraints` renews them.' > constraints.txt
	$(BIN)/uv pip freeze --quiet --exclude-editable --python $(BIN)/python \
		| grep -Ev '^(pip|setuptools)==' >> constraints.txt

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
	$(BIN)/python -m pv_pipeline.lake.sql.reference > docs/reference/tables.md
	$(BIN)/python -m pv_pipeline.core.reference > docs/reference/findings.md
	$(BIN)/python -m pv_pipeline.cli.reference > docs/reference/commands.md
	$(BIN)/python -m pv_pipeline.config.reference docs/reference/system-file.md

benchmark: install
	$(BIN)/python -m benchmarks.fleet
