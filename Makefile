# Every target makes the environment that it needs.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := -m pytest -n auto --dist loadfile $(PYTEST_ARGS)
# The test workers already fill the cores.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test docs dev rpy2 test-r test-bare test-oldest fuzz lint record

# These are in Python, so that they also work where there is no make.
demo docs dev rpy2:
	@$(PYTHON) tasks.py $@

test:
	@$(PYTHON) tasks.py test $(PYTEST_ARGS)

# As test, but a missing R, rpy2 or yuima is a failure.
test-r: rpy2
	$(BIN)/python $(PYTEST) --require yuima

# With no optional package.
test-bare: dev
	$(BIN)/uv run --no-project --isolated --with ".[test]" python $(PYTEST)

# With the oldest versions that pyproject.toml allows.
test-oldest: dev
	$(BIN)/uv venv --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --python .venv/oldest --resolution lowest-direct -e ".[dask,excel,fast,parquet,test]"
	.venv/oldest/bin/python $(PYTEST)

fuzz: dev
	$(BIN)/python $(PYTEST) --hypothesis-profile fuzz -m hypothesis

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Record yuima's answers again, and rewrite the parity table. Needs yuima, jsonlite and xts.
record: dev
	Rscript r_scripts/record_reference.R comparisons/parity/cases.json comparisons/parity/yuima_fits.json
	Rscript r_scripts/record_saved_objects.R tests/data/r
	Rscript r_scripts/record_tools.R comparisons/parity/yuima_tools.json
	$(BIN)/python -m comparisons.parity.fits
	$(BIN)/python -m comparisons.parity.tools

# The bridge's tests on the older line of rpy2, in an environment of their own.
.PHONY: test-rpy2-3.5
test-rpy2-3.5: dev
	$(BIN)/uv run --no-project --isolated --with ".[test]" --with rpy2==3.5.17 \
	  python $(PYTEST) --require r -m "r or yuima"
