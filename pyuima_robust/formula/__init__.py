"""R-style text -> tree -> exact derivatives -> vectorised functions."""
