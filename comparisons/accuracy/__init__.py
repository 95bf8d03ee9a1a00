"""How near the estimates come to the truth, and how often their intervals cover it."""
