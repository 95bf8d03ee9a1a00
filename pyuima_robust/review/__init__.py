"""What may spoil a fit's intervals, and what mends it. Only the fits that a user sees are reviewed.

May use: ``stages`` and all below it.
"""
