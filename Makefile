BIN := .venv/bin
READY := .venv/.installed
LOWEST ?= build/lowest
PYTEST := pytest -n 2 --dist worksteal

ifneq ($(wildcard ../shared/data),)
export BAYESRANK_DATA ?= $(abspath ../shared/data)
endif

.PHONY: install demo test test-lowest test-slow lint bench calibrate hard-cases docs notebooks reproduce

install: $(READY)

demo: $(READY)
	$(BIN)/bayesrank compare words --seed 1 \
		--model kendall --model footrule --model cayley --model plackett-luce

test: $(READY)
	$(BIN)/$(PYTEST) -m "not slow"

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/$(PYTEST) -m "not slow"

test-slow: $(READY)
	$(BIN)/$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(READY)
	$(BIN)/python -m validation.benchmarks.speed $(ONLY)
ifndef ONLY
	$(BIN)/python -m validation.benchmarks.priors
	$(BIN)/python -m validation.benchmarks.rss_coverage
	$(BIN)/python -m validation.benchmarks.two_sample_power
endif

calibrate: $(READY)
	$(BIN)/python -m validation.calibration $(ONLY)

hard-cases: $(READY)
	$(BIN)/python -m validation.calibration.hard $(ONLY)

docs: $(READY)
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build

notebooks: $(READY)
	$(BIN)/python scripts/run_notebooks.py $(ONLY)

reproduce: $(READY)
	$(BIN)/python -m validation.reproduction

$(BIN)/python:
	@python=$$(sh scripts/find-python.sh) && echo "Creating .venv" && "$$python" -m venv .venv \
		|| { rm -rf .venv; exit 1; }

$(READY): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
# Bytecode halves every start. This is quicker than pip's own pass, which takes in each library's tests.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib bayesrank || true
	@touch $@

$(LOWEST)/.installed: pyproject.toml scripts/lowest_versions.py
	@python=$$(sh scripts/find-python.sh) && "$$python" -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable ".[dev]"
	@$(LOWEST)/bin/python -m compileall -qq -j 0 -x '/tests?/' $(LOWEST)/lib bayesrank || true
	@touch $@
