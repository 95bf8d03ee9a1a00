"""What a fit's residuals say: tests of the model, the local scale, outliers, and the rows to trust.

May use: ``likelihood`` and all below it.
"""
