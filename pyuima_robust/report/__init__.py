"""Text, HTML and plots, made from plain results. Nothing here computes a fit."""
