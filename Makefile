PYTHON ?= python3
WINDOWS_PYTHON ?= 3.14
BIN := .venv/bin
LOWEST := build/lowest
# An editable install links each file, so it is made again when files come or go.
FOLDERS := $(shell find cli engines plugins themes tui -type d ! -name __pycache__)
KERNEL := setup.py $(wildcard kernel/*)

.PHONY: run test test-slow lint wheels test-lowest test-alsa test-ardour test-windows
.PHONY: system-run system-test system-test-alsa system-test-ardour system-test-windows

run: system-run .venv/installed
	$(BIN)/tonewire --or-demo $(ARGS)

test: system-test .venv/installed-dev
	$(BIN)/pytest $(ARGS)

test-slow: system-test .venv/installed-dev
	$(BIN)/pytest -m slow $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

wheels: .venv/installed-dev
	@BIN=$(BIN) sh .ci/wheels

test-lowest: system-test .venv/installed-dev
	$(PYTHON) -m venv --clear $(LOWEST)
	$(BIN)/uv pip install --python $(LOWEST) --resolution lowest-direct --only-binary :all: -r pyproject.toml --extra dev
	$(LOWEST)/bin/pip install -qq --no-deps --no-build-isolation .
	$(LOWEST)/bin/pytest $(ARGS)

test-alsa: system-test-alsa .venv/installed-dev
	$(BIN)/pytest --numprocesses=0 tests/alsa $(ARGS)

test-ardour: system-test-ardour .venv/installed-dev
	$(BIN)/pytest --numprocesses=0 tests/ardour $(ARGS)

test-windows: export WINDOWS_PYTHON := $(WINDOWS_PYTHON)
test-windows: system-test-windows .venv/installed-dev
	BIN=$(BIN) sh tests/windows/prepare
	$(BIN)/pytest --numprocesses=0 tests/windows $(ARGS)

system-run system-test system-test-alsa system-test-ardour system-test-windows: system-%:
	@PYTHON="$(PYTHON)" sh .ci/system-packages $*

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(FOLDERS) $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install -qq --editable . --config-settings editable_mode=strict
	@touch $@

.venv/installed-dev: pyproject.toml $(FOLDERS) $(KERNEL) | $(BIN)/pip
	$(BIN)/pip install -qq --no-compile --editable '.[dev]' --config-settings editable_mode=strict
	@touch $@ .venv/installed
