"""Which columns and rows of a ``Table`` are a series, and that series as a ``Data``."""
