PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo serve test lint check-install constraints

demo: .venv/.installed
	$(BIN)/python examples/demo.py

serve: .venv/.installed
	$(BIN)/glosa serve $(ARGS)

test: .venv/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Slow, as it makes two new environments: the committed tree, from a wheel and from a git URL.
check-install: .venv/.installed-dev
	$(BIN)/python -m tests.deploy.check_install

# Pins what .venv holds. Make it with the oldest Python that the project supports.
constraints: .venv/.installed-dev
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'GLOSA needs Python 3.11 or later: try make PYTHON=python3.12'; exit 1; }
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/.installed
