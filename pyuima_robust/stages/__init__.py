"""How a fit proceeds: pilot, diffusion, drift, jumps, and the checks of its residuals.

It returns plain records, never a ``Fit``. May use: ``likelihood`` and all below it.
"""
