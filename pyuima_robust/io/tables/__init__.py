"""Files as named columns, and the series and times among them.

May use: ``io.r``, ``io.cells``, ``io.choice``, ``io.files``, ``objects``.
"""
