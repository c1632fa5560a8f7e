PYTHON ?= python3
BIN := .venv/bin
TOOLS := .venv/tools
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo serve test lint check-stress check-releases check-image check-install check-lowest check-client check-wheels tutorial constraints

demo: .venv/.installed
	$(BIN)/python examples/demo.py

serve: .venv/.installed
	$(BIN)/glosa serve $(ARGS)

# The tests start hundreds of processes, which must not each compile the source.
test: .venv/.installed-dev
	$(BIN)/python -m compileall -q glosa_core worker service
	$(PYTEST) --dist loadfile -m "not stress" $(ARGS)

check-stress: .venv/.installed-dev
	$(PYTEST) -m stress $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs each release from the git history, and tries its client and its store on today's service.
check-releases: .venv/.installed-dev
	$(BIN)/python -m tests.deploy.check_releases

# Builds the image with buildah, on BASE if that is given, and runs a job in it.
check-image: .venv/.installed-dev
	$(BIN)/python -m tests.deploy.check_image $(BASE)

# Slow, as it makes two new environments: the committed tree, from a wheel and from a git URL.
check-install: .venv/.installed-dev
	$(BIN)/python -m tests.deploy.check_install

# Runs the service in a new environment, with the lowest versions that pyproject.toml allows.
check-lowest: $(TOOLS)/.installed
	$(TOOLS)/bin/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(TOOLS)/bin/uv pip install --quiet --python .venv/lowest/bin/python --resolution lowest-direct -e '.[orbit]'
	.venv/lowest/bin/python -m tests.deploy.check_lowest

# Drives a service with a client that a standard generator makes from the OpenAPI schema.
check-client: .venv/.installed-dev $(TOOLS)/.installed
	$(BIN)/python -m tests.deploy.check_client $(TOOLS)/bin

# Resolves the dependencies, as wheels only, for each system and Python. It runs none of them.
check-wheels: $(TOOLS)/.installed
	@for system in x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-apple-darwin x86_64-manylinux_2_28; do \
		for python in 3.11 3.12 3.13 3.14; do \
			MACOSX_DEPLOYMENT_TARGET=14.0 $(TOOLS)/bin/uv pip compile --quiet pyproject.toml \
				--only-binary :all: --python $(TOOLS)/bin/python --python-platform $$system \
				--python-version $$python >/dev/null || exit 1; \
			echo "$$system, Python $$python: resolved"; \
		done; \
	done

tutorial: .venv/.installed-dev
	$(BIN)/python -m tests.support.tutorial

# Pins what .venv holds. Make it with the oldest Python that the project supports.
constraints: .venv/.installed-dev
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo 'GLOSA needs Python 3.11 or later: try make PYTHON=python3.12'; exit 1; }
	$(PYTHON) -m venv .venv || { rm -f $@; exit 1; }

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[orbit]'
	touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev,orbit]'
	touch $@ .venv/.installed

# Apart, as the generator needs an older httpx and typer than constraints.txt holds.
$(TOOLS)/.installed: | $(BIN)/python
	$(BIN)/python -m venv $(TOOLS)
	$(TOOLS)/bin/pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1 uv==0.13.15
	touch $@
