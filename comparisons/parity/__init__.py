"""Our answers beside yuima's, and beside the paper's tables."""
