PYTHON ?= python3
VENV ?= .venv-test
TESTS ?= tests

.PHONY: demo test lint clean

demo: .venv-demo/installed
	.venv-demo/bin/evobound solve truck

test: $(VENV)/installed
	$(VENV)/bin/pytest -q -n 2 $(TESTS)

lint: $(VENV)/installed
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

clean:
	rm -rf .venv-* dist

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable '.[dev]'
	touch $@
