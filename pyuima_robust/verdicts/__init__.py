"""Which rows and steps to trust: one verdict for each row, by the cheapest explanation.

A cost is minus a log-density. ``judge.py`` tells the whole method, and the other files hold its parts.

May use: ``residuals`` and all below it.
"""
