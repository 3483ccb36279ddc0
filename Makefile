# Each target first makes .venv, if it is missing or pyproject.toml has changed.
PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= build/lowest
PYTEST_ARGS ?= -n auto --dist worksteal --durations 10
# Libraries are compiled to bytecode as they are first used, which is much faster than compiling them all.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-all test-lowest lint format clean

demo: .venv/installed
	$(BIN)/railsim run beijing-shanghai --out out/demo
	@echo "The picture is out/demo/diagram.png"

# Warnings fail the build. It starts clean, since a cached page would not repeat them.
# `--strict` overlooks those about docstrings, so they are looked for in the log.
docs: .venv/installed-dev
	@mkdir -p build
	$(BIN)/zensical build --clean --strict >build/docs.log 2>&1 || { cat build/docs.log; exit 1; }
	@! grep -E '^(griffe|mkdocs[a-z_]*):' build/docs.log
	@echo "The manual is build/docs/index.html"

test: PYTEST_ARGS += -m 'not slow'
test test-all: .venv/installed-dev
	$(BIN)/python tests/helpers/compile_kernels.py
	$(BIN)/pytest $(PYTEST_ARGS)

# The tests, in a fresh environment with the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/helpers/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/python tests/helpers/compile_kernels.py
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/pytest $(PYTEST_ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

clean:
	rm -rf .venv build dist out/demo

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "railsim needs Python 3.11 or later; name one with: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	@touch .venv/installed $@
