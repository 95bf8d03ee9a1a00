# Every target makes the environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := -m pytest -n auto --dist loadfile $(PYTEST_ARGS)
ON_COMPILED_LOOPS ?= tests/likelihood tests/simulation tests/bridge/test_recorded.py tests/test_released.py
# The test workers already fill the cores.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test test-r test-bare test-oldest fuzz lint record

demo: .venv/installed
	$(BIN)/pyuima demo

test: .venv/dev rpy2
	$(BIN)/python $(PYTEST)
	PYUIMA_BACKEND=compiled $(BIN)/python $(PYTEST) $(ON_COMPILED_LOOPS)

# As test, but a missing R, rpy2 or yuima is a failure.
test-r: .venv/dev rpy2
	$(BIN)/python $(PYTEST) --require yuima

# With no optional package.
test-bare: .venv/dev
	$(BIN)/uv run --no-project --isolated --with ".[test]" python $(PYTEST)

# With the oldest versions that pyproject.toml allows.
test-oldest: .venv/dev
	$(BIN)/uv venv --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --python .venv/oldest --resolution lowest-direct -e ".[dask,excel,fast,parquet,test]"
	.venv/oldest/bin/python $(PYTEST)

fuzz: .venv/dev
	$(BIN)/python $(PYTEST) --hypothesis-profile fuzz -m hypothesis

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Record yuima's answers again, and rewrite the parity table. Needs yuima, jsonlite and xts.
record: .venv/dev
	Rscript r_scripts/record_reference.R comparisons/parity_cases.json comparisons/parity_yuima.json
	Rscript r_scripts/record_saved_objects.R tests/data/r
	Rscript r_scripts/record_tools.R comparisons/parity_tools.json
	$(BIN)/python -m comparisons.parity
	$(BIN)/python -m comparisons.parity_tools

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e ".[fast]"
	touch $@

.venv/dev: .venv/installed
	$(BIN)/pip install --quiet -e ".[dev]"
	touch $@

# Where there is an R and no working rpy2, install the one that suits it, as `pyuima doctor` would.
# If that fails, the tests that need it say so.
.PHONY: rpy2
rpy2: .venv/dev
	-@if command -v Rscript >/dev/null; then $(BIN)/python -c "from pyuima_robust.bridge.diagnosis \
	  import diagnose; print(diagnose()[1].remedy or '')" | sh >/dev/null; fi

# The bridge's tests on the older line of rpy2, in an environment of their own.
.PHONY: test-rpy2-3.5
test-rpy2-3.5: .venv/dev
	$(BIN)/uv run --no-project --isolated --with ".[test]" --with rpy2==3.5.17 \
	  python $(PYTEST) --require r -m "r or yuima"
