"""How a fit proceeds. ``run.py`` has the whole of it, and each stage has a file of its own.

It takes a ``Recipe`` and gives an ``Outcome``, never a ``Fit``. May use: ``verdicts`` and all below it.
"""
