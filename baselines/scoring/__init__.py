"""The figures of a run and of a front, set against DP's."""
