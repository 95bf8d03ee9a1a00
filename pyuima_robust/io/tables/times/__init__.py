"""Which columns of a ``Table`` hold the times, and what times they hold."""
