"""Text, workbooks and Parquet as named columns.

May use: ``io.r``, ``io.cells``, ``io.files``, ``objects``.
"""
