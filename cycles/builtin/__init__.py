"""The cycles that ship with the package, and the random drives for training."""
