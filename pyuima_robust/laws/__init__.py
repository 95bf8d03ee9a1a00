"""Laws of jumps and waits, draws from them, and the random streams that follow R.

May use: ``formula``.
"""
