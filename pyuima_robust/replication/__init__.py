"""The Monte Carlo runner, and the paper's designs, published figures and verdicts."""
