"""The Monte Carlo runner, and the paper's designs and verdicts.

May use: ``bridge`` and all below it.
"""
