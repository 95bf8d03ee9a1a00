"""Plain numbers and frames as text, plots and pages.

May use: only ``arrays``, ``errors`` and ``version``.
"""
