# The first Python on the PATH that is new enough. Override with: make PYTHON=/path/to/python
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
PORT ?= 8000
BIN = .venv/bin

.PHONY: demo test lint

demo: .venv/installed
	$(BIN)/fleetlife demo --port $(PORT)

test: .venv/installed
	$(BIN)/python run.py test

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DJANGO_SETTINGS_MODULE=tests.settings $(BIN)/python -m django makemigrations --check --dry-run

# Any command installs first.
.venv/installed: pyproject.toml constraints.txt
	$(or $(PYTHON),python3) run.py --version

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@
