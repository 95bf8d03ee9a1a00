"""What fitted values imply: paths, forecasts, derived quantities, tests and the bootstrap.

It takes plain records, never a ``Fit``. May use: ``stages`` and all below it, ``simulation`` too.
"""
