"""Files: ``read_data`` over ``tables``, ``read_rds`` over ``r``, and stored fits.

May use: ``estimation`` and all below it.
"""
