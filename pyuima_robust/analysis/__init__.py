"""Questions that take many fits: windows, the choice of a model, the lasso, change points.

May use: ``estimation`` and all below it.
"""
