"""Stochastic dynamic programming, on the statistics of the training drives."""
