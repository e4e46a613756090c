PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
NODE_EXAMPLE := examples/clients/node
# Without npm, the one test of the Node.js client is skipped.
NODE_MODULES := $(if $(shell command -v npm),$(NODE_EXAMPLE)/node_modules)

# The tests start hundreds of processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-slow lint stubs install

run: .venv/.base  ## Run the demo, without installing torch.
	$(BIN)/eadmm demo

test: install $(NODE_MODULES)  ## Run all but the slow tests.
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m "not slow"

test-slow: install $(NODE_MODULES)  ## Run the slow tests.
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

lint: install  ## Check style, types, import layers and the generated stubs.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python scripts/stubs.py --check

stubs: install  ## Regenerate the gRPC stubs after a change to protos/.
	$(BIN)/python scripts/stubs.py

install: .venv/.full  ## Build .venv with every extra.

$(NODE_EXAMPLE)/node_modules: $(NODE_EXAMPLE)/package-lock.json
	cd $(NODE_EXAMPLE) && npm ci --silent --no-audit --no-fund
	@touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("eadmm needs Python 3.11 or later; set PYTHON")'
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[lander]'
	@touch $@

.venv/.full: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[lander,ppo,cluster,dev]'
	@touch $@ .venv/.base
