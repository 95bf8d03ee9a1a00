"""Statistics of ticks that need no model: covariances, leads, power variations and a jump test.

May use: ``objects``, ``report``.
"""
