"""Bounded Newton ascent and the searches around it. It knows no SDE.

May use: ``arrays``.
"""
