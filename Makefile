# `demo` and `test` set up .venv first. They need Python 3.11 or 3.13, the versions that Blender's bpy module is built for.
PYTHON ?= $(shell for p in python3.11 python3.13 python3 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 13)))' 2>/dev/null && echo $$p && break; done)
PEER_PYTHON ?= python3.11
VENV ?= .venv
TESTS = not thorough
BIN = $(VENV)/bin

.PHONY: demo test test-all test-windows extension benchmark setup

demo: setup
	$(BIN)/handtake demo

# Two tests run at once, so a library's own threads would only wait for each other.
test: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OPENBLAS_NUM_THREADS=1 OPENCV_FOR_THREADS_NUM=1 $(BIN)/pytest -n 2 --dist loadfile -m "$(TESTS)" $(PYTEST_FLAGS)

test-all:
	$(MAKE) test TESTS=

# On Linux, with wine and micromamba. docs/code.md says what it shows.
test-windows: setup
	$(BIN)/python tests/windows/under_wine.py $(PYTEST_FLAGS)

# This machine's zips, into dist/. With ALL=1, those of every platform.
extension:
	$(or $(PYTHON),python3) addon/build.py $(if $(ALL),--all)

# MediaPipe gets an environment of its own, as it needs other versions of what we use. It has no wheel for Python 3.13.
benchmark: setup $(VENV)-peer/installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[benchmarks]"
	$(BIN)/handtake models install
	$(BIN)/python benchmarks/clips.py --peer $(VENV)-peer/bin/python $(CLIPS)

$(VENV)-peer/installed:
	$(PEER_PYTHON) -m venv $(VENV)-peer
	$(VENV)-peer/bin/python -m pip install mediapipe==0.10.21
	touch $@

setup: $(VENV)/installed

$(VENV)/installed: pyproject.toml constraints.txt
	@test -n "$(PYTHON)" || { echo "Found no Python 3.11 or 3.13. Install one, or name it: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[blender,dev]"
	touch $@
