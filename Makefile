# Each target sets up what it needs in $(VENV). Choose another interpreter with `make test PYTHON=python3.13 VENV=.venv313`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

PLATFORMS := x86_64-apple-darwin aarch64-apple-darwin x86_64-pc-windows-msvc
LOWEST := .venv-lowest

.PHONY: demo test test-slow test-lowest wheels lint docs notebooks benchmarks clean

demo: $(VENV)/.installed
	$(BIN)/hstar analyze data/newcomb.csv --brief
	$(BIN)/hstar screen data/clinic.csv
	$(BIN)/hstar screen data/clinic.csv -o review.html

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile -m "not slow"

# The long simulations, which hold each model's error rates.
test-slow: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile -m slow

# The tests on the lowest version that pyproject.toml allows of each dependency. TESTS= names a few of them.
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(TESTS)

# pip takes the newest release even where it would have to compile it. So this resolves as pip would, and then
# asks for exactly those releases as wheels.
wheels: $(VENV)/.installed-dev
	@set -e; for platform in $(PLATFORMS); do for python in 3.11 3.12 3.13; do \
	  resolve="$(BIN)/uv pip compile --no-header --python $(BIN)/python --python-platform $$platform --python-version $$python"; \
	  newest=$$($$resolve pyproject.toml --extra parquet --extra spss --extra prism --extra dask); \
	  echo "$$newest" | $$resolve - --only-binary :all: >/dev/null; \
	  echo "Every dependency has a wheel for $$platform and Python $$python."; \
	done; done

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check --quiet .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Open site/index.html.
docs: $(VENV)/.installed-docs
	$(BIN)/python -m mkdocs build --strict

# Runs the notebooks and leaves them as they are; `make notebooks SAVE=--inplace` stores the new output.
notebooks: $(VENV)/.installed-dev
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/jupyter-execute --timeout 600 $(SAVE) notebooks/*.ipynb

benchmarks: $(VENV)/.installed-test
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf $(VENV) $(LOWEST) site review.html

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: pass PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/.installed: pyproject.toml | $(VENV)/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --editable ".[test]"
	touch $@

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
