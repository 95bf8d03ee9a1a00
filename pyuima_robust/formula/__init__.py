"""R's expressions as trees: parse, differentiate, print and compile them.

May use: only ``arrays``, ``errors`` and ``limits``.
"""
