"""Random trials: a seed draws a model, a sampling and a contamination, and the fit is judged."""
