PYTHON ?= python3
VENV ?= .venv-test
TESTS ?= tests
PYTEST = pytest -q -n 2 --dist worksteal

# Most installed modules are never imported, so each is compiled when it first is.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all lint docs pictures soak lowest bench clean
.PRECIOUS: $(VENV)/with-%

demo: .venv-demo/installed
	.venv-demo/bin/evobound solve truck

test: $(VENV)/kernels
	$(VENV)/bin/$(PYTEST) -m 'not slow' $(TESTS)

# Also the browser, cluster, cold-start and soak tests. MARKS=slow runs only those.
test-all: $(VENV)/kernels $(VENV)/with-dev
	$(VENV)/bin/$(PYTEST) -m '$(MARKS)' $(TESTS)

lint: $(VENV)/with-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/mypy --platform win32 bridge evobound ga instances milp
	$(VENV)/bin/lint-imports

# The manual, as a site. A broken link or anchor fails the build.
docs: $(VENV)/with-docs
	rm -rf site
	$(VENV)/bin/sphinx-build --quiet --fail-on-warning --doctree-dir site/.doctrees docs site

# Draws docs/pictures again, in Chromium.
pictures: $(VENV)/kernels $(VENV)/with-dev
	$(VENV)/bin/python tools/pictures.py

# Extreme instances against brute force, for SECONDS or COUNT instances, from SEED on SOLVER.
# MODEL and KIND limit them to one model or kind.
soak: $(VENV)/with-test
	$(VENV)/bin/python -m tests.soak $(if $(COUNT),--count $(COUNT)) \
		$(if $(or $(SECONDS),$(COUNT)),$(if $(SECONDS),--seconds $(SECONDS)),--seconds 60) \
		$(if $(SEED),--seed $(SEED)) $(if $(SOLVER),--solver $(SOLVER)) $(if $(MODEL),--model $(MODEL)) \
		$(if $(KIND),--kind $(KIND))

# The manual and the tests on the lowest admitted version of every dependency.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m tests.lowest > .venv-lowest/pins.txt
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/pins.txt \
		--editable '.[cluster,docs,lab,test,tune]' playwright
	.venv-lowest/bin/sphinx-build --quiet --fail-on-warning docs .venv-lowest/site
	NUMBA_CACHE_DIR=.venv-lowest/kernels .venv-lowest/bin/$(PYTEST) $(TESTS)

# DATA and CASES are folders of instances, and ONLY names parts. See docs/performance.md.
# The rows for single instances are added to bench-rows.md.
bench: .venv-bench/installed
	.venv-bench/bin/python -m benchmarks $(if $(DATA),--data $(DATA)) \
		$(if $(CASES),--cases $(CASES)) $(if $(ONLY),--only $(ONLY)) $(if $(SEED),--seed $(SEED))

clean:
	rm -rf .venv-* dist site

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/python -m pip install --quiet --editable .
	touch $@

.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet --editable '.[bench]'
	touch $@

# Installs the extra that the file is named for: test, dev or docs.
$(VENV)/with-%: pyproject.toml
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-compile --editable '.[$*]'
	touch $@

# Compile two models at a time. Left to the tests, both workers would compile every kernel.
$(VENV)/kernels: $(VENV)/with-test $(shell find ga instances milp -name '*.py')
	echo load allocate distribute replenish stow program | xargs -n 1 -P 2 $(VENV)/bin/evobound compile
	touch $@
