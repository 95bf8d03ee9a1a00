"""Each kind of file as a ``Table``. Nothing here knows which columns are the series or the time."""
