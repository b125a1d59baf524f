PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

# Compiling all of the dependencies takes a minute, so leave it to Python as it imports them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: explore report paper test lint wheel docs audit faults claims chances coverage causes bench

# Or a model of your own: make explore MODEL=model.toml
explore: $(VENV)/.with-serve
	$(BIN)/modcascade serve $(MODEL)

report: $(VENV)/.with-cluster
	$(BIN)/modcascade run docs/examples/two-modules.toml --out out/report --overwrite

paper: $(VENV)/.with-cluster
	$(BIN)/modcascade paper --out out/paper --overwrite

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -q -rfEs -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.with-test $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

wheel: $(VENV)/.with-test
	$(BIN)/python .ci/wheel.py

# From nothing each time: Sphinx repeats no warning for a page that it takes to be unchanged.
docs: $(VENV)/.with-docs
	rm -rf out/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning --doctree-dir out/docs/.doctrees docs out/docs

audit: $(VENV)/.with-test
	$(BIN)/python tests/audit.py jumps 1000
	$(BIN)/python tests/audit.py states 100
	$(BIN)/python tests/audit.py wirings 40

faults: $(VENV)/.with-test
	$(BIN)/python tests/faults/run.py

claims: $(VENV)/.with-test
	$(BIN)/python tests/claims.py --blind 2500 --workers 2
	$(BIN)/python tests/claims.py --workers 2

chances: $(VENV)/.with-test
	$(BIN)/python tests/chances.py

coverage: $(VENV)/.with-test
	$(BIN)/python tests/intervals.py

causes: $(VENV)/.with-test
	$(BIN)/python tests/causes.py planted
	$(BIN)/python tests/causes.py public

# All of it, or some: make bench SECTIONS="cascade mu-c"
bench: $(VENV)/.with-bench
	@$(BIN)/python tests/benchmarks/bench.py $(SECTIONS)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('modcascade needs Python 3.11 or later: make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-%: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[$*]"
	touch $@
