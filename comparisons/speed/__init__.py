"""Time and memory, beside yuima and other packages."""
