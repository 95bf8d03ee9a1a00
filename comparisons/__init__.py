"""Scripts that measure the package. Run each from the repository as ``python -m comparisons.GROUP.NAME``."""
