"""How a fit proceeds: pilot, diffusion, drift, jumps, and the review that may warn.

It returns plain records, never a ``Fit``. May use: ``residuals`` and all below it.
"""
