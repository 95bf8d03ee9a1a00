"""What R saved, read with no R.

May use: ``io.cells``, ``io.files``, ``io.records``, ``estimation`` and all below it.
"""
